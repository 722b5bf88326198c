"""This package reads tables, as text or workbooks, in the many ways that people save them.

1. `opening` gives a file's sheets (`delimited`, `workbook`), which give rows of text cells.
2. `layout` finds the header and the first row of data. `header` names the columns, and `blocks`
   leaves out the text and the other tables that may follow.
3. `cells` turns cells into numbers. `columns` finds the times, and `timing` and `by_column` give
   each row its own.
4. `order` skips rows with wrong times, and `spreading` times the rows that came in packets.
5. `table` puts these steps together as a `Reader`.
"""

from devices._files.tables.cells import Numbers, is_missing, to_number
from devices._files.tables.dates import EXCEL_EPOCH
from devices._files.tables.layout import Layout, find_layout, layout_under, tidy
from devices._files.tables.named import named_rows
from devices._files.tables.opening import refuse_other_workbook, text_sheet, worksheets
from devices._files.tables.sheet import Rows, Sheet
from devices._files.tables.table import TableReader
from devices._files.tables.timing import ByRate, Timing

__all__ = [
    "EXCEL_EPOCH",
    "ByRate",
    "Layout",
    "Numbers",
    "Rows",
    "Sheet",
    "TableReader",
    "Timing",
    "find_layout",
    "is_missing",
    "layout_under",
    "named_rows",
    "refuse_other_workbook",
    "text_sheet",
    "tidy",
    "to_number",
    "worksheets",
]
