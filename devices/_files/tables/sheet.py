"""A sheet gives rows of text cells, whether they come from a text file or from a workbook."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from devices._files.content import Content

HEAD_ROWS = 1000


@dataclass(frozen=True)
class Rows:
    """These are the rows in one piece of a sheet, without the empty ones."""

    cells: list[list[str]]
    """The cells of each row."""
    lines: list[int]
    """The line number of each row, counted from 1."""
    share: float
    """The fraction of the file that has been read with these."""
    is_unfinished: bool = False
    """Whether this is the file's last line, alone, and that line has no line ending."""

    def column(self, place: int) -> list[str]:
        """Return the cells of one column, with "" for each row that is too short."""
        try:
            return [row[place] for row in self.cells]
        except IndexError:
            return [row[place] if place < len(row) else "" for row in self.cells]

    def only(self, places: list[int]) -> "Rows":
        """Return only the rows with these indices."""
        cells, lines = [self.cells[at] for at in places], [self.lines[at] for at in places]
        return replace(self, cells=cells, lines=lines)


class Sheet(ABC):
    """Gives the rows of a text file, or of one sheet of a workbook."""

    path: Path
    kind: str
    """The description that `pbwatch info` shows."""
    head: list[list[str]]
    """The first rows, with the empty ones: row n is on line n + 1."""
    head_lines: list[str]
    """The same rows as whole lines of text. A workbook has none."""
    content: Content | None = None
    """The bytes of a text file. A workbook has none."""
    has_loose_header = False
    """Whether blanks separate its names, so that a name with a blank may have been split."""
    has_commas = False
    """Whether commas separate its cells."""

    @abstractmethod
    def rows(self, first_line: int = 1) -> Iterator[Rows]:
        """Yield the rows from `first_line` on, a piece at a time."""

    def split_at(self, separator: str) -> "Sheet":
        """Return the sheet with this separator between its cells. A workbook stays as it is."""
        return self

    def last_rows(self) -> Rows:
        """Return a few of the last rows. Their line numbers may not be known."""
        last = Rows([], [], 1.0)
        for rows in self.rows():
            last = Rows(rows.cells[-9:], rows.lines[-9:], 1.0)
        return last
