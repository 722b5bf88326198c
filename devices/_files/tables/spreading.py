"""Give rows their own times, where they were stamped a packet at a time.

The rows of a packet may share one time, have times that are close together, or have a time only in
the first. A clock that is coarser than the rows looks the same. The rows may be samples or beats.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from devices._files.beats import time_per_interval
from devices.samples import _Floats

_WAIT_IN_STEPS = 5  # a step this many times the usual one is the wait for the next packet
_FEWEST_PACKETS = 10
_LONGEST_PACKET_S = 2.0
_LOSS_IN_PERIODS = 3  # a period this many times the usual one means that packets were lost
_LEAST_SHARED_SHARE = 0.47  # of the steps. Fewer are breaths that fell in one second
_CATCHING_UP = 0.99  # of a step, so that one late packet does not delay all that follow
_LONGEST_LEAD_S = 10.0  # by which a row may be put after the time of the next packet
_LATEST_BEAT_S = 2.0  # a beat that is stamped later than this comes after a gap
_BEAT_TOLERANCE_S = 0.05
_MOST_EARLY_BEATS = 0.02  # the share, among beats that have their own times
_MOST_DRIFT = 0.1


class Spreader:
    """Puts each row at its stamp, or one row's length after the row before if that is later.

    A sample's length comes from the rate, and a beat's is its interval. `period_s` is the usual
    time between stamps.
    """

    def __init__(
        self, period_s: float, warn: Callable[[str], None], are_beats: bool = False
    ) -> None:
        # A rate is only an estimate. Intervals are exact, and only a gap is a reason to leave them.
        self._pace, self._slack_s = (1.0, _LATEST_BEAT_S) if are_beats else (_CATCHING_UP, 0.0)
        self._longest_lead_s = period_s + (_LATEST_BEAT_S if are_beats else _LONGEST_LEAD_S)
        self._are_beats, self._warn = are_beats, warn
        self._stamp_s = self._due_s = self._time_s = -np.inf  # of the latest row

    def spread(self, stamps_s: _Floats, lengths_s: _Floats) -> _Floats:
        """Return the times of the next rows, from their stamps, which must be in order."""
        if not len(stamps_s):
            return stamps_s
        elapsed_s = np.cumsum(lengths_s)
        is_first = stamps_s != np.append(self._stamp_s, stamps_s[:-1])
        starts_s = np.where(is_first, stamps_s - elapsed_s, np.nan)
        due_s = elapsed_s + filled_forward(starts_s, self._due_s)
        if self._time_s == -np.inf:
            self._time_s = stamps_s[0] - lengths_s[0]
        shortest_s = self._pace * elapsed_s
        starts_s = np.maximum(due_s - self._slack_s - shortest_s, self._time_s)
        times_s = shortest_s + np.maximum.accumulate(starts_s)
        latest_s = stamps_s + self._longest_lead_s
        if (times_s > latest_s).any() and not self._are_beats:
            self._warn("later rows come faster than the first ones, so their times are rough")
        times_s = np.minimum(times_s, latest_s)
        self._stamp_s, self._due_s, self._time_s = stamps_s[-1], due_s[-1], times_s[-1]
        return np.round(times_s, 6)


def filled_forward(values: _Floats, before: float) -> _Floats:
    """Replace each NaN by the last value before it. `before` is the one before the first."""
    values = np.append(before, values)
    return values[np.maximum.accumulate(np.arange(len(values)) * ~np.isnan(values))][1:]


def packet_ends(steps_s: _Floats, is_waveform: bool) -> NDArray[np.intp]:
    """Return the index of each step that leads from one packet to the next, if there are packets.

    Only a waveform may come in bursts, since breaths and readings have uneven times of their own.
    """
    if is_waveform:
        ends = np.flatnonzero(steps_s > _WAIT_IN_STEPS * np.median(steps_s[steps_s > 0]))
        if len(ends) > _FEWEST_PACKETS:
            wait_s = np.median(steps_s[ends])
            if _period_s(steps_s, ends) / 2 <= wait_s <= _LONGEST_PACKET_S:
                return ends
        # A logger may count back from each packet's arrival, so that the packets overlap.
        ends = np.flatnonzero(steps_s < 0)
        if len(ends) > _FEWEST_PACKETS and _period_s(steps_s, ends) <= _LONGEST_PACKET_S:
            return ends
    if np.mean(steps_s == 0) > _LEAST_SHARED_SHARE:
        return np.flatnonzero(steps_s > 0)
    return np.empty(0, int)


def _period_s(steps_s: _Floats, ends: NDArray[np.intp]) -> float:
    return float(np.median(np.diff(np.cumsum(steps_s)[ends])))


def packet_rate_hz(steps_s: _Floats, ends: NDArray[np.intp]) -> tuple[float, float]:
    """Return the rows' mean rate without the lost packets, and the time between packets."""
    periods_s = np.diff(np.cumsum(steps_s)[ends])
    # A damaged time makes one period far too long, and the next one negative.
    rows, periods_s = np.diff(ends)[periods_s > 0], periods_s[periods_s > 0]
    if not len(periods_s):
        return len(steps_s) / steps_s.max(), steps_s.max()
    usual_s = float(np.median(periods_s))
    is_whole = periods_s < _LOSS_IN_PERIODS * usual_s
    return rows[is_whole].sum() / periods_s[is_whole].sum(), usual_s


def are_stamped_on_arrival(stamps_s: _Floats, intervals_s: _Floats) -> bool:
    """Return whether rows are successive beats whose stamps are only roughly their times."""
    is_beat = np.isfinite(stamps_s) & (intervals_s > 0)
    stamps_s, intervals_s = stamps_s[is_beat], intervals_s[is_beat]
    if not 1 - _MOST_DRIFT < time_per_interval(stamps_s, intervals_s) < 1 + _MOST_DRIFT:
        return False
    # An exact time may be that of an interval's end or of its start.
    steps_s = np.diff(stamps_s) + _BEAT_TOLERANCE_S
    early = min(np.mean(steps_s < intervals_s[1:]), np.mean(steps_s < intervals_s[:-1]))
    return bool(early > _MOST_EARLY_BEATS)
