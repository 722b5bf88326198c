"""The figures of the papers' sections."""

import numpy as np

from streamer._analysis import COSTS, RATES, SCALING, ExerciseSection, HrvSection, ScalingSection
from streamer._report import drawing
from streamer._report.drawing import BLUE, GREY, INK, PURPLE, RED
from streamer._report.page import Picture

_FEWEST_PARTS = 3


def hrv_parts(found: HrvSection) -> Picture | None:
    if len(found.parts) < _FEWEST_PARTS:
        return None
    has_breaths = np.isfinite(found.breathing_rate_cv)
    figure, panels = drawing.stack([1.3, 0.9] if has_breaths else [1.3])
    kinds = {True: ("confounded", RED, "x"), False: ("steady breathing", BLUE, "o")}
    for verdict, (name, colour, marker) in (
        kinds | {None: ("breathing unknown", GREY, "o")}
    ).items():
        if parts := [part for part in found.parts if part.confounded is verdict]:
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


def by_altitude(found: ScalingSection) -> Picture | None:
    if not (steps := found.steps) or len(steps) < 2:
        return None
    middles_m = [(step.low_m + step.high_m) / 2 for step in steps]
    figure, panels = drawing.grid(6, 3, 1.8)
    for axes, (key, name) in zip(panels, COSTS.items(), strict=False):
        axes.plot(middles_m, [getattr(step, key) for step in steps], "o-", color=INK, markersize=3)
        axes.set(title=name, ylim=(0, 1.2 * axes.get_ylim()[1]))
    for axes, (key, name) in zip(panels[3:], SCALING.items(), strict=False):
        for (rate, words), colour in zip(RATES.items(), (PURPLE, BLUE), strict=True):
            values = [getattr(getattr(step, rate), key, np.nan) for step in steps]
            axes.plot(middles_m, values, "o-", color=colour, markersize=3, label=words)
        axes.set(title=name, xlabel="altitude, m")
    panels[3].legend()
    return drawing.picture(figure, "The cost of the climb, and the cosine transform, by step.")


def modes(found: ExerciseSection) -> Picture:
    parts = found._decomposition
    figure, (whole, *panels) = drawing.stack([1.3, *[0.6] * len(parts.modes)])
    whole.plot(parts.times_s, parts.ve, ".-", color=BLUE, markersize=2.5, linewidth=0.6)
    whole.plot(parts.times_s, parts.rest, color=GREY)
    whole.set_ylabel("ventilation")
    reach = 1.1 * np.abs(parts.modes).max()
    for place, (axes, mode) in enumerate(zip(panels, parts.modes, strict=True)):
        axes.plot(parts.times_s, mode, color=RED if found.modes[place].over_noise else INK)
        axes.set(ylabel=f"mode {place + 1}", ylim=(-reach, reach))
    drawing.time_axis(panels[-1], parts.times_s[0], parts.times_s[-1])
    caption = (
        "Ventilation breath by breath, and its modes on one scale. The grey line is what is left. "
        "A red mode holds more energy than white noise would."
    )
    return drawing.picture(figure, caption)
