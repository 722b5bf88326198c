"""Turn half-breaths into ventilation and breathing rate, and find the apnoeas between them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsp._base import Floats, Records, as_records, kernel, named_rows
from dsp._respiration.half_breaths import HalfBreath

# A rest is a pause once it exceeds the wearer's usual rest by a margin. A slow breather's rests
# are long and vary, so there the margin is several rests or, if that is less, a whole breath.
PAUSE_MARGIN_S, _PAUSE_MARGIN_RESTS = 2.5, 3.0
_RECENT_HALF_BREATHS = 6
# A breath of the usual length, or a pause, is still used if this share of its signal is missing.
_HARMLESS_SHARE = 0.25
_TAIL = 0.4  # of a half-breath: a smaller one in the same direction is only the rest of it


class Knot(NamedTuple):
    """A point through which the 1 Hz series are interpolated. NaN values mark a gap."""

    time_s: float
    ve: float
    """Minute ventilation, in the volume signal's units a minute."""
    breaths_per_min: float
    known_s: float
    """The time of the last sample that the knot depends on."""


class Pause(NamedTuple):
    """An apnoea of any length, from the end of one breath to the start of the next."""

    start_s: float
    end_s: float


_KNOT_TIME_S, _KNOT_VE, _KNOT_BREATHS_PER_MIN, _KNOT_KNOWN_S = range(len(Knot._fields))
_PAUSE_START_S, _PAUSE_END_S = range(len(Pause._fields))


@dataclass
class _VentilationState:
    """Carries the state of the computation of ventilation from one chunk to the next."""

    last_start_s: float = math.nan
    """The `start_s` of the previous half-breath."""
    last_end_s: float = math.nan
    """Its `end_s`."""
    last_change: float = math.nan
    """Its `change`, which is NaN at the start and after a loss of signal."""
    last_missing_before_s: float = math.nan
    """Its `missing_before_s`."""
    last_is_doubtful: float = 0.0
    """Its `is_doubtful`."""
    rest_s: float = math.nan
    """The rest before it, or NaN if that is unknown."""
    paused_s: float = 0.0
    """How much of that rest was a pause."""
    in_gap: bool = True
    """Whether no breath has had a knot since the start, or since the last gap."""


class HalfBreathVentilation:
    """Computes tidal volume × rate over each half-breath and the one before it.

    Ventilation is zero through a pause. Stillness counts as a pause only when breathing resumes
    and little signal was lost in between. Otherwise it is a gap.
    """

    def __init__(self) -> None:
        self._state = as_records(_VentilationState())
        # For each recent breath, its two rests together and its length. Infinity is an empty place.
        self._rests_s = np.full(_RECENT_HALF_BREATHS, math.inf)
        self._lengths_s = np.full(_RECENT_HALF_BREATHS, math.inf)

    def push(self, half_breaths: Floats) -> tuple[Floats, Floats]:
        """Take rows of `HalfBreath`, and return rows of `Knot` and rows of `Pause`."""
        knots = np.empty((2 * len(half_breaths), len(Knot._fields)))
        pauses = np.empty((len(half_breaths), len(Pause._fields)))
        rows = named_rows(half_breaths, HalfBreath)
        knot_count, pause_count = _find_knots_and_pauses(
            self._state, self._rests_s, self._lengths_s, rows, knots, pauses
        )
        return knots[:knot_count], pauses[:pause_count]


@kernel
def _remember(recent: Floats, value: float) -> None:
    """Append `value`, and drop the oldest."""
    for k in range(len(recent) - 1):
        recent[k] = recent[k + 1]
    recent[-1] = value


@kernel
def _low_median(recent: Floats, otherwise: float) -> float:
    """Return the low median of the finite values, or `otherwise` if there are none."""
    count, median = 0, math.inf
    for value in recent:
        count += value < math.inf
    for value in recent:
        no_larger = 0
        for other in recent:
            no_larger += other <= value
        if 2 * no_larger >= count:
            median = min(median, value)
    return median if count else otherwise


