"""Draw one wearer's traces and spectrum, as lines that fill a given size."""

import math
from typing import NamedTuple

import numpy as np
from rich.text import Text

from dsp import ArSpectrum
from dsp._base import Floats
from streamer._signals import Snapshot, Vitals
from streamer._text import number
from streamer._view.plots import Glyphs, axis, bar_plot, line_plot

LABEL_WIDTH = 11
SCALE_WIDTH = 4
_SPECTRUM_CYCLES_S = (200.0, 5.0)
_SPECTRUM_LABELS_S = (120, 60, 30, 15, 8)


class _Trace(NamedTuple):
    """One signal's plot, with its labels."""

    name: str
    value: str
    """The present value, with its unit."""
    samples: Floats | None
    colour: str
    least_range: float = 0
    """The smallest range of values that fills the plot. With 0, the plot has no scale."""

    @property
    def has_samples(self) -> bool:
        return self.samples is not None and bool(np.isfinite(self.samples).any())


def span_s(width: int, cycle_s: float | None) -> int:
    """Return the seconds to plot: enough for three cycles, but few enough to show breaths."""
    if width >= 150 or (cycle_s or 0) > 50:
        return 360
    return 180 if width >= 110 else 120


def traces(
    snapshot: Snapshot, vitals: Vitals, width: int, height: int, glyphs: Glyphs
) -> list[Text]:
    """Plot a wearer's signals over one time axis. A signal that is absent takes a single line."""
    rows = _traces_of(snapshot, vitals)
    plot_width = width - LABEL_WIDTH - SCALE_WIDTH
    shown = [row.name for row in rows if row.has_samples]
    each, spare = divmod(height - 1 - (len(rows) - len(shown)), max(1, len(shown)))

    lines = []
    for name, value, samples, colour, least_range in rows:
        if samples is None or name not in shown:
            why = "shown at the station" if snapshot.is_remote and name == "VE" else "no signal"
            lines.append(Text.assemble((name.ljust(LABEL_WIDTH), "bold"), (why, "dim")))
            continue
        plot_height = max(1, each + 1 if shown.index(name) < spare else each)
        low, high = _limits(samples, least_range, from_zero=name == "VE")
        labels = [(name, f"bold {colour}"), (value, "bold" if value != "relative" else "dim")]
        scale = {0: f"{high:.0f}", plot_height - 1: f"{low:.0f}"} if least_range else {}
        for at, plot in enumerate(line_plot(samples, (low, high), plot_width, plot_height, glyphs)):
            label, style = labels[at] if at < len(labels) else ("", "")
            tick = scale.get(at, "").rjust(SCALE_WIDTH)
            lines.append(
                Text.assemble((label.ljust(LABEL_WIDTH), style), (plot, colour), (tick, "dim"))
            )

    minutes = len(snapshot.ve) // 60
    ticks = {1 - back / minutes: f"-{back} min" if back else "now" for back in range(minutes + 1)}
    lines.append(Text(" " * LABEL_WIDTH + axis(ticks, plot_width), "dim"))
    return lines + [Text()] * (height - len(lines))


def _traces_of(snapshot: Snapshot, vitals: Vitals) -> list[_Trace]:
    """List the traces. With no waveform, the breathing rate is shown beside ventilation."""
    rate = number(vitals.breaths_per_min, 0, " /min")
    pulse = _Trace("Pulse", number(vitals.hr_bpm, 0, " /min"), snapshot.hr, "red", 10)
    spo2 = _Trace("SpO2", number(vitals.spo2, 0, " %"), snapshot.spo2, "bright_blue", 4)
    if snapshot.waveform is None:
        return [_Trace("VE", rate, snapshot.ve, "yellow"), pulse, spo2]
    in_litres = vitals.volume_units == "litres"
    ventilation = number(vitals.ve_l_min, 1, " L/min") if in_litres else "relative"
    breathing = _Trace("Breathing", rate, snapshot.waveform, "cyan")
    return [breathing, _Trace("VE", ventilation, snapshot.ve, "yellow"), pulse, spo2]


def spectrum(model: ArSpectrum | None, width: int, height: int, glyphs: Glyphs) -> list[Text]:
    """Plot the power of ventilation by length of cycle, with the longest on the left."""
    if model is None:
        return [Text("no judged window", "dim")] + [Text()] * (height - 1)
    longest_s, shortest_s = _SPECTRUM_CYCLES_S
    edges_hz = np.geomspace(1 / longest_s, 1 / shortest_s, width + 1)
    powers = np.array([model.band_power(*edges_hz[at : at + 2]) for at in range(width)])
    bars = bar_plot(np.sqrt(powers / powers.max()), height - 1, glyphs)
    labels = {
        math.log(longest_s / cycle_s, longest_s / shortest_s): f"{cycle_s}s"
        for cycle_s in _SPECTRUM_LABELS_S
    }
    return [*(Text(bar, "yellow") for bar in bars), Text(axis(labels, width), "dim")]


def _limits(samples: Floats, least_range: float, from_zero: bool) -> tuple[float, float]:
    """Return the bottom and the top of a plot, which are never equal."""
    low = 0.0 if from_zero else float(np.nanmin(samples))
    high = float(np.nanmax(samples))
    margin = max(0.0, least_range - (high - low)) / 2
    return (low - margin, high + margin) if high > low or margin else (low, low + 1)
