"""Convert a device's sample times to times on the station's timeline.

A link delays each packet by a different amount, and no delay is negative. So the packets with the
least delay show best where the device's clock stands, and the map between the two clocks is steered
towards them.
"""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from devices._live.clock_drift import ClockDrift
from devices._live.order import Arrival, Reorderer
from devices._protocols import Block, Stream, Timing
from devices.samples import _Floats

_TOLERANCE_S = 0.3  # a block that arrives this close to its expected time is in step
_BEAT_TOLERANCE_S = 2.0  # a strap sends its beats once a second, whenever they happened
_STEERING_S = 8.0  # the time over which an error is corrected
_STEERING_MEMORY_S = 6.0  # the error is the least lateness in this time
_SETTLE_S = 1.5  # blocks that stay out of step for this long set a new anchor
_LONGEST_HOLD_S = 4.0  # the same, if no further block comes
_LONGEST_LAG_S = 30.0  # if a stamped stream is late for longer, its clock has slipped
_LONGEST_EXTRAPOLATION_S = 10.0  # over a longer gap, a small error of rate grows too large
_MOST_HELD_SAMPLES = 200_000
_GAP_PERIODS = 1.75  # stamped samples that are further apart have lost one between them


class Placed(NamedTuple):
    """Holds samples with their times on the timeline. They cover the time up to `end_s`."""

    times_s: _Floats
    values: _Floats
    end_s: float
    lost: int
    """The number of samples that are missing before and among these."""


class _Lateness(NamedTuple):
    """How much later than expected a block arrived."""

    arrival_s: float
    late_s: float


