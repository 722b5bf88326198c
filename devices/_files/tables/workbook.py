"""Read Excel workbooks as rows of text cells, through openpyxl."""

import warnings
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from devices._files.limits import (
    HIGHEST_COMPRESSION_RATIO,
    LARGEST_WORKBOOK_BYTES,
    MOST_CHANNELS,
    largest_unpacked_bytes,
)
from devices._files.tables.sheet import HEAD_ROWS, Rows, Sheet
from devices.errors import InputError

_MOST_ROWS = 1 << 20  # Excel's own
_MOST_SHEETS = 20  # that are searched for signals
_PIECE_CELLS = 1 << 17


def worksheets(path: Path, members: Mapping[str, int]) -> Iterator[Sheet]:
    """Yield a workbook's first sheets, after checking its unpacked size."""
    size = sum(members.values())
    if size > largest_unpacked_bytes(path.stat().st_size, LARGEST_WORKBOOK_BYTES):
        raise InputError(
            f"{path}: it unpacks to {size >> 20:,} MB, and a workbook's limit is "
            f"{LARGEST_WORKBOOK_BYTES >> 20} MB, or {HIGHEST_COMPRESSION_RATIO} times its size. "
            "Save it as CSV."
        )
    file = path.open("rb")  # openpyxl judges a path by its extension
    try:
        with _parsing(path):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except InputError:
        file.close()
        raise
    weakref.finalize(book, file.close)
    for sheet in book.worksheets[:_MOST_SHEETS]:
        yield _Worksheet(path, sheet)


class _Worksheet(Sheet):
    """Reads one sheet of a workbook, a piece at a time."""

    def __init__(self, path: Path, sheet: Any) -> None:
        self.path, self._sheet = path, sheet
        self.head_lines = []
        self.kind = f"workbook, sheet {sheet.title!r}"
        self._stated_rows = sheet.max_row or 0
        sheet.reset_dimensions()  # some programs state too few
        with _parsing(path):
            cells = self._cells()
            self.head = list(islice(cells, HEAD_ROWS))
            self._per_piece = max(HEAD_ROWS, _PIECE_CELLS // max([8, *map(len, self.head)]))
            # Parsing is slow, and the first piece is read several times to check it.
            self._kept = self.head + list(islice(cells, self._per_piece))

    def rows(self, first_line: int = 1) -> Iterator[Rows]:
        per_piece = self._per_piece
        numbered = islice(enumerate(self._all_rows(), 1), first_line - 1, None)
        while True:
            with _parsing(self.path):
                piece = list(islice(numbered, per_piece))
            if not piece:
                return
            share = 1.0 if len(piece) < per_piece else piece[-1][0] / max(1, self._stated_rows)
            if filled := [(line, row) for line, row in piece if any(row)]:
                yield Rows([row for _, row in filled], [line for line, _ in filled], min(1, share))

    def _all_rows(self) -> Iterator[list[str]]:
        yield from self._kept
        if len(self._kept) == HEAD_ROWS + self._per_piece:
            yield from islice(self._cells(), len(self._kept), None)

    def _cells(self) -> Iterator[list[str]]:
        """Yield every row as text, without the empty cells at its end."""
        for line, row in enumerate(self._sheet.iter_rows(values_only=True), 1):
            if line > _MOST_ROWS or any(each is not None for each in row[MOST_CHANNELS:]):
                raise InputError(
                    f"{self.path}: it is over the limit of {_MOST_ROWS:,} rows or "
                    f"{MOST_CHANNELS:,} columns. Save the columns that are needed as CSV."
                )
            cells = [_text(value) for value in row[:MOST_CHANNELS]]
            while cells and not cells[-1]:
                cells.pop()
            yield cells


def _text(value: object) -> str:
    """Return a cell's value as the text that a CSV file would hold."""
    if isinstance(value, float):
        text = str(value)
        has_three_decimals = text[-4:-3] == "." and "e" not in text
        return f"{text}0" if has_three_decimals else text  # so that 1.024 is never read as 1024
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    """Turn any error from openpyxl into an InputError, and silence its warnings.

    It meets damage with errors of many kinds, and warns of styles that do not matter here.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: this workbook is damaged ({str(error)[:80] or type(error).__name__}). "
            "Save it again."
        ) from error
