"""Open a file's sheets, whether it is text or a workbook."""

import re
from collections.abc import Iterator
from pathlib import Path

from devices._files import archive
from devices._files.content import Content
from devices._files.encoding import detect_encoding
from devices._files.tables.delimited import DelimitedText
from devices._files.tables.sheet import Sheet
from devices.errors import InputError

_OLD_WORKBOOKS = (b"\xd0\xcf\x11\xe0", b"<?xml", b"\xef\xbb\xbf<?xml")
_CONTROL_CHARACTER = re.compile(r"[\0-\x08\x0e-\x19]")


def worksheets(path: Path) -> Iterator[Sheet]:
    """Yield each sheet of an .xlsx workbook. Any other file has none."""
    with path.open("rb") as file:
        is_zip = file.read(16).startswith(archive.ZIP_MARKS)
    if is_zip and archive.is_workbook(members := archive.members(path)):
        from devices._files.tables import workbook  # openpyxl is slow to load

        yield from workbook.worksheets(path, members)


def text_sheet(content: Content, code_page: str | None) -> DelimitedText | None:
    """Return a text file as a sheet, or None if the file is not text, or is XML."""
    if content.head.startswith((*_OLD_WORKBOOKS, *archive.ZIP_MARKS)):
        return None
    encoding = detect_encoding(content.head, code_page)
    text = content.head.decode(encoding, "replace")
    if not text or len(_CONTROL_CHARACTER.findall(text.rstrip("\0"))) > len(text) / 100:
        return None
    return DelimitedText(content, encoding)


def refuse_other_workbook(content: Content) -> None:
    """Raise InputError if a file is a workbook of a kind that pbwatch does not read."""
    path = content.path
    if content.head.startswith(_OLD_WORKBOOKS):
        raise InputError(f"{path}: this is XML, or an old .xls workbook. Save it as .xlsx or CSV.")
    is_zip = content.head.startswith(archive.ZIP_MARKS) and not content.is_packed
    if is_zip and archive.members(path).keys() & {"content.xml", "xl/workbook.bin"}:
        raise InputError(f"{path}: this workbook is not an .xlsx. Save it as .xlsx or CSV.")
