"""Find the single cycles of a rhythm, and measure their depth."""

import statistics
from collections.abc import Sequence

import numpy as np

from dsp._base import Floats, bridged, moving_mean, moving_median, quantile
from dsp._periodicity import minima
from dsp._periodicity.deep_cycles import Cycle
from dsp._periodicity.rules import PbRules

_SMOOTHING = 0.25  # a moving mean over this share of a cycle evens out single breaths
_SMOOTHING_GAIN = float(np.sinc(_SMOOTHING))  # how much of a cycle's swing survives it


def find_cycles(
    series: Floats,
    cycle_s: float,
    end_s: int,
    rules: PbRules,
    *,
    ripple_share: float,
    ample_swing: float | None = None,
) -> tuple[Cycle, ...]:
    """Return the cycles of about `cycle_s` in a series that ends at second `end_s`.

    Each is a trough that lies in no gap, has another next to it, and is no ripple. A ripple is
    under `ripple_share` of the deeper troughs, and under `ample_swing` of the level round it.
    """
    smoothed = moving_mean(bridged(series), _SMOOTHING * cycle_s)
    closest, farthest = (share * cycle_s for share in rules.trough_spacing)
    places = minima.spaced_minima(smoothed, closest)
    places = places[np.isfinite(series[places])]
    if len(places) < rules.fewest_cycles:
        return ()
    falls = minima.prominences(smoothed, places)
    least = np.full(len(falls), ripple_share * quantile(falls, 0.8))
    if ample_swing:
        least = np.minimum(least, ample_swing * (smoothed[places] + falls / 2))
    # One large trough among ripples is noise, so its neighbours have a say too.
    is_cycle = (falls >= least / 2) & (moving_median(falls, 1) >= least)
    troughs_s = places[is_cycle] + end_s - len(series)

    cycles, at = [], troughs_s.tolist()
    for k, trough_s in enumerate(at):
        spacings_s = [abs(other_s - trough_s) for other_s in at[max(0, k - 1) : k + 2]]
        if lengths_s := [each for each in spacings_s if 0 < each <= farthest]:
            cycles.append(Cycle(float(trough_s), statistics.fmean(lengths_s)))
    return tuple(cycles)


def median_depth(ve: Floats, cycles: Sequence[Cycle], first_s: int) -> float:
    """Return the cycles' median (peak − low) / (peak + low). `ve` begins at `first_s`."""
    cycle_s = statistics.fmean(cycle.length_s for cycle in cycles)
    smoothed, depths = moving_mean(bridged(ve), _SMOOTHING * cycle_s), []
    for cycle in cycles:
        inside = smoothed[max(0, int(cycle.start_s) - first_s) : int(cycle.end_s) + 1 - first_s]
        peak, low = float(inside.max()), float(inside.min())
        depths.append((peak - low) / (peak + low) / _SMOOTHING_GAIN if peak > 0 else 1.0)
    return min(1.0, statistics.median(depths))
