"""Ventilation and breathing rate, as knots for a spline: from strokes, or from a cart's breaths."""

import math
import statistics
from collections import deque
from typing import NamedTuple

from dsp._stream.strokes import LONGEST_PAUSE_S, Stroke

# A rest is a pause once it exceeds the wearer's usual rest by this much. A slow breather's
# rests are long and vary, so there it must be several rests longer, or a whole breath.
_PAUSE_MARGIN_S, _PAUSE_MARGIN_RESTS = 2.5, 3.0
_RECENT_STROKES = _RECENT_BREATHS = 6
# A breath of the usual length, or a pause, survives the loss of this share of its signal.
_HARMLESS_SHARE = 0.25
_TAIL = 0.4  # of a stroke: less, in the same direction, is the rest of it
_SLOWEST_BREATH_S = 20.0


class Knot(NamedTuple):
    time_s: float
    ve: float
    breaths_per_min: float
    known_s: float


class Pause(NamedTuple):
    """From the end of one breath to the start of the next."""

    start_s: float
    end_s: float


class StrokeVentilation:
    """Tidal volume × rate over each stroke and the one before it, and zero through a pause.

    Stillness is a pause only once breathing resumes with little signal lost in between.
    Otherwise it is a gap.
    """

    def __init__(self) -> None:
        self.pauses: list[Pause] = []
        self._last: Stroke | None = None
        self._last_rest_s = math.nan
        self._in_gap = True
        self._paused_s = 0.0  # how much of the last rest was a pause
        self._rests_s: deque[float] = deque(maxlen=_RECENT_STROKES)
        self._lengths_s: deque[float] = deque(maxlen=_RECENT_STROKES)

    def push(self, stroke: Stroke) -> list[Knot]:
        if math.isnan(stroke.change):
            self._last, self._last_rest_s = None, math.nan
            return self._lose(stroke.end_s, stroke.known_s)
        if self._last and 0 < stroke.change / self._last.change < _TAIL:
            return []
        last, self._last = self._last, stroke
        if last is None:
            return []
        rest_s = max(0.0, stroke.start_s - last.end_s)
        rest_before_s, self._last_rest_s = self._last_rest_s, rest_s
        paused_s, self._paused_s = self._paused_s, 0.0
        if math.isnan(rest_before_s):
            return []

        missing_s = stroke.missing_s - last.missing_before_s
        usual_rest_s = min(self._rests_s, default=math.inf)
        is_seen = missing_s < _HARMLESS_SHARE * (stroke.known_s - last.start_s)
        if is_seen:
            self._rests_s.append(rest_before_s + rest_s)
        middle_s = (last.start_s + stroke.end_s) / 2
        length_s = rest_before_s - paused_s + stroke.end_s - last.start_s
        usual_s = statistics.median_low(self._lengths_s or [length_s])

        margin_s = max(_PAUSE_MARGIN_S, min(usual_s, _PAUSE_MARGIN_RESTS * usual_rest_s))
        if rest_s > usual_rest_s + margin_s:
            self._paused_s = rest_s - usual_rest_s
            unseen_s = stroke.missing_before_s - last.missing_before_s
            if unseen_s > _HARMLESS_SHARE * (stroke.start_s - last.start_s):
                return self._lose(middle_s, stroke.known_s)
            self.pauses.append(Pause(last.end_s, stroke.start_s))
            # Zero half a breath inside the pause, where a breath's knot would be.
            inset_s = min(usual_s / 2, 0.4 * rest_s)
            return _pause(last.end_s + inset_s, stroke.start_s - inset_s, stroke.known_s)
        if is_seen:
            self._lengths_s.append(length_s)
        if not is_seen or (missing_s and abs(length_s - usual_s) > _HARMLESS_SHARE * usual_s):
            return self._lose(middle_s, stroke.known_s)
        tidal = (abs(last.change) + abs(stroke.change)) / 2
        knot = Knot(middle_s, tidal * 60 / length_s, 60 / length_s, stroke.known_s)
        # A curve needs two knots, so the first breath after a gap has one near its start too.
        early = [knot._replace(time_s=middle_s - length_s / 3)] if self._in_gap else []
        self._in_gap = False
        return [*early, knot]

    def _lose(self, time_s: float, known_s: float) -> list[Knot]:
        self._in_gap = True
        return [_gap(time_s, known_s)]


class CartVentilation:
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
        is_long = length_s > min(_SLOWEST_BREATH_S, 2 * usual_s + _PAUSE_MARGIN_S)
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
