"""Read text as rows of cells, whatever its encoding, line endings, separator and quotes."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from devices._files import labels
from devices._files.content import Content
from devices._files.limits import LONGEST_LINE
from devices._files.tables.cells import is_datum
from devices._files.tables.sheet import HEAD_ROWS, Rows, Sheet
from devices.errors import InputError

_MOST_LINES = 12_000  # in a piece, since a short line takes fifty times its size as a row
# In the order in which they are tried. None means blanks. A comma may also be a decimal mark.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", None: "blanks"}
_PADDING = ' \t,;|"\0\x1a\xa0\ufeff'
_LINE_END = re.compile(r"\r*\n|\r")  # some programs on Windows write two returns
# These keep a date, or a name with its unit, in one cell although a separator lies in it.
_COMMA_IN_DATE = re.compile(r"\b([^\W\d]{3,9}\.? \d\d?),(?= ?(?:19|20)\d\d\b(?!\.))")
_BETWEEN_BLANKS = re.compile(
    r"(?:\d\d?:\d\d\S*(?: ?[AP]M)? +[^\W\d]{3,9}\.? +\d\d?,? +\d{4}"
    r"|(?:\d{1,4}[-./]\w{1,9}[-./]\d{2,4} +|\d\d? [^\W\d]{3,9} \d{4} +)?\d\d?:\d\d\S*(?: +[AP]M)?"
    r"|date +time"
    r"|[^\s(\[]+(?: ?[(\[][^)\]]{0,20}[)\]]))(?!\S)|\S+",
    re.IGNORECASE,
)


class _Lines(NamedTuple):
    """These are the whole lines in one piece of a text file."""

    first_number: int
    """The line number of the first, counted from 1."""
    lines: list[str]
    share: float
    """The fraction of the file that has been read with these."""
    is_unfinished: bool
    """Whether this is the text after the file's last line ending."""


