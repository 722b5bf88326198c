"""The figures of a cohort's report: distributions and ROC curves."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

import dsp
from streamer._analysis import MEASURES
from streamer._cohort import Row, Statistics, format_auc
from streamer._report import drawing
from streamer._report.drawing import BLUE, GREY, INK, RED, SERIES
from streamer._report.page import Picture
from streamer._text import printable

MOST_GROUPS = 8
_LONGEST_NAME = 12
_MOST_SINGLE_CURVES = 4
_LOG_SPAN = 200  # the ratio of largest to least from which an axis is logarithmic


def distributions(groups: Mapping[str, Sequence[Row]], keys: Sequence[str]) -> Picture:
    """Plot each group's values, with a panel for each measure in `keys`."""
    figure, panels = drawing.grid(len(keys), 4 if len(groups) <= 3 else 3, 1.65)
    names = [_short(name) for name in groups]
    colours = [RED, BLUE] if len(groups) == 2 else [SERIES[n % 6] for n in range(len(groups))]
    for axes, key in zip(panels, keys, strict=True):
        columns = [np.array([row.measures[key] for row in rows]) for rows in groups.values()]
        columns = [column[np.isfinite(column)] for column in columns]
        for place, (values, colour) in enumerate(zip(columns, colours, strict=True)):
            _draw_spread(axes, place, values, colour)
        every = np.concatenate(columns)
        if every.size and 0 < every.min() < every.max() / _LOG_SPAN:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
        axes.set_xticks(range(len(names)), names, rotation=45 if len(names) > 3 else 0)
        axes.set(title=MEASURES[key].name, xlim=(-0.6, len(names) - 0.4))
    return drawing.picture(figure, "A dot is a recording. A box shows the median and quartiles.")


def roc_curves(found: Statistics) -> Picture | None:
    """Plot the ROC curves of the score and the discriminants, and of the best single measures."""
    if not found.roc:
        return None
    ldas = {"LDA of the 18 variables": found.lda, "LDA of the volume": found.lda_volume_spectrum}
    combined = {"PB score": found.roc.get("score")}
    combined |= {name: lda.roc for name, lda in ldas.items() if lda and lda.selected}
    aucs = {key: roc.auc for key, roc in found.roc.items() if key != "score"}
    best = sorted(aucs, key=lambda key: -abs(aucs[key] - 0.5))[:_MOST_SINGLE_CURVES]
    charts = {
        "The score, and the discriminants": {name: roc for name, roc in combined.items() if roc},
        "The single measures that part best": {MEASURES[key].name: found.roc[key] for key in best},
    }
    figure, panels = drawing.grid(2, 2, 4.9)
    for axes, (title, curves) in zip(panels, charts.items(), strict=True):
        _draw_curves(axes, curves)
        axes.set_title(title)
    caption = (
        "With AUC and its 95 % interval. A curve under the diagonal is of a measure that is lower "
        "in PB. The best of many measures looks better here than it will on new people."
    )
    return drawing.picture(figure, caption)


def _draw_spread(axes: Axes, place: int, values: np.ndarray, colour: str) -> None:
    """Draw one group's values as dots, under a box of their median and quartiles."""
    if not len(values):
        return
    # Steps of the golden ratio spread the dots evenly, and the same way each time.
    jitter = (np.arange(len(values)) * (math.sqrt(5) - 1) / 2 + 0.5) % 1 - 0.5
    axes.plot(place + 0.45 * jitter, values, "o", color=colour, markersize=3, alpha=0.6, mew=0)
    spread = dsp.quartiles(values)
    height = spread.q3 - spread.q1
    box = axes.bar(place, height, 0.62, spread.q1, fill=False, edgecolor=INK, linewidth=0.7)
    box[0].sticky_edges.y.clear()
    axes.hlines(spread.median, place - 0.31, place + 0.31, color=INK, linewidth=1.6)


def _draw_curves(axes: Axes, curves: Mapping[str, dsp.Roc]) -> None:
    axes.plot([0, 1], [0, 1], ":", color=GREY)
    for (name, roc), colour in zip(curves.items(), SERIES, strict=False):
        label = f"{name}: {format_auc(roc)}"
        axes.plot(roc.false_positive, roc.true_positive, color=colour, linewidth=1.6, label=label)
    axes.set(xlabel="1 − specificity", ylabel="sensitivity", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    if curves:
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.14))


def _short(name: str) -> str:
    """Shorten a group's name in the middle, so that it fits under its column."""
    name = printable(name)
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 4]}…{name[-3:]}"
