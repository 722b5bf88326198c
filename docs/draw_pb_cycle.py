"""Draw docs/pb-cycle.svg, the figure that shows what each measure of a PB cycle means.

Run it with `python docs/draw_pb_cycle.py`. It needs the extra `report`. The signals are
simulated without noise, and the marks follow the definitions in docs/design/method.md.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

Floats = NDArray[np.float64]

BREATH_S = 3.0
BREATHS_L = [0.15, 0.4, 0.65, 0.85, 0.9, 0.8, 0.6, 0.35, 0.15]  # the breaths of one cycle
PAUSE_S = 15.0
BREATHING_S = BREATH_S * len(BREATHS_L)
CYCLE_S = BREATHING_S + PAUSE_S
SPO2_DELAY_S = 20.0
FIRST_PAUSE_S = 15.0  # when the first pause of the figure starts
SHOWN_S = 100

INK, GREY, BLUE, RED, SHADE = "#1f2328", "#59636e", "#0969da", "#b3261e", "#fdecc8"


def volume_l(times_s: Floats) -> Floats:
    """Return the breathing waveform: each cycle is a pause and then its breaths."""
    breaths = ((times_s - FIRST_PAUSE_S) % CYCLE_S - PAUSE_S) / BREATH_S
    sizes_l = np.take(BREATHS_L, breaths.astype(int), mode="clip")
    return np.where(breaths < 0, 0, sizes_l * np.sin(np.pi * breaths) ** 2)


def ve_l_min(times_s: Floats) -> Floats:
    """Return ventilation: volume × rate for each breath, and zero through the pause."""
    middles_s = PAUSE_S + BREATH_S * (np.arange(len(BREATHS_L)) + 0.5)
    knots_s = [BREATH_S / 2, PAUSE_S - BREATH_S / 2, *middles_s]
    knots = [0, 0, *(np.array(BREATHS_L) * 60 / BREATH_S)]
    all_knots_s = np.add.outer(CYCLE_S * np.arange(-1, 4), knots_s).ravel() + FIRST_PAUSE_S
    return PchipInterpolator(all_knots_s, np.tile(knots, 5))(times_s)


def mark_span(axes: Axes, start_s: float, end_s: float, height: float, label: str) -> None:
    """Draw a level arrow between two times, with its label above it."""
    arrow = {"arrowstyle": "<->", "color": RED, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (start_s, height), (end_s, height), arrowprops=arrow)
    middle = (start_s + end_s) / 2, height
    axes.annotate(label, middle, (0, 4), textcoords="offset points", ha="center", color=RED)


def draw_breaths(axes: Axes, times_s: Floats) -> None:
    axes.plot(times_s, volume_l(times_s), color=BLUE)
    breathing_starts_s = FIRST_PAUSE_S + PAUSE_S
    mark_span(axes, FIRST_PAUSE_S, breathing_starts_s, 0.2, "pause_s")
    largest_s = breathing_starts_s + BREATH_S * (int(np.argmax(BREATHS_L)) + 0.5)
    axes.text(largest_s - 3, 0.98, "crescendo", ha="right")
    axes.text(largest_s + 3, 0.98, "decrescendo")
    axes.set(ylabel="Breaths (L)", ylim=(-0.05, 1.2), yticks=[0, 0.5, 1])


def draw_ventilation(axes: Axes, times_s: Floats, troughs_s: Floats) -> None:
    ve = ve_l_min(times_s)
    one_cycle = ve_l_min(np.arange(0.5, CYCLE_S))
    baseline = one_cycle[one_cycle > 1e-9].mean()  # pauses do not count
    is_trough = (ve < baseline / 2) & (times_s < troughs_s[-1] + CYCLE_S / 2)
    axes.fill_between(times_s, ve, baseline / 2, where=is_trough, color=SHADE)
    axes.plot(times_s, ve, color=BLUE)
    for level, label in ((baseline, "baseline"), (baseline / 2, "half of the\nbaseline")):
        axes.axhline(level, color=GREY, linestyle="--", linewidth=0.8)
        axes.text(SHOWN_S + 1, level, label, va="center", color=GREY)
    for trough_s in troughs_s:
        box = {"color": SHADE, "pad": 1}
        axes.text(trough_s, baseline / 4, "trough", ha="center", va="center", bbox=box)
    mark_span(axes, troughs_s[0], troughs_s[1], 21, "cycle_s")

    peak_s, peak = times_s[ve.argmax()] % CYCLE_S + 2 * CYCLE_S, ve.max()
    axes.plot([peak_s, troughs_s[1] + 4], [peak, 0], "o", color=RED, markersize=4)
    axes.text(peak_s + 4, peak - 0.5, "peak", color=RED)
    axes.text(troughs_s[1] + 4, -2.8, "low", color=RED, ha="center")
    axes.text(peak_s + 3, 22, "depth = (peak − low) / (peak + low)", color=RED, ha="center")
    axes.set(ylabel="VE (L/min)", ylim=(-3.5, 25), yticks=[0, 10, 20])


def draw_spo2(axes: Axes, times_s: Floats, troughs_s: Floats) -> None:
    lowest_s = troughs_s[0] + SPO2_DELAY_S
    axes.plot(times_s, 86 - 4 * np.cos(2 * np.pi * (times_s - lowest_s) / CYCLE_S), color=BLUE)
    axes.plot([lowest_s, lowest_s], [78.5, 82], color=GREY, linestyle=":", linewidth=0.8)
    mark_span(axes, troughs_s[0], lowest_s, 79, "spo2_delay_s")
    axes.set(ylabel="SpO2 (%)", xlabel="Seconds", ylim=(77.5, 91), yticks=[80, 85, 90])


def main() -> None:
    plt.rcParams.update(
        {
            "font.size": 9,
            "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
            "text.color": INK,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "svg.fonttype": "none",  # text stays text, which keeps the file small
            "svg.hashsalt": "pb-cycle",  # the same file on every run
        }
    )
    times_s = np.linspace(0, SHOWN_S, 601)
    troughs_s = FIRST_PAUSE_S + PAUSE_S / 2 + CYCLE_S * np.arange(2)
    figure, panels = plt.subplots(
        3, sharex=True, figsize=(7.5, 5.2), height_ratios=[2, 3, 2], layout="constrained"
    )
    draw_breaths(panels[0], times_s)
    draw_ventilation(panels[1], times_s, troughs_s)
    draw_spo2(panels[2], times_s, troughs_s)
    for axes in panels:
        axes.set_xlim(0, SHOWN_S)
        for trough_s in troughs_s:
            axes.axvline(trough_s, color=GREY, linestyle=":", linewidth=0.8)
    figure.align_ylabels()
    figure.suptitle("The measures of a cycle of periodic breathing (simulated)")
    # An opaque white background keeps the figure readable on a dark page.
    path = Path(__file__).with_name("pb-cycle.svg")
    figure.savefig(path, facecolor="white", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
