"""The figures for the report's sections on HRV, scaling and exercise."""

import numpy as np

from streamer._analysis import (
    COST_NAMES,
    RATE_NAMES,
    SCALING_NAMES,
    STEP_MEASURES,
    ExerciseSection,
    HrvSection,
    ScalingSection,
)
from streamer._report import drawing
from streamer._report.drawing import BLUE, GREY, INK, PURPLE, RED
from streamer._report.page import Picture

_FEWEST_PARTS = 3
# The label, colour and marker of a part, by whether it is confounded.
_PART_STYLES = {
    True: ("confounded", RED, "x"),
    False: ("steady breathing", BLUE, "o"),
    None: ("breathing unknown", GREY, "o"),
}


def hrv_figure(found: HrvSection) -> Picture | None:
    """Plot the LF/HFn of each part, above the variability of its breathing rate."""
    if len(found.parts) < _FEWEST_PARTS:
        return None
    has_breaths = np.isfinite(found.breathing_rate_cv)
    figure, panels = drawing.stack([1.3, 0.9] if has_breaths else [1.3])
    for confounded, (name, colour, marker) in _PART_STYLES.items():
        if parts := [part for part in found.parts if part.confounded is confounded]:
            middles_s = [(part.start + part.end) / 2 for part in parts]
            for axes, field in zip(panels, ("lf_hf_n", "breathing_rate_cv"), strict=False):
                values = [getattr(part, field) for part in parts]
                axes.plot(middles_s, values, marker, color=colour, markersize=4, label=name)
    panels[0].set(ylabel="LF/HFn", yscale="log")
    panels[0].yaxis.set_major_formatter("{x:g}")
    panels[0].yaxis.set_minor_formatter("")
    panels[0].legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    if has_breaths:
        panels[1].set(ylabel="breathing rate,\nSD / mean", ylim=(0, None))
    drawing.time_axis(panels[-1], found.parts[0].start, found.parts[-1].end)
    return drawing.picture(figure, "The index of each part of about 5 minutes.")


def altitude_figure(found: ScalingSection) -> Picture | None:
    """Plot the costs of the climb and the cosine transform's measures against altitude."""
    if not (steps := found.steps) or len(steps) < 2:
        return None
    middles_m = [(step.low_m + step.high_m) / 2 for step in steps]
    # For each panel's title, the values of each line. A cost has one line, with no name.
    curves = {
        name: {"": [getattr(step, key) for step in steps]} for key, name in COST_NAMES.items()
    }
    names = {"mean": "Mean, /min"} | {key: SCALING_NAMES[key] for key in STEP_MEASURES}
    for key, name in names.items():
        curves[name] = {
            words: [getattr(getattr(step, rate), key, np.nan) for step in steps]
            for rate, words in RATE_NAMES.items()
        }
    curves = {name: lines for name, lines in curves.items() if np.isfinite([*lines.values()]).any()}
    colours = {"": INK, **dict(zip(RATE_NAMES.values(), (PURPLE, BLUE), strict=True))}
    figure, panels = drawing.grid(len(curves), 4, 1.8)
    for axes, (name, lines) in zip(panels, curves.items(), strict=False):
        for words, values in lines.items():
            if np.isfinite(values).any():
                axes.plot(middles_m, values, "o-", color=colours[words], markersize=3, label=words)
        axes.set(title=name, xlabel="altitude, m")
        if name in (*COST_NAMES.values(), names["mean"]):
            axes.set_ylim(0, 1.2 * axes.get_ylim()[1])
        if name == names["mean"]:
            axes.legend()
    return drawing.picture(figure, "The cost of the climb, and the two rates, by step.")


def modes_figure(found: ExerciseSection) -> Picture:
    """Plot the ventilation of an exercise test above each of its modes."""
    series = found._decomposition
    figure, (whole, *panels) = drawing.stack([1.3, *[0.6] * len(series.modes)])
    whole.plot(series.times_s, series.ve, ".-", color=BLUE, markersize=2.5, linewidth=0.6)
    whole.plot(series.times_s, series.rest, color=GREY)
    whole.set_ylabel("ventilation")
    limit = 1.1 * np.abs(series.modes).max()
    for place, (axes, mode) in enumerate(zip(panels, series.modes, strict=True)):
        axes.plot(series.times_s, mode, color=RED if found.modes[place].over_noise else INK)
        axes.set(ylabel=f"mode {place + 1}", ylim=(-limit, limit))
    drawing.time_axis(panels[-1], series.times_s[0], series.times_s[-1])
    caption = (
        "Ventilation breath by breath, and its modes on one scale. The grey line is what is left. "
        "A red mode holds more energy than white noise would."
    )
    return drawing.picture(figure, caption)
