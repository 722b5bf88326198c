"""Draw one finished picture of the screen."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.control import Control
from rich.segment import ControlType, Segment
from rich.text import Text

from streamer._view.layout import RESERVED

_UNCERTAIN_WORD = re.compile(f"({RESERVED}+)([^ -~{RESERVED}]*)")
_ERASE_TO_END = Control((ControlType.ERASE_IN_LINE, 0)).segment


@dataclass(frozen=True)
class Frame:
    """Holds finished lines of text, so that drawing them reads no wearer and no pipeline."""

    lines: Sequence[Text]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for line in self.lines:
            line.no_wrap = True
            if RESERVED in line.plain:
                yield from _in_fixed_columns(line, console)
            else:
                yield line


def _in_fixed_columns(line: Text, console: Console) -> Iterator[Segment]:
    """Draw a line whose words, as in Devanagari, have different widths in different terminals.

    Each such word is drawn over the cells that were reserved for it. The cursor is then put
    where the next column begins, wherever the terminal had got to.
    """
    column = 0
    for text, style, _ in Segment.simplify(Text.assemble(line).render(console)):
        before, *rest = _UNCERTAIN_WORD.split(text)
        yield Segment(before, style)
        column += cell_len(before)
        for room, word, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            yield Segment(" " * len(room), style)
            yield Control.move_to_column(column).segment
            yield Segment(word, style)
            column += len(room) + cell_len(word)
            if column < console.width:
                yield _ERASE_TO_END
                yield Control.move_to_column(column).segment
            yield Segment(after, style)
            column += cell_len(after)
    yield Segment.line()
