"""What every figure shares. Matplotlib draws in memory, with no window and no global state."""

import base64
import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from dsp._base import Floats
from streamer._report.page import Picture

# Okabe and Ito's colours, which stay apart for the colour-blind.
BLUE, ORANGE, GREEN, PURPLE, RED = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00"
GREY, INK = "#8a949e", "#1c2630"
SERIES = (BLUE, RED, GREEN, PURPLE, ORANGE, INK)

_WIDTH_IN, _DPI = 9.0, 160
_COLUMNS = 1500  # about the width of a figure, in pixels
_FEWEST_PER_COLUMN = 4  # with fewer values than this in a column, a series is drawn as a line
_TICKS_S = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 43_200, 86_400, 604_800)
_STYLE = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 0.9,
    "text.parse_math": False,  # a group may be named $x$
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the report's own style, whatever the user's Matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables have the whole name
        yield


def stack(heights_in: list[float]) -> tuple[Figure, list[Axes]]:
    """Make panels that lie above one another and share one time axis."""
    figure = Figure((_WIDTH_IN, sum(heights_in) + 0.5), layout="constrained")
    axes = figure.subplots(len(heights_in), sharex=True, squeeze=False, height_ratios=heights_in)
    figure.align_ylabels()
    return figure, list(axes[:, 0])


def grid(count: int, columns: int, height_in: float) -> tuple[Figure, list[Axes]]:
    """Make `count` panels in rows. `height_in` is the height of one row."""
    rows = math.ceil(count / columns)
    figure = Figure((_WIDTH_IN, rows * height_in), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def picture(figure: Figure, caption: str) -> Picture:
    """Render a figure as a PNG for the page."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DPI, metadata={"Software": None})
    return Picture(base64.b64encode(png.getvalue()).decode("ascii"), caption)


def time_axis(axes: Axes, start_s: float, end_s: float) -> None:
    """Label the x axis in hours and minutes, and with seconds if the span is short."""
    step_s = next((step for step in _TICKS_S if end_s - start_s <= 11 * step), _TICKS_S[-1])

    def label(seconds: float, _: object) -> str:
        minutes, second = divmod(round(seconds), 60)
        text = f"{minutes // 60}:{minutes % 60:02}"
        return f"{text}:{second:02}" if step_s < 60 else text

    axes.set_xlim(start_s, max(end_s, start_s + 1))
    axes.xaxis.set_major_locator(MultipleLocator(step_s))
    axes.xaxis.set_major_formatter(FuncFormatter(label))
    axes.set_xlabel(f"time from the recording's start, h:mm{':ss' if step_s < 60 else ''}")


def draw_series(axes: Axes, start_s: float, values: Floats, colour: str, **line: Any) -> None:
    """Draw a 1 Hz series. A long one is drawn as each column's range, so that no dip is lost."""
    per_column = len(values) // _COLUMNS
    if per_column < _FEWEST_PER_COLUMN:
        axes.plot(start_s + np.arange(len(values)), values, color=colour, **line)
        return
    firsts = np.arange(0, len(values), per_column)
    low, high = (extreme.reduceat(values, firsts) for extreme in (np.fmin, np.fmax))
    axes.fill_between(start_s + firsts, low, high, color=colour, linewidth=0.6, **line)


def has_values(series: Floats) -> bool:
    return bool(np.isfinite(series).any())
