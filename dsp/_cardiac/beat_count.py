"""Count heartbeats for the mean pulse: ectopic beats count, and faults of detection do not."""

import math
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, Records, as_records, kernel

_LONGEST_INTERVAL_S = 2.5  # a longer one is a gap
# Among the recent intervals, the usual one is the median and the long one is the upper quartile.
# Where ectopic beats are frequent, the long one is the pause after such a beat.
_RECENT_INTERVALS, _USUAL_RANK, _LONG_RANK = 15, 8, 4
# An interval has a missed beat if it is this many long intervals: alone, with the one before, and
# with the two before. Ectopic beats and their pause add up to no more than normal beats would.
_MISSED_ALONE, _MISSED_WITH_ONE, _MISSED_WITH_TWO = 1.6, 2.4, 3.4
_SPLIT_TOLERANCE = 0.2
_MOST_MISSED_IN_A_ROW = 2


@dataclass
class _CounterState:
    """Carries the last two intervals from one chunk to the next."""

    last_s: float = math.inf
    pair_s: float = math.inf
    """The sum of the last two, or infinity if they cannot be the parts of one interval."""
    may_pair: float = 0.0
    """1 if the last interval was counted, or else 0."""
    missed_in_a_row: float = 0.0


class BeatCounter:
    """Gives each RR interval a number of beats and a length, whose sums give the mean pulse.

    An interval that spans a missed beat or a gap gets neither. Two intervals that add up to a usual
    one, with no pause after them, have a false beat between them. The next interval takes it back.
    """

    def __init__(self) -> None:
        self._state = as_records(_CounterState())
        self._recent_s = np.full(_RECENT_INTERVALS, np.inf)

    def push(self, intervals_s: Floats) -> tuple[Floats, Floats]:
        """Return the beats and the seconds that each interval adds."""
        beats, covered_s = np.zeros(len(intervals_s)), np.zeros(len(intervals_s))
        _count(self._state, self._recent_s, intervals_s, beats, covered_s)
        return beats, covered_s


@kernel
def _count_longer(recent_s: Floats, length_s: float) -> int:
    count = 0
    for other_s in recent_s:
        count += other_s > length_s
    return count


@kernel
def _count(
    state: Records[_CounterState],
    recent_s: Floats,
    intervals_s: Floats,
    beats: Floats,
    covered_s: Floats,
) -> None:
    """Fill in the beats and the seconds of the intervals that count."""
    s = state[0]
    for i, interval_s in enumerate(intervals_s):
        if not 0 < interval_s <= _LONGEST_INTERVAL_S:
            s.pair_s, s.may_pair = math.inf, 0
            continue
        long_s = min(
            interval_s / _MISSED_ALONE,
            (interval_s + s.last_s) / _MISSED_WITH_ONE,
            (interval_s + s.pair_s) / _MISSED_WITH_TWO,
        )
        is_missed = _count_longer(recent_s, long_s) < _LONG_RANK
        least_usual_s = max(s.pair_s, interval_s) / (1 + _SPLIT_TOLERANCE)
        most_usual_s = s.pair_s / (1 - _SPLIT_TOLERANCE)
        follows_false = (
            _count_longer(recent_s, least_usual_s) >= _USUAL_RANK
            and _count_longer(recent_s, most_usual_s) < _USUAL_RANK
        )
        if not is_missed:
            beats[i], covered_s[i] = 0 if follows_false else 1, interval_s

        is_pair = s.may_pair and not is_missed and not follows_false
        s.pair_s = s.last_s + interval_s if is_pair else math.inf
        # Lone missed beats must not become the measure. A pulse that has really halved stays so.
        s.missed_in_a_row = s.missed_in_a_row + 1 if is_missed else 0
        s.last_s, s.may_pair = interval_s, not is_missed
        if not 0 < s.missed_in_a_row <= _MOST_MISSED_IN_A_ROW:
            for k in range(_RECENT_INTERVALS):
                recent_s[k] = recent_s[k + 1] if k + 1 < _RECENT_INTERVALS else interval_s
