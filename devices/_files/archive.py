"""Read zip files in place. Nothing is ever unpacked to disk."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from devices._files.limits import LARGEST_ZIP_BYTES, MOST_FILES
from devices.errors import InputError

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_ENCRYPTED_FLAG = 1
# Files that are compressed by other methods cannot be unpacked a piece at a time.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def members(path: Path) -> dict[str, int]:
    """Return the unpacked size of each file in a zip, by name, after checking the limits.

    The stated sizes can be trusted, because Python's zipfile never reads more than that.
    """
    with unpacking(path), zipfile.ZipFile(path) as archive:
        files = [each for each in archive.infolist() if not each.is_dir()]
    size = sum(each.file_size for each in files)
    if len(files) > MOST_FILES or size > LARGEST_ZIP_BYTES:
        raise InputError(
            f"{path}: it holds {len(files):,} files of {size / 2**30:,.1f} GB, and the limits are "
            f"{MOST_FILES:,} and {LARGEST_ZIP_BYTES >> 30} GB. Give one recording at a time."
        )
    if any(
        each.flag_bits & _ENCRYPTED_FLAG or each.compress_type not in _METHODS for each in files
    ):
        raise InputError(f"{path}: it has a password, or unusual compression. Unpack it first.")
    return {each.filename: each.file_size for each in files}


def is_workbook(sizes: Mapping[str, int]) -> bool:
    """Return whether the zip with these members is an .xlsx workbook."""
    return "xl/workbook.xml" in sizes


@contextmanager
def unpacking(path: Path) -> Iterator[None]:
    """Turn the errors that a damaged zip raises into an InputError."""
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{path}: this zip or workbook is damaged ({error}). Copy or export it again."
        ) from error
