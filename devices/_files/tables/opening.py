"""Open a file's sheets, whether it is text or a workbook."""

from collections.abc import Iterator
from pathlib import Path

from devices._files import archive
from devices._files.tables.delimited import DelimitedText
from devices._files.tables.sheet import Sheet
from devices.errors import InputError

_OLD_WORKBOOKS = (b"\xd0\xcf\x11\xe0", b"<?xml", b"\xef\xbb\xbf<?xml")


def sheets(path: Path, code_page: str | None) -> Iterator[Sheet]:
    """Yield each sheet of a workbook, or a text file as a single sheet."""
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(archive.ZIP_MARKS):
        from devices._files.tables import workbook  # openpyxl is slow to load

        if workbook.is_workbook(members := archive.members(path)):
            yield from workbook.worksheets(path, members)
        elif "content.xml" in members or "xl/workbook.bin" in members:
            raise InputError(f"{path}: this workbook is not an .xlsx. Save it as .xlsx or CSV.")
        else:
            names = ", ".join([*members][:5]) + (", …" if len(members) > 5 else "")
            raise InputError(
                f"{path}: this zip is neither a workbook nor a Hexoskin export. Unpack it, and "
                f"give the recording in it. It holds: {names or 'nothing'}."
            )
    elif head.startswith(_OLD_WORKBOOKS):
        raise InputError(f"{path}: this is XML, or an old .xls workbook. Save it as .xlsx or CSV.")
    else:
        yield DelimitedText(path, code_page)
