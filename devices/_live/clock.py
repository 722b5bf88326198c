"""From a device's own time to the timeline.

A link delays each packet by its own amount, but never by less than nothing. So the promptest
arrivals show where the device's clock stands, and the map between the clocks is steered to them.
"""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from devices._live.clock_drift import ClockDrift
from devices._live.order import Arrival, Reorderer
from devices._protocols import Block, Stream, Timing
from devices.samples import _Floats

_TOLERANCE_S = 0.3
_BEAT_TOLERANCE_S = 2.0  # beats are sent once a second, whenever they fell
_STEERING_S = 8.0
_STEERING_MEMORY_S = 6.0
_SETTLE_S = 1.5
_LONGEST_HOLD_S = 4.0
_LONGEST_LAG_S = 30.0  # of a stamped stream; after that, its clock is taken to have slipped
_LONGEST_COAST_S = 10.0  # over a longer hole, a small error of rate grows too large
_MOST_HELD_SAMPLES = 200_000


class Placed(NamedTuple):
    """Samples on the timeline, which account for the time up to `end_s`."""

    times_s: _Floats
    values: _Floats
    end_s: float
    lost: int
    """Samples that are missing before and among these."""


class StreamClock:
    """Places one connection's blocks of one stream.

    A block that is out of step is held until its successors explain it. If they catch up, it
    came late and keeps its own time. If they stay as far off, samples were lost or a clock was
    set, and the map is anchored anew.
    """

    def __init__(self, stream: Stream, pace: ClockDrift) -> None:
        self._stream = stream
        self._pace = pace
        pace.restart()
        self._order = Reorderer() if stream.timing is Timing.STAMPED else None
        self._tolerance_s = _TOLERANCE_S if stream.rate_hz else _BEAT_TOLERANCE_S
        self._device_s = self._host_s = math.nan  # one instant on both clocks
        self._speed = pace.ratio
        self._errors: deque[tuple[float, float]] = deque()  # arrival and error; errors rise
        self._in_step_s = self._arrival_s = -math.inf
        self._held: list[Arrival] = []
        self._held_samples = 0
        self._held_since_s, self._least_held_s = math.nan, math.inf
        self._placed: list[Placed] = []
        self._end_s = self._stamp_s = math.nan  # of the last block, on each clock
        self._samples, self._span_s = 0, 0.0

    def put(self, block: Block, arrival_s: float) -> None:
        if self._stream.timing is Timing.ON_ARRIVAL:
            self._placed.append(Placed(np.array([arrival_s]), block.values, arrival_s, 0))
            return
        arrival = Arrival(block, arrival_s)
        for each in self._order.put(arrival) if self._order else [arrival]:
            self._admit(each)

    def take(self, now_s: float) -> list[Placed]:
        """The samples placed since the last call. At infinity, nothing is held back."""
        for each in self._order.take(now_s) if self._order else ():
            self._admit(each)
        is_overdue = self._held and now_s - self._held_since_s >= _LONGEST_HOLD_S
        if is_overdue and (now_s == math.inf or self._is_borne_out()):
            self._anchor()
        placed, self._placed = self._placed, []
        return placed

    def _admit(self, arrival: Arrival) -> None:
        block, arrival_s = arrival
        silence_s, self._arrival_s = arrival_s - self._arrival_s, arrival_s
        is_unexplained = silence_s > self._tolerance_s + min(
            _SETTLE_S, 1.5 * (block.end_s - block.start_s)
        )
        self._pace.note(block.end_s, arrival_s, is_unexplained and not self._order)
        late_s = self._lateness_s(arrival)
        is_in_step = abs(late_s) <= self._tolerance_s
        if not is_in_step and not (late_s > 0 and self._is_merely_late(arrival)):
            self._hold(arrival, late_s)
            return
        for each in self._release():
            if each.block.end_s <= block.end_s:  # or its stamp was wrong
                self._place(each.block)
        self._place(block)
        if is_in_step:
            self._steer(arrival_s, late_s)

    def _lateness_s(self, arrival: Arrival) -> float:
        """NaN until there is an anchor."""
        return arrival.arrival_s - self._map(arrival.block.end_s)

    def _map(self, device_s: Any) -> Any:
        return self._host_s + (device_s - self._device_s) * self._speed

    def _is_merely_late(self, arrival: Arrival) -> bool:
        """A stamp that follows on from the last shows that nothing is missing."""
        return (
            self._stream.timing is Timing.STAMPED
            and -self._tolerance_s < arrival.block.start_s - self._device_s < _LONGEST_COAST_S
            and arrival.arrival_s - self._in_step_s < _LONGEST_LAG_S
        )

    def _hold(self, arrival: Arrival, late_s: float) -> None:
        is_catching_up = 0 < late_s < self._least_held_s - self._tolerance_s / 2
        if is_catching_up or not self._held:
            self._held_since_s, self._least_held_s = arrival.arrival_s, late_s
        self._held.append(arrival)
        self._held_samples += len(arrival.block.times_s) + 1
        has_settled = arrival.arrival_s - self._held_since_s >= _SETTLE_S and self._is_borne_out()
        if has_settled or self._held_samples > _MOST_HELD_SAMPLES:
            self._anchor()

    def _is_borne_out(self) -> bool:
        """One stamp may be wrong. It takes two that agree to move an anchor."""
        if self._stream.timing is not Timing.STAMPED or math.isnan(self._host_s):
            return True
        lateness_s = [self._lateness_s(each) for each in self._held[-2:]]
        return len(lateness_s) == 2 and abs(lateness_s[1] - lateness_s[0]) < _SETTLE_S

    def _release(self) -> list[Arrival]:
        held, self._held, self._held_samples = self._held, [], 0
        return held

    def _anchor(self) -> None:
        held, self._speed = self._release(), self._pace.ratio
        # A clock that was set meanwhile leaves blocks that the newest cannot vouch for.
        newest = held[-1]
        held = [each for each in held if each.block.end_s <= newest.block.end_s]
        errors_s = [
            each.arrival_s
            - newest.arrival_s
            - (each.block.end_s - newest.block.end_s) * self._speed
            for each in held
        ]
        if not self._order and self._lateness_s(newest) > _SETTLE_S:
            # A backlog that does not fill the silence before it could lie anywhere in that.
            held = held[
                next(at for at, e in enumerate(errors_s) if e < min(errors_s) + _SETTLE_S) :
            ]
        self._device_s, self._host_s = newest.block.end_s, newest.arrival_s + min(errors_s)
        self._errors.clear()
        self._in_step_s = newest.arrival_s
        for each in held:
            self._place(each.block)

    def _steer(self, arrival_s: float, late_s: float) -> None:
        """Change the map's speed, never its place, so that intervals stay true."""
        self._in_step_s = arrival_s
        while self._errors and self._errors[-1][1] >= late_s:
            self._errors.pop()
        self._errors.append((arrival_s, late_s))
        while self._errors[0][0] < arrival_s - _STEERING_MEMORY_S:
            self._errors.popleft()
        steering_s = _STEERING_S * math.sqrt(self._tolerance_s / _TOLERANCE_S)
        self._speed = self._pace.ratio * (1 + self._errors[0][1] / steering_s)

    def _place(self, block: Block) -> None:
        times_s, start_s, end_s = map(self._map, (block.times_s, block.start_s, block.end_s))
        self._samples += len(times_s)
        self._span_s += block.end_s - block.start_s
        is_counted = self._stream.rate_hz and self._stream.timing is Timing.COUNTED
        rate_hz = (is_counted and self._stream.rate_hz) or self._samples / self._span_s
        lost = 0
        skipped_s = (start_s - self._end_s) / self._speed
        if (
            self._order
            and 0 <= skipped_s - (stamped_s := block.start_s - self._stamp_s) < _SETTLE_S
        ):
            skipped_s = stamped_s  # the rest is a new anchor, which moves samples and loses none
        if skipped_s > 0:
            lost += round(skipped_s * rate_hz)
        if is_counted:
            lost += round((block.end_s - block.start_s) * rate_hz) - len(times_s)
        elif self._stream.rate_hz and (block.end_s - block.start_s) * rate_hz > len(times_s) + 0.5:
            lost += int(np.sum(np.diff(block.times_s) * rate_hz > 1.75))
        self._placed.append(Placed(times_s, block.values, end_s, lost))
        self._device_s, self._host_s, self._stamp_s = block.end_s, end_s, block.end_s
        self._end_s = max(end_s, self._end_s)
