"""Turn breath-by-breath ventilation, as from a metabolic cart, into knots and apnoeas."""

import math
import statistics
from collections import deque

from dsp._respiration.half_breaths import LONGEST_PAUSE_S
from dsp._respiration.mask import MaskGuard
from dsp._respiration.ventilation import PAUSE_MARGIN_S, Knot, Pause

_RECENT_BREATHS = 6
_HIGHEST_PEAK = 1.5  # as a multiple of the recent breaths' highest ventilation
_SLOWEST_BREATH_S = 20.0
_USUAL_MEMORY_S = 30.0
_WANED = 0.5  # of the usual ventilation


class ZeroGuard:
    """Tells a ventilation of 0 that is an apnoea from one that a recorder wrote for a dropout.

    Breathing wanes before an apnoea, and an apnoea ends within `LONGEST_PAUSE_S`.
    """

    def __init__(self) -> None:
        self._last_s = -math.inf  # the time of the last value that was not 0
        self._last_ve = 0.0
        self._usual_ve = 0.0

    def is_real(self, time_s: float, ve: float) -> bool:
        """Take the next value, and return whether it should be used."""
        since_s = time_s - self._last_s
        if ve == 0:
            return self._last_ve < _WANED * self._usual_ve and since_s <= LONGEST_PAUSE_S
        self._usual_ve += (ve - self._usual_ve) * min(1.0, since_s / _USUAL_MEMORY_S)
        self._last_s, self._last_ve = time_s, ve
        return True


class BreathByBreathVentilation:
    """Makes knots from one value of ventilation at the end of each breath.

    A metabolic cart divides the volume of the breath after an apnoea by the apnoea's whole length.
    So a long silence is an apnoea if the next value is low enough, and a gap if it is not.
    The breaths of a loose mask are a gap too.
    """

    def __init__(self) -> None:
        self._mask = MaskGuard()
        self._last_s = math.nan
        self._intervals_s: deque[float] = deque(maxlen=_RECENT_BREATHS)
        self._lengths_s: deque[float] = deque(maxlen=_RECENT_BREATHS)  # with pauses left out
        self._tidal_volumes: deque[float] = deque(maxlen=_RECENT_BREATHS)  # as VE × seconds
        self._recent_ve: deque[float] = deque(maxlen=_RECENT_BREATHS)
        self._deadline_s = 0.0  # from this second on, silence is a gap

    def push(self, time_s: float, ve: float) -> list[Knot]:
        """Take one breath, and return the knots that are decided by its end."""
        overdue = self.wait(time_s)
        return overdue + self._mask.push(time_s, ve, *self._knots_and_pause(time_s, ve))

    def _knots_and_pause(self, time_s: float, ve: float) -> tuple[list[Knot], Pause | None]:
        """Return the knots up to a breath's end, and the apnoea before it if there was one."""
        knots: list[Knot] = []
        pause = None
        last_s, self._last_s = self._last_s, time_s
        self._deadline_s = math.ceil(time_s + LONGEST_PAUSE_S)
        length_s = time_s - last_s  # NaN for the first breath
        if length_s == 0:  # a clock in whole seconds gives two quick breaths the same time
            self._lengths_s.append(0.0)
            return knots, pause

        usual_s = statistics.median_low(self._intervals_s or [length_s])
        if length_s <= _SLOWEST_BREATH_S:
            self._intervals_s.append(length_s)
        is_long = length_s > min(_SLOWEST_BREATH_S, 2 * usual_s + PAUSE_MARGIN_S)
        if is_long and ve * length_s < 2 * max(self._tidal_volumes, default=0):
            pause = Pause(last_s, time_s - usual_s)
            inset_s = min(usual_s, 0.4 * length_s)
            knots.append(Knot(last_s + inset_s, 0.0, 0.0, known_s=time_s))
            knots.append(Knot(time_s - inset_s, 0.0, 0.0, known_s=time_s))
            # It is the same volume in a breath of the usual length. That length is a guess, which
            # must not make a high peak.
            ve = max(ve, min(ve * length_s / usual_s, _HIGHEST_PEAK * max(self._recent_ve)))
            length_s = usual_s
        if length_s <= _SLOWEST_BREATH_S:
            self._lengths_s.append(length_s)
            self._tidal_volumes.append(ve * length_s)
            self._recent_ve.append(ve)
        elif not math.isnan(length_s):
            knots.append(_gap((last_s + time_s) / 2, known_s=time_s))
        total_s = sum(self._lengths_s)
        rate = 60 * len(self._lengths_s) / total_s if total_s else math.nan
        return [*knots, Knot(time_s, ve, rate, known_s=time_s)], pause

    def wait(self, until_s: float) -> list[Knot]:
        """Return a NaN knot for each second of a silence that is too long for any apnoea."""
        seconds = range(int(self._deadline_s), math.ceil(until_s))
        self._deadline_s += len(seconds)
        if seconds:
            self._tidal_volumes.clear()
        return self._mask.wait(until_s) + [_gap(second, known_s=second) for second in seconds]

    def take_pauses(self) -> list[Pause]:
        """Return the pauses that were found since the last call."""
        return self._mask.take_pauses()


def _gap(time_s: float, known_s: float) -> Knot:
    return Knot(time_s, math.nan, math.nan, known_s)
