"""Draw a wearer's verdicts so far as one line."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

from rich.text import Text

from dsp._periodicity import STEP_S, WINDOW_S
from streamer._view.headline import COLOURS
from streamer._view.plots import Glyphs
from streamer.events import Verdict

_PRESSING_FIRST = (Verdict.PB, Verdict.UNKNOWN, Verdict.NO_PB)
_LEGEND = {Verdict.PB: "periodic", Verdict.NO_PB: "none seen", Verdict.UNKNOWN: "unknown"}


def night_strip(verdicts: Sequence[Verdict], duration_s: float, width: int, glyphs: Glyphs) -> Text:
    """Draw the recording from left to right. A cell shows the most pressing of its windows."""
    marks = _marks(glyphs)
    runs = _runs_of_cells(tuple(verdicts), duration_s, width)
    return Text.assemble(*((marks[v] * n, COLOURS[v]) if v else " " * n for v, n in runs))


@lru_cache(maxsize=128)  # a strip changes only with each window
def _runs_of_cells(
    verdicts: tuple[Verdict, ...], duration_s: float, width: int
) -> list[tuple[Verdict | None, int]]:
    """Return each run of equal cells as its verdict and length. The future has no verdict."""
    cells = []
    for cell in range(width):
        # Each moment belongs to the window whose middle is nearest.
        first, last = (
            max(0, round((edge * duration_s / width - WINDOW_S / 2) / STEP_S))
            for edge in (cell, cell + 1)
        )
        found = set(verdicts[first : max(last, first + 1)])
        if not found and cell * duration_s / width < WINDOW_S + STEP_S * (len(verdicts) - 1):
            found = set(verdicts[-1:])
        cells.append(next((each for each in _PRESSING_FIRST if each in found), None))
    return [(verdict, len(list(run))) for verdict, run in groupby(cells)]


def legend(glyphs: Glyphs) -> Text:
    """Return the line that says what each mark of the strip means."""
    marks = _marks(glyphs)
    line = Text()
    for verdict, words in _LEGEND.items():
        line.append(marks[verdict], COLOURS[verdict]).append(f" {words}   ", "dim")
    return line


def _marks(glyphs: Glyphs) -> dict[Verdict, str]:
    return {Verdict.PB: glyphs.pb, Verdict.UNKNOWN: glyphs.unknown, Verdict.NO_PB: glyphs.no_pb}