class DelimitedText(Sheet):
    """Reads a text file as a sheet. Its first piece shows its separator."""

    content: Content

    def __init__(self, content: Content, encoding: str, separator: str | None = None) -> None:
        self.content = content
        self.path = content.path
        self.encoding = encoding
        text = content.head.decode(encoding, "replace")
        self.head_lines = next(self._lines()).lines[:HEAD_ROWS] or _LINE_END.split(text)
        if len(content.head) == content.size:
            self.head_lines = _LINE_END.split(text)[:HEAD_ROWS]
        self._separator = separator or _separator(self.head_lines)
        self._is_plain = not any(self._needs_care(line) for line in self.head_lines[-200:])
        self.head = [self._split(line) for line in self.head_lines]
        self.has_loose_header = self._separator is None
        self.has_commas = self._separator == ","
        if self.has_loose_header:
            self._keep_names_whole()
        self.kind = f"text in {self.encoding.removesuffix('-sig')}"
        if max(map(len, self.head)) > 1:
            self.kind += f" parted by {_SEPARATORS[self._separator]}"
        if content.is_packed:
            self.kind += ", in a gzip"

    def rows(self, first_line: int = 1) -> Iterator[Rows]:
        for first, lines, share, is_unfinished in self._lines():
            skipped = max(0, first_line - first)
            numbers = [
                number
                for number, line in enumerate(lines[skipped:], first + skipped)
                if line.strip(_PADDING)
            ]
            if len(numbers) < len(lines):
                lines = [lines[number - first] for number in numbers]
            if self._is_plain and '"' not in "".join(lines):
                cells = [line.split(self._separator) for line in lines]
            else:
                cells = [self._split(line) for line in lines]
            if cells:
                yield Rows(cells, numbers, share, is_unfinished)

    def split_at(self, separator: str) -> Sheet:
        return DelimitedText(self.content, self.encoding, separator)

    def last_rows(self) -> Rows:
        """Return the rows in the file's last 4 kB, without their line numbers."""
        content = self.content
        mark = content.head[:4] if self.encoding in ("utf-16", "utf-32") else b""
        misaligned = (len(content.tail) - content.size) % 4
        text = (mark + content.tail[misaligned:]).decode(self.encoding, "replace")
        cells = [self._split(line) for line in _LINE_END.split(text)[1:] if line.strip(_PADDING)]
        return Rows(cells, [0] * len(cells), 1.0)

    def _lines(self) -> Iterator[_Lines]:
        """Yield the file's lines, a piece at a time. An unfinished last line comes alone."""
        # Bytes that do not decode can only be in a label or a broken cell, never in a number.
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        offset = 0
        first = 1
        rest = ""  # the start of a line that ends in a later piece
        for data in chain(self._bytes(), [b""]):
            offset += len(data)
            text = rest + decoder.decode(data, final=not data)
            whole = text.rstrip("\r") if data else text  # its \n may be in the next piece
            *lines, rest = _LINE_END.split(whole) if "\r" in whole else whole.split("\n")
            rest = rest.rstrip("\0") + text[len(whole) :][:2]
            if max(map(len, [*lines, rest])) > LONGEST_LINE:
                place = next(n for n, each in enumerate([*lines, rest]) if len(each) > LONGEST_LINE)
                raise InputError(
                    f"{self.path}: line {first + place} is over the limit of {LONGEST_LINE:,} "
                    "characters. Save it with one sample a row."
                )
            yield _Lines(first, lines, offset / self.content.size, is_unfinished=False)
            first += len(lines)
        yield _Lines(first, [rest.strip("\x1a")], 1.0, is_unfinished=True)

    def _bytes(self) -> Iterator[bytes]:
        """Yield the file's bytes, in pieces that hold a limited number of lines."""
        for data in self.content.pieces():
            lines = max(data.count(b"\n"), data.count(b"\r"), 1)
            size = max(1, len(data) * _MOST_LINES // lines)
            for start in range(0, len(data), size):
                yield data[start : start + size]

    def _keep_names_whole(self) -> None:
        """Split a header again at runs of blanks, if that gives it the usual width.

        In columns that are lined up, a single blank lies inside a name such as "heart rate".
        """
        width = Counter(map(len, filter(None, self.head))).most_common(1)[0][0]
        for at, line in enumerate(self.head_lines):
            names = re.split(r"\s{2,}", line.strip())
            if len(self.head[at]) != width == len(names) and not is_datum(names[0]):
                self.head[at] = names

    def _needs_care(self, line: str) -> bool:
        """Return whether the fast `str.split` would split a line without quotes wrongly."""
        return '"' not in line and self._split(line) != line.split(self._separator)

    def _split(self, line: str) -> list[str]:
        return _split(line, self._separator)


def _split(line: str, separator: str | None) -> list[str]:
    """Split a line into cells, keeping quoted text and dates whole."""
    if '"' in line:
        text = line.strip("\ufeff") if separator else line.replace("\t", " ").strip()
        try:
            return next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:
            return line.split(separator)
    if separator is None:
        return _BETWEEN_BLANKS.findall(line)
    return (_COMMA_IN_DATE.sub(r"\1 ", line) if separator == "," else line).split(separator)


def _separator(lines: list[str]) -> str | None:
    """Return the first separator that splits most rows, or None for blanks.

    A single column gets a semicolon, which leaves its decimal commas alone.
    """
    lines = [line for line in lines if line.strip(_PADDING)]
    uncommented = [line for line in lines if not line.startswith("#")]
    data = ([line for line in uncommented if re.search(r"\d", line)] or uncommented)[-200:]
    data = [re.sub('"[^"]*"', "1", line) for line in data]
    for separator in _SEPARATORS:
        parted = Counter(len(_split(line, separator)) > 1 for line in data)
        if parted[True] > parted[False] and not (
            separator == "," and _has_decimal_commas(data, lines)
        ):
            return separator
    return ";"


def _has_decimal_commas(data: list[str], lines: list[str]) -> bool:
    """Return whether the commas in `data` are decimal marks, and not separators.

    They are if they do not split the header, and the numbers stand alone or between blanks.
    """
    rows = [line for line in data if is_datum(line)]
    titles = [line.lstrip("# ") for line in lines[:50] if not is_datum(line)]
    if any("," in line and any(map(labels.is_known_label, line.split(","))) for line in titles):
        return False
    if not rows or any(
        re.search(r"\D,|,\D|,\S*,", _COMMA_IN_DATE.sub("", line)) for line in rows[:-1]
    ):
        return False
    if any(len(_BETWEEN_BLANKS.findall(line)) > 1 for line in rows):
        return True
    is_beats = all(re.fullmatch(r"\s*[012](,\d+)?\s*", line) for line in rows[:-1])
    return any(map(labels.is_known_label, titles)) or (not titles and is_beats)
