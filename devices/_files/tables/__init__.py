"""This package reads tables, as text or workbooks, in the many ways that people save them.

1. `opening` gives a file's sheets (`delimited`, `workbook`), which give rows of text cells.
2. `layout` finds the header and the first row of data.
3. `cells` turns cells into numbers, and `timing` gives each row its time.
4. `order` skips rows with wrong times, and `table` puts these steps together as a `Reader`.
"""

from devices._files.tables.cart import CartReader, cart_layout
from devices._files.tables.cells import Numbers, is_missing, to_number
from devices._files.tables.layout import Layout, find_layout
from devices._files.tables.named import named_rows
from devices._files.tables.opening import refuse_other_workbook, text_sheet, worksheets
from devices._files.tables.sheet import Rows, Sheet
from devices._files.tables.table import TableReader
from devices._files.tables.timestamps import EXCEL_EPOCH
from devices._files.tables.timing import ByRate, Timing

__all__ = [
    "EXCEL_EPOCH",
    "ByRate",
    "CartReader",
    "Layout",
    "Numbers",
    "Rows",
    "Sheet",
    "TableReader",
    "Timing",
    "cart_layout",
    "find_layout",
    "is_missing",
    "named_rows",
    "refuse_other_workbook",
    "text_sheet",
    "to_number",
    "worksheets",
]
