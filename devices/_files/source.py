"""What a format is shown of a file or a folder, to decide whether it is its own."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

from devices._files import archive
from devices._files.content import Content
from devices._files.limits import MOST_FILES
from devices._files.options import Options
from devices._files.tables import Layout, Sheet, find_layout, text_sheet, worksheets
from devices.errors import InputError

_HEAD_BYTES = 4096


class Source:
    """A source is a file, a folder, or one sheet of a workbook.

    Each of its properties is read when a format first asks for it, and only once.
    """

    def __init__(self, path: Path, options: Options, worksheet: Sheet | None = None) -> None:
        self.path = path
        self.options = options
        self._worksheet = worksheet

    def parts(self) -> Iterator["Source"]:
        """Yield a source for each sheet of a workbook, or else this source alone."""
        is_workbook = False
        for sheet in worksheets(self.path) if self.path.is_file() else ():
            is_workbook = True
            yield Source(self.path, self.options, sheet)
        if not is_workbook:
            yield self

    @cached_property
    def head(self) -> bytes:
        """A file's first bytes, as they are on disk. A folder has none."""
        if self.path.is_dir():
            return b""
        if self.path.exists() and not self.path.is_file():
            raise InputError(
                f"{self.path}: this is a pipe or a device. Save its data to a file first."
            )
        with self.path.open("rb") as file:
            return file.read(_HEAD_BYTES)

    @cached_property
    def content(self) -> Content | None:
        """A file's bytes, for a format that is read in order and so may be in a gzip.

        It is None for a folder, and for an empty file.
        """
        if not self.head:
            return None
        content = Content(self.path)
        if content.is_cut and content.size:
            self.options.warn(f"{self.path}: this gzip is cut short; reading what is there")
        return content

    @cached_property
    def entries(self) -> list[Path]:
        """A folder's files and folders in order, without the hidden ones. A file has none."""
        if not self.path.is_dir():
            return []
        entries = sorted(islice(self.path.iterdir(), MOST_FILES + 1))
        if len(entries) > MOST_FILES:
            raise InputError(
                f"{self.path}: it holds over {MOST_FILES:,} files. Name those to read."
            )
        return [each for each in entries if not each.name.startswith((".", "__MACOSX"))]

    @cached_property
    def members(self) -> dict[str, int]:
        """The size of each file in a folder or a zip, by its name."""
        if self.head.startswith(archive.ZIP_MARKS):
            return archive.members(self.path)
        return {each.name: each.stat().st_size for each in self.entries if each.is_file()}

    @cached_property
    def sheet(self) -> Sheet | None:
        """The rows of a workbook's sheet or of a text file. It is None for anything else."""
        if self._worksheet or not self.content:
            return self._worksheet
        return text_sheet(self.content, self.options.encoding)

    @cached_property
    def layout(self) -> Layout | None:
        """Where the sheet's header and data are, if it is a plain table that has numbers."""
        return find_layout(self.sheet) if self.sheet else None
