"""Ventilation and breathing rate, as knots for a spline, from a metabolic cart's breaths."""

import math
import statistics
from collections import deque

from dsp._respiration.half_breaths import LONGEST_PAUSE_S
from dsp._respiration.ventilation import PAUSE_MARGIN_S, Knot, Pause

_RECENT_BREATHS = 6
_SLOWEST_BREATH_S = 20.0
_USUAL_MEMORY_S, _WANED = 30.0, 0.5


class ZeroGuard:
    """Tells a ventilation of 0 that is a pause from one that a recorder wrote for a dropout.

    Breathing wanes into a pause, and the pause ends in time.
    """

    def __init__(self) -> None:
        self._last_s, self._last, self._usual = -math.inf, 0.0, 0.0

    def is_real(self, time_s: float, ve: float) -> bool:
        since_s = time_s - self._last_s
        if ve == 0:
            return self._last < _WANED * self._usual and since_s <= LONGEST_PAUSE_S
        self._usual += (ve - self._usual) * min(1.0, since_s / _USUAL_MEMORY_S)
        self._last_s, self._last = time_s, ve
        return True


class BreathByBreathVentilation:
    """A metabolic cart's ventilation, one value at the end of each breath.

    A cart divides the breath after a pause by the pause's whole length. So a long silence is
    a pause if the next value accounts for it, and a gap if it does not.
    """

    def __init__(self) -> None:
        self.pauses: list[Pause] = []
        self._last_s = math.nan
        self._intervals_s: deque[float] = deque(maxlen=_RECENT_BREATHS)
        self._lengths_s: deque[float] = deque(maxlen=_RECENT_BREATHS)  # with pauses left out
        self._tidals: deque[float] = deque(maxlen=_RECENT_BREATHS)
        self._deadline_s = 0.0

    def push(self, time_s: float, ve: float) -> list[Knot]:
        knots = self.wait(time_s)
        last_s, self._last_s = self._last_s, time_s
        self._deadline_s = math.ceil(time_s + LONGEST_PAUSE_S)
        length_s = time_s - last_s
        if length_s == 0:  # a clock in whole seconds gives two quick breaths one time
            self._lengths_s.append(0.0)
            return knots

        usual_s = statistics.median_low(self._intervals_s or [length_s])
        if length_s <= _SLOWEST_BREATH_S:
            self._intervals_s.append(length_s)
        is_long = length_s > min(_SLOWEST_BREATH_S, 2 * usual_s + PAUSE_MARGIN_S)
        if is_long and ve * length_s < 2 * max(self._tidals, default=0):
            inset_s = min(usual_s, 0.4 * length_s)
            self.pauses.append(Pause(last_s, time_s - usual_s))
            knots += _pause(last_s + inset_s, time_s - inset_s, time_s)
            ve, length_s = ve * length_s / usual_s, usual_s
        if length_s <= _SLOWEST_BREATH_S:
            self._lengths_s.append(length_s)
            self._tidals.append(ve * length_s)
        elif length_s > _SLOWEST_BREATH_S:  # the first breath's is NaN
            knots.append(_gap((last_s + time_s) / 2, time_s))
        total_s = sum(self._lengths_s)
        rate = 60 * len(self._lengths_s) / total_s if total_s else math.nan
        return [*knots, Knot(time_s, ve, rate, time_s)]

    def wait(self, until_s: float) -> list[Knot]:
        """Mark each second of a silence too long for any pause."""
        seconds = range(int(self._deadline_s), math.ceil(until_s))
        self._deadline_s += len(seconds)
        if seconds:
            self._tidals.clear()
        return [_gap(second, second) for second in seconds]


def _gap(time_s: float, known_s: float) -> Knot:
    return Knot(time_s, math.nan, math.nan, known_s)


def _pause(start_s: float, end_s: float, known_s: float) -> list[Knot]:
    return [Knot(start_s, 0.0, 0.0, known_s), Knot(end_s, 0.0, 0.0, known_s)]
