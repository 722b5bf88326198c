"""Lines cut, padded and set side by side."""

from collections.abc import Iterable
from itertools import zip_longest

from rich.text import Text

from streamer._view.plots import Glyphs


def rule(title: str, width: int, glyphs: Glyphs) -> Text:
    line = Text.assemble((glyphs.rule * 2, "dim"), (f" {title} ", "bold"))
    return line.append(glyphs.rule * max(0, width - line.cell_len), "dim")


def fit(text: Text, width: int) -> Text:
    fitted = Text.assemble(text)
    fitted.truncate(width, overflow="crop", pad=True)
    return fitted


def beside(left: Iterable[Text], right: Iterable[Text], left_width: int) -> list[Text]:
    return [
        Text.assemble(fit(one, left_width), "  ", other)
        for one, other in zip_longest(left, right, fillvalue=Text())
    ]
