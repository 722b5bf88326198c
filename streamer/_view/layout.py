"""Cut, pad and join lines of text, in any script."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from itertools import zip_longest

from rich.cells import cell_len
from rich.text import Text

from streamer._text import is_mark, printable, terminal_width
from streamer._view.plots import Glyphs

_VIRAMA = 9  # the class of the sign that joins two consonants into one letter

RESERVED = "\N{NO-BREAK SPACE}"
"""Keeps a cell free for the word that follows it, which a terminal may draw wider than rich does.

It cannot come from a user's text, since `printable` spells it out.
"""


def shown(text: str) -> str:
    """Return a user's text, safe to draw, with spare cells for a script that may be drawn wider."""
    return re.sub(r"[^ -~]+", lambda word: _with_room(word[0]), printable(text))


def shorten(name: str, width: int) -> str:
    """Return a name as `shown` does, without its middle if it is too long.

    Both ends are kept, because similar names usually differ at one of them.
    """
    if cell_len(whole := shown(name)) <= width:
        return whole
    letters: list[str] = []
    for character in printable(name):
        if letters and (is_mark(character) or unicodedata.combining(letters[-1][-1]) == _VIRAMA):
            letters[-1] += character
        else:
            letters.append(character)
    tail = ""
    while cell_len(shown(letters[-1] + tail)) <= width // 3:
        tail = letters.pop() + tail
    head = ""
    while cell_len(shown(f"{head}{letters[0]}~{tail}")) <= width:
        head += letters.pop(0)
    return shown(f"{head}~{tail}")


def wrap(text: str, width: int, most_lines: int) -> list[str]:
    """Break a text into lines. The last holds all the rest, and may be too long."""
    lines = textwrap.wrap(text, width, subsequent_indent="  ", break_on_hyphens=False) or [""]
    if len(lines) > most_lines:
        last, *rest = lines[most_lines - 1 :]
        lines[most_lines - 1 :] = [" ".join([last, *map(str.strip, rest)])]
    return lines


def rule(title: str, width: int, glyphs: Glyphs, remark: str = "") -> Text:
    """Return a line across, with a title at its left and any remark at its right."""
    right = Text.assemble(f" {remark} ", (glyphs.rule * 2, "dim")) if remark else Text()
    title = shorten(title, max(12, width - right.cell_len - 5))
    line = Text.assemble((glyphs.rule * 2, "dim"), (f" {title} ", "bold"))
    return line.append(glyphs.rule * max(0, width - line.cell_len - right.cell_len), "dim") + right


def fit(text: Text, width: int) -> Text:
    """Return a copy of a text, cut or padded to this width."""
    fitted = Text.assemble(text)
    fitted.truncate(width, overflow="crop", pad=True)
    return fitted


def beside(left: Iterable[Text], right: Iterable[Text], left_width: int) -> list[Text]:
    """Join two blocks of lines side by side."""
    return [
        Text.assemble(fit(one, left_width), "  ", other)
        for one, other in zip_longest(left, right, fillvalue=Text())
    ]


def _with_room(word: str) -> str:
    return RESERVED * (terminal_width(word) - cell_len(word)) + word
