"""Delimited text as rows of cells: its encoding, separator, header and numbers."""

import codecs
import csv
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from devices._files import roles
from devices._files.reader import PIECE_BYTES, Signal
from devices.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = ("\t", ";", "|", ",", None)  # None is blanks. A comma may be a decimal one
_MISSING = {"", "-", "--", "---", ".", "?", "—", "–", "na", "n/a", "#n/a", "nan", "null", "none"}
_DATUM = re.compile(r"[-+−]?[.,]?\d.*")
# Thousands, where their mark cannot be a decimal one: 1,234.5 or 1.234,5 or 1 234.
_GROUPED = re.compile(
    r"[-+]?\d{1,3}(?:(?:(?P<mark>[.,])\d{3})+(?!(?P=mark))[.,]\d+"
    r"|(?:(?P<space>[ '\xa0\u202f])\d{3})+(?:[.,]\d+)?)"
)
_PADDING = ' \t,;|"\0\x1a'
_LONGEST_LINE = 1 << 16


@dataclass(frozen=True)
class Rows:
    """Consecutive rows, with the number of the line that each is on."""

    cells: list[list[str]]
    lines: list[int]
    characters: int

    def column(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for row in self.cells]


class Table:
    """Works out a file's layout from its first piece."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            head = file.read(PIECE_BYTES)
        self._encoding = detect_encoding(head)
        text = head.decode(self._encoding, "replace")
        self.bytes_per_character = len(head) / max(1, len(text))
        if len(re.findall(r"[\0-\x08\x0e-\x19]", text.rstrip("\0"))) > len(text) / 100:
            raise InputError(
                f"{path}: it is not EDF, WFDB or delimited text. Export it as one of those."
            )
        lines = re.split(r"\r\n?|\n", text)[: -1 if len(head) == PIECE_BYTES else None][:1000]
        self._separator, width = _layout([line for line in lines if not line.startswith("#")])
        rows = [self._split(line) for line in lines]
        first = next((at for at, row in enumerate(rows) if _is_data(row, width)), None)
        if first is None:
            raise InputError(
                f"{path}: it has no rows of numbers. Give an EDF file, a WFDB header, "
                "or text with one sample a row."
            )
        self._skipped_lines = first
        # Some programs on Windows end each row twice.
        self._spacing = 1 if any(lines[first + 1 :: 2]) else 2
        self.columns = _describe([self._split(line.lstrip("#%")) for line in lines[:first]], width)

    def rows(self, keep_empty: bool) -> Iterator[Rows]:
        """The data, a piece at a time, without comments.

        With `keep_empty`, an empty row between two others stays, as a missing sample.
        """
        last_kept = 0
        for first, lines in self._lines():
            rows = Rows([], [], sum(map(len, lines)) + len(lines))
            for number, line in enumerate(lines, first):
                if number <= self._skipped_lines or not (content := line.strip(_PADDING)):
                    continue
                if content[0] != "#":
                    if keep_empty and last_kept and number > last_kept + self._spacing:
                        empty = range(last_kept + self._spacing, number, self._spacing)
                        rows.cells.extend([] for _ in empty)
                        rows.lines.extend(empty)
                    rows.cells.append(self._split(line))
                    rows.lines.append(number)
                last_kept = number
            if rows.cells:
                yield rows

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        """Whole lines, and the number of the first. An unfinished last line comes on its own."""
        # Bytes that do not decode can only be in a label or a broken cell, never in a number.
        with self._path.open(encoding=self._encoding, errors="replace") as file:
            first, rest = 1, ""
            while text := file.read(PIECE_BYTES):
                *lines, rest = (rest + text).split("\n")
                yield first, lines
                first += len(lines)
                if len(rest) > _LONGEST_LINE:
                    raise InputError(
                        f"{self._path}: line {first} is over {_LONGEST_LINE} characters long. "
                        "Save it with one sample a row."
                    )
            yield first, [rest]

    def _split(self, line: str) -> list[str]:
        return _split(line, self._separator)


def to_number(cell: str) -> float | None:
    """NaN for the usual spellings of a missing value, and None for what is no number."""
    text = cell.strip().replace("−", "-")
    if text.lower() in _MISSING:
        return math.nan
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["mark"] or grouped["space"], "")
    try:
        return float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        return None


def detect_encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _split(line: str, separator: str | None) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line.strip()], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def _layout(lines: list[str]) -> tuple[str | None, int]:
    """The separator that parts most rows alike, and the number of columns that it gives."""
    data = [line for line in lines if re.search(r"\d", line)][-200:]
    header = next((line for line in lines if line.strip()), "")
    for separator in _SEPARATORS:
        widths = Counter(len(_split(line, separator)) for line in data)
        several = {width: rows for width, rows in widths.items() if width > 1}
        if 2 * sum(several.values()) > len(data) and not _is_decimal_comma(separator, data, header):
            return separator, max(several, key=lambda width: (several[width], width))
    return ";", 1


def _is_decimal_comma(separator: str | None, data: list[str], header: str) -> bool:
    """Commas are decimal if they part no header, and blanks or nothing part the numbers."""
    if separator != "," or ("," in header and not _DATUM.fullmatch(header.strip())):
        return False
    if not all(re.fullmatch(r"\s*([-+]?\d+(,\d+)?\s*)+", line) for line in data[:-1]):
        return False
    return roles.is_known_label(header) or any(len(line.split()) > 1 for line in data)


def _is_data(row: list[str], width: int) -> bool:
    filled = [cell.strip() for cell in row if cell.strip().lower() not in _MISSING]
    if not filled or filled[0].startswith("#") or 2 * len(row) <= width:
        return False
    if any(len(cell) > 1 and roles.is_known_label(cell) for cell in filled):
        return False
    data = sum(bool(_DATUM.fullmatch(cell)) for cell in filled)
    return 2 * data > len(filled) or (data > 0 and bool(_DATUM.fullmatch(filled[0])))


def _describe(above: list[list[str]], width: int) -> list[Signal]:
    """The columns, from the lines above the data: titles, a header, and perhaps its units."""
    above = [[cell.strip(" \t'\ufeff") for cell in row] for row in above]
    above = [row for row in above if any(row)]
    known = [sum(map(roles.is_known_label, row)) for row in above]
    candidates = [at for at, row in enumerate(above) if known[at] or len(row) >= width]
    if not candidates:
        return [Signal("")] * width
    at = max(candidates, key=lambda at: (known[at], sum(map(bool, above[at])), at))
    labels = above[at] + [""] * (width - len(above[at]))
    units = above[at + 1][: len(labels)] if at + 1 < len(above) else []
    return [
        Signal(label, unit.strip("()[]"))
        for label, unit in zip_longest(labels, units, fillvalue="")
    ]