class StreamClock:
    """Places the blocks of one stream on the timeline, for the length of one connection.

    A block that arrives far from its expected time is out of step, and is held until later blocks
    explain it. If they catch up, it was only late and keeps its own time. If they stay as far off,
    samples were lost or a clock was set. The map then gets a new anchor, which is one instant that
    is known on both clocks.
    """

    def __init__(self, stream: Stream, drift: ClockDrift) -> None:
        self._stream = stream
        self._drift = drift
        drift.restart()
        self._reorderer = Reorderer() if stream.timing is Timing.STAMPED else None
        self._tolerance_s = _TOLERANCE_S if stream.rate_hz else _BEAT_TOLERANCE_S
        # The map between the clocks: one instant on both, and host seconds per device second.
        self._device_s = self._host_s = math.nan
        self._speed = drift.ratio
        self._recent: deque[_Lateness] = deque()  # in rising order, so the first is the least
        self._in_step_s = -math.inf  # when a block last arrived in step
        self._arrival_s = -math.inf  # when any block last arrived
        self._held: list[Arrival] = []
        self._held_samples = 0
        self._held_since_s = math.nan
        self._least_held_late_s = math.inf
        self._placed: list[Placed] = []
        self._end_s = math.nan  # the end of the last block, on the timeline
        self._stamp_s = math.nan  # the same, on the device's clock
        self._samples = 0  # with `_span_s`, this gives the measured sample rate
        self._span_s = 0.0

    def put(self, block: Block, arrival_s: float) -> None:
        if self._stream.timing is Timing.ON_ARRIVAL:
            self._placed.append(Placed(np.array([arrival_s]), block.values, arrival_s, 0))
            return
        arrival = Arrival(block, arrival_s)
        for each in self._reorderer.put(arrival) if self._reorderer else [arrival]:
            self._admit(each)

    def take(self, now_s: float) -> list[Placed]:
        """Return the samples placed since the last call. If `now_s` is infinite, hold none back."""
        if self._reorderer:
            for each in self._reorderer.take(now_s):
                self._admit(each)
        is_overdue = self._held and now_s - self._held_since_s >= _LONGEST_HOLD_S
        if is_overdue and (now_s == math.inf or self._is_confirmed()):
            self._anchor()
        placed, self._placed = self._placed, []
        return placed

    def _admit(self, arrival: Arrival) -> None:
        """Place a block if its time can be trusted, and otherwise hold it."""
        block, arrival_s = arrival
        silence_s = arrival_s - self._arrival_s
        self._arrival_s = arrival_s
        usual_silence_s = min(_SETTLE_S, 1.5 * (block.end_s - block.start_s))
        # Without stamps, a long silence may hide lost samples.
        may_hide_loss = not self._reorderer and silence_s > self._tolerance_s + usual_silence_s
        self._drift.note(block.end_s, arrival_s, after_silence=may_hide_loss)
        late_s = self._lateness_s(arrival)
        is_in_step = abs(late_s) <= self._tolerance_s
        if not is_in_step and not (late_s > 0 and self._is_merely_late(arrival)):
            self._hold(arrival, late_s)
            return
        for each in self._release():
            if each.block.end_s <= block.end_s:  # otherwise its stamp was wrong
                self._place(each.block)
        self._place(block)
        if is_in_step:
            self._steer(arrival_s, late_s)

    def _lateness_s(self, arrival: Arrival) -> float:
        """Return how much later than expected a block arrived, or NaN if there is no anchor yet."""
        return arrival.arrival_s - self._map(arrival.block.end_s)

    def _map(self, device_s: Any) -> Any:
        """Convert a time, or an array of times, from the device's clock to the timeline."""
        return self._host_s + (device_s - self._device_s) * self._speed

    def _is_merely_late(self, arrival: Arrival) -> bool:
        """Return whether a late block's stamp follows on from the last, and so can be trusted."""
        return (
            self._stream.timing is Timing.STAMPED
            and -self._tolerance_s
            < arrival.block.start_s - self._device_s
            < _LONGEST_EXTRAPOLATION_S
            and arrival.arrival_s - self._in_step_s < _LONGEST_LAG_S
        )

    def _hold(self, arrival: Arrival, late_s: float) -> None:
        """Hold a block that is out of step. Set a new anchor once the lateness stops falling."""
        is_catching_up = 0 < late_s < self._least_held_late_s - self._tolerance_s / 2
        if is_catching_up or not self._held:
            self._held_since_s = arrival.arrival_s
            self._least_held_late_s = late_s
        self._held.append(arrival)
        self._held_samples += len(arrival.block.times_s) + 1
        has_settled = arrival.arrival_s - self._held_since_s >= _SETTLE_S and self._is_confirmed()
        if has_settled or self._held_samples > _MOST_HELD_SAMPLES:
            self._anchor()

    def _is_confirmed(self) -> bool:
        """Return whether the held blocks may move the anchor.

        One stamp may be wrong, so a stamped stream needs two blocks that agree.
        """
        if self._stream.timing is not Timing.STAMPED or math.isnan(self._host_s):
            return True
        lateness_s = [self._lateness_s(each) for each in self._held[-2:]]
        return len(lateness_s) == 2 and abs(lateness_s[1] - lateness_s[0]) < _SETTLE_S

    def _release(self) -> list[Arrival]:
        """Return the held blocks, and stop holding them."""
        held, self._held = self._held, []
        self._held_samples = 0
        return held

    def _anchor(self) -> None:
        """Anchor the map on the held block with the least delay, and place the held blocks."""
        held = self._release()
        self._speed = self._drift.ratio
        # A block stamped after the newest one is from before the device's clock was set back.
        newest = held[-1]
        held = [each for each in held if each.block.end_s <= newest.block.end_s]
        errors_s = [
            each.arrival_s
            - newest.arrival_s
            - (each.block.end_s - newest.block.end_s) * self._speed
            for each in held
        ]
        if not self._reorderer and self._lateness_s(newest) > _SETTLE_S:
            # A backlog that is shorter than the silence before it has no known time. Drop it.
            limit_s = min(errors_s) + _SETTLE_S
            first = next(at for at, error_s in enumerate(errors_s) if error_s < limit_s)
            held = held[first:]
        self._device_s, self._host_s = newest.block.end_s, newest.arrival_s + min(errors_s)
        self._recent.clear()
        self._in_step_s = newest.arrival_s
        for each in held:
            self._place(each.block)

    def _steer(self, arrival_s: float, late_s: float) -> None:
        """Adjust the map's speed to correct the smallest lateness of the last few seconds.

        The map never jumps here, so the intervals between samples stay true.
        """
        self._in_step_s = arrival_s
        while self._recent and self._recent[-1].late_s >= late_s:
            self._recent.pop()
        self._recent.append(_Lateness(arrival_s, late_s))
        while self._recent[0].arrival_s < arrival_s - _STEERING_MEMORY_S:
            self._recent.popleft()
        steering_s = _STEERING_S * math.sqrt(self._tolerance_s / _TOLERANCE_S)
        self._speed = self._drift.ratio * (1 + self._recent[0].late_s / steering_s)

    def _place(self, block: Block) -> None:
        """Put a block on the timeline, and continue the map from its end."""
        times_s, start_s, end_s = map(self._map, (block.times_s, block.start_s, block.end_s))
        self._samples += len(times_s)
        self._span_s += block.end_s - block.start_s
        lost = self._count_lost(block, start_s)
        self._placed.append(Placed(times_s, block.values, end_s, lost))
        self._device_s = self._stamp_s = block.end_s
        self._host_s = end_s
        self._end_s = max(end_s, self._end_s)

    def _count_lost(self, block: Block, start_s: float) -> int:
        """Count the samples that are missing before and within a block placed at `start_s`."""
        nominal_hz = self._stream.rate_hz
        is_counted = self._stream.timing is Timing.COUNTED
        rate_hz = nominal_hz if nominal_hz and is_counted else self._samples / self._span_s

        skipped_s = (start_s - self._end_s) / self._speed
        if self._reorderer:
            stamped_s = block.start_s - self._stamp_s
            if 0 <= skipped_s - stamped_s < _SETTLE_S:
                skipped_s = stamped_s  # the rest is from a new anchor, which loses no samples
        before = round(skipped_s * rate_hz) if skipped_s > 0 else 0
        if not nominal_hz:
            return before

        expected = (block.end_s - block.start_s) * rate_hz
        if is_counted:
            return before + round(expected) - len(block.times_s)
        if expected > len(block.times_s) + 0.5:
            return before + int(np.sum(np.diff(block.times_s) * rate_hz > _GAP_PERIODS))
        return before
