"""Rows of cells, whether they come from text or from a workbook."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

HEAD_ROWS = 1000


@dataclass(frozen=True)
class Rows:
    """Rows that are not empty, with the number of the line that each is on."""

    cells: list[list[str]]
    lines: list[int]
    share: float
    """How much of the file has been read with these."""
    is_unfinished: bool = False
    """It is the last line, alone, and has no line ending."""

    def column(self, place: int) -> list[str]:
        try:
            return [row[place] for row in self.cells]
        except IndexError:
            return [row[place] if place < len(row) else "" for row in self.cells]

    def only(self, places: list[int]) -> "Rows":
        cells, lines = [self.cells[at] for at in places], [self.lines[at] for at in places]
        return replace(self, cells=cells, lines=lines)


class Sheet(ABC):
    path: Path
    kind: str
    """As `pbwatch info` names it."""
    head: list[list[str]]
    """The first rows, with the empty ones: row n is on line n + 1."""
    has_loose_header = False
    """Its names are parted by blanks, which may also lie inside one."""
    has_commas = False
    """They part its cells."""

    @abstractmethod
    def rows(self, first_line: int = 1) -> Iterator[Rows]:
        """A piece at a time."""

    def last_rows(self) -> Rows:
        """Some of them. Their lines may not be known."""
        *_, last = Rows([], [], 1.0), *(Rows(r.cells[-9:], r.lines[-9:], 1.0) for r in self.rows())
        return last