@kernel
def _add_knot(
    knots: Floats, count: int, time_s: float, ve: float, breaths_per_min: float, known_s: float
) -> int:
    """Write a knot after the first `count`, and return the new count."""
    knots[count, _KNOT_TIME_S] = time_s
    knots[count, _KNOT_VE] = ve
    knots[count, _KNOT_BREATHS_PER_MIN] = breaths_per_min
    knots[count, _KNOT_KNOWN_S] = known_s
    return count + 1


@kernel
def _find_knots_and_pauses(
    state: Records[_VentilationState],
    rests_s: Floats,
    lengths_s: Floats,
    half_breaths: Records[HalfBreath],
    knots: Floats,
    pauses: Floats,
) -> tuple[int, int]:
    """Fill the first rows of `knots` and of `pauses`, and return how many each has."""
    s = state[0]
    count = pause_count = 0
    for i in range(len(half_breaths)):
        new = half_breaths[i]
        if 0 < new.change / s.last_change < _TAIL:
            continue
        last_start_s, s.last_start_s = s.last_start_s, new.start_s
        last_end_s, s.last_end_s = s.last_end_s, new.end_s
        last_change, s.last_change = s.last_change, new.change
        last_missing_s, s.last_missing_before_s = s.last_missing_before_s, new.missing_before_s
        was_doubtful, s.last_is_doubtful = s.last_is_doubtful, new.is_doubtful
        if math.isnan(new.change):
            s.rest_s = math.nan
            s.in_gap = True
            count = _add_knot(knots, count, new.end_s, math.nan, math.nan, new.known_s)
        if math.isnan(new.change + last_change):
            continue
        rest_s = max(0.0, new.start_s - last_end_s)
        rest_before_s, s.rest_s = s.rest_s, rest_s
        paused_before_s, s.paused_s = s.paused_s, 0.0
        if math.isnan(rest_before_s):
            continue

        # The breath is the last half-breath and the new one, each with the rest before it.
        usual_rest_s = math.inf
        for each_s in rests_s:
            usual_rest_s = min(usual_rest_s, each_s)
        missing_s = new.missing_s - last_missing_s
        is_seen = missing_s < _HARMLESS_SHARE * (new.known_s - last_start_s)
        if was_doubtful or new.is_doubtful:
            is_seen = False
        if is_seen:
            _remember(rests_s, rest_before_s + rest_s)
        middle_s = (last_start_s + new.end_s) / 2
        length_s = rest_before_s - paused_before_s + new.end_s - last_start_s
        usual_s = _low_median(lengths_s, length_s)

        margin_s = max(PAUSE_MARGIN_S, min(usual_s, _PAUSE_MARGIN_RESTS * usual_rest_s))
        is_pause = rest_s > usual_rest_s + margin_s
        if is_pause:
            s.paused_s = rest_s - usual_rest_s
            unseen_s = new.missing_before_s - last_missing_s
            harmless_s = _HARMLESS_SHARE * (new.start_s - last_start_s)
            is_lost = bool(was_doubtful) or unseen_s > harmless_s
        else:
            if is_seen:
                _remember(lengths_s, length_s)
            is_unusual = abs(length_s - usual_s) > _HARMLESS_SHARE * usual_s
            is_lost = not is_seen or (missing_s != 0 and is_unusual)

        if is_lost:
            s.in_gap = True
            count = _add_knot(knots, count, middle_s, math.nan, math.nan, new.known_s)
        elif is_pause:
            pauses[pause_count, _PAUSE_START_S] = last_end_s
            pauses[pause_count, _PAUSE_END_S] = new.start_s
            pause_count += 1
            # The zeros lie half a breath inside the pause, where a breath's knot would be.
            inset_s = min(usual_s / 2, 0.4 * rest_s)
            count = _add_knot(knots, count, last_end_s + inset_s, 0.0, 0.0, new.known_s)
            count = _add_knot(knots, count, new.start_s - inset_s, 0.0, 0.0, new.known_s)
        else:
            tidal_volume = (abs(last_change) + abs(new.change)) / 2
            ve = tidal_volume * 60 / length_s
            rate = 60 / length_s
            if s.in_gap:  # a curve needs two knots, so this breath has one near its start too
                count = _add_knot(knots, count, middle_s - length_s / 3, ve, rate, new.known_s)
            s.in_gap = False
            count = _add_knot(knots, count, middle_s, ve, rate, new.known_s)
    return count, pause_count
