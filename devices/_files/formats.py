"""Find a file's format, by its content wherever the format allows."""

from pathlib import Path

from devices._files import edf, wfdb
from devices._files.reader import Options, Reader
from devices._files.text import TextReader
from devices.errors import InputError

_HEAD_BYTES = 512


def open_reader(path: Path, options: Options) -> Reader:
    """Raises InputError for a file that cannot be used, and OSError for one that cannot be read."""
    header = wfdb.find_header(path)
    path = header or path
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name the recordings in it.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a pipe or a device. Save its data to a file first.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise InputError(f"{path}: the file is empty. Copy or export it again.")
    if header:
        return wfdb.WfdbReader(path, options)
    if edf.recognises(head):
        return edf.EdfReader(path, options)
    if head.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: this is a workbook or a zip file. Save it as CSV, or unpack it.")
    return TextReader(path, options)
