"""Mark periodic breathing in a simulated wearer's true ventilation, by the reference rule.

The rule is that of Garde et al. 2015. Breathing waxes and wanes for three cycles or more. In each,
it stays under half of the preceding 2 minutes' mean for more than 5 s. The marks are the truth for
the detector, so this module shares no code with it.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from devices._simulator.wearer import SimulatedWearer
from devices.samples import _Floats

_RATE_HZ = 4
_BASELINE_S, _SHORTEST_BASELINE_S = 120, 30
_WANING_SHARE = 0.9  # of the baseline; a smaller dip does not begin a cycle
_TROUGH_SHARE = 0.5
_TROUGH_S = 5.0
_TROUGH_CYCLES = 0.25
_FEWEST_CYCLES = 3
_LENGTH_TOLERANCE = 0.4


@dataclass(frozen=True)
class MarkedRun:
    """Describes a run of cycles. It reaches half a cycle beyond its first and last troughs."""

    start_s: float
    end_s: float
    cycle_s: float
    troughs_s: tuple[float, ...]


def reference_runs(wearer: SimulatedWearer, *, strict: bool) -> list[MarkedRun]:
    """Return the runs of three or more cycles in a row that each have a trough.

    A strict trough lasts more than 5 s. Otherwise a quarter of the cycle is also enough, which
    admits the short cycles of a climb.
    """
    ventilation = wearer.drive(np.arange(0, wearer.scenario.duration_s, 1 / _RATE_HZ))
    runs: list[list[float]] = [[]]
    for trough_s in _troughs_s(_share_of_baseline(ventilation), strict):
        if trough_s is None:
            runs.append([])
        elif _is_even([*runs[-1], trough_s]):
            runs[-1].append(trough_s)
        elif len(runs[-1]) < _FEWEST_CYCLES:
            runs[-1] = [runs[-1][-1], trough_s]
        else:
            runs.append([trough_s])
    return [_marked(troughs_s) for troughs_s in runs if len(troughs_s) >= _FEWEST_CYCLES]


def _share_of_baseline(ventilation: _Floats) -> _Floats:
    """Divide each sample by the mean of the 2 minutes before it. The first 30 s are NaN."""
    sums = np.append(0, np.cumsum(ventilation))
    ends = np.arange(_SHORTEST_BASELINE_S * _RATE_HZ, len(ventilation))
    starts = np.maximum(0, ends - _BASELINE_S * _RATE_HZ)
    share = np.full(len(ventilation), np.nan)
    share[ends] = ventilation[ends] * (ends - starts) / (sums[ends] - sums[starts])
    return share


def _troughs_s(share: _Floats, strict: bool) -> list[float | None]:
    """Return the middle of each cycle's trough, or None for a cycle that has no trough."""
    troughs_s: list[float | None] = []
    cycle_s = math.inf
    for first, last in pairwise([*_cycle_starts(share), len(share)]):
        # The last cycle of a run has no next one to end it, so the one before gives its length.
        previous_s, cycle_s = cycle_s, (last - first) / _RATE_HZ
        needed_s = _TROUGH_S
        if not strict:
            needed_s = min(_TROUGH_S, _TROUGH_CYCLES * min(previous_s, cycle_s))
        is_low = share[first:last] < _TROUGH_SHARE
        edges = first + np.flatnonzero(np.diff(is_low, prepend=False, append=False))
        lows_s = edges.reshape(-1, 2) / _RATE_HZ
        middles_s = [float(start + end) / 2 for start, end in lows_s if end - start > needed_s]
        troughs_s.append(middles_s[0] if middles_s else None)
    return troughs_s


def _cycle_starts(share: _Floats) -> list[int]:
    """Return the samples at which breathing begins to wane, after it was above the baseline."""
    starts = []
    has_waxed = True
    for sample, value in enumerate(share.tolist()):
        if value > 1:
            has_waxed = True
        elif has_waxed and value < _WANING_SHARE:
            starts.append(sample)
            has_waxed = False
    return starts


def _is_even(troughs_s: list[float]) -> bool:
    """Return whether each cycle between these troughs is close to their median length."""
    if len(troughs_s) < _FEWEST_CYCLES:
        return True
    lengths_s = np.diff(troughs_s)
    return bool(np.all(np.abs(lengths_s / np.median(lengths_s) - 1) <= _LENGTH_TOLERANCE))


def _marked(troughs_s: list[float]) -> MarkedRun:
    cycle_s = float(np.median(np.diff(troughs_s)))
    start_s, end_s = troughs_s[0] - cycle_s / 2, troughs_s[-1] + cycle_s / 2
    return MarkedRun(start_s, end_s, cycle_s, tuple(troughs_s))
