"""The low_spo2 alert: a floor for the altitude, the wearer's own level, and a slow decline."""

import math
import statistics
from collections import deque
from itertools import pairwise

import numpy as np

from streamer._wearer.alerts import AlertBook
from streamer.events import AlertKind, Priority
from streamer.thresholds import Thresholds

BLOCK_S = 30

# Healthy sleepers had a median of 67 % on a first night at 4,559 m (PMC3274343). The floors lie
# well under such sleepers, from the clinic's 88 % down. The other points are pbwatch's own choice.
_ALTITUDES_M = (1000, 2500, 3500, 4500, 6000)
_ASLEEP = (95, 89, 79, 67, 60)
_FLOORS = (88, 80, 68, 55, 50)
_DROPS = (6, 6, 8, 10, 10)  # on the steep part of its curve, saturation moves further
_HEALTHY_MARGIN = 2.0
_RECOVERY = 2.0
_FLOOR_BLOCKS, _LEVEL_BLOCKS, _HOUR_BLOCKS = 3, 10, 120  # each holds whole cycles of PB
_SETTLING_BLOCKS = 40
_HELD_FALL, _HELD_RISE = 0.5, 2.0  # points an hour
_DECLINE_HOURS, _LEAST_HOURS_SHARE = 3, 0.15


class OxygenWatch:
    """Takes the mean of each 30 s. A missing reading raises nothing, and clears nothing."""

    def __init__(self, alerts: AlertBook, thresholds: Thresholds, altitude_m: float | None) -> None:
        def by_altitude(values: tuple[int, ...]) -> float:
            return float(
                np.interp(math.inf if altitude_m is None else altitude_m, _ALTITUDES_M, values)
            )

        self._alerts = alerts
        self._floor = thresholds.spo2_floor or by_altitude(_FLOORS)
        self._drop = thresholds.spo2_drop or by_altitude(_DROPS)
        self._decline = thresholds.spo2_decline
        knows_sleep = altitude_m is not None and thresholds.spo2_drop is None
        self._healthy = by_altitude(_ASLEEP) - _HEALTHY_MARGIN if knows_sleep else math.inf
        self._note = " (no altitude was given)" if altitude_m is None else ""
        self._blocks: deque[float] = deque(maxlen=(_DECLINE_HOURS + 1) * _HOUR_BLOCKS)
        self._seen = 0
        self._own = math.nan
        self._declined_to = -math.inf

    def push(self, spo2: float, end_s: int) -> None:
        self._blocks.append(spo2)
        if math.isnan(spo2):
            return
        self._seen += 1
        lately, level = self._mean(_FLOOR_BLOCKS), self._mean(_LEVEL_BLOCKS)
        own_limit = min(self._own - self._drop, self._healthy) if self._seen > _LEVEL_BLOCKS else 0
        if lately < self._floor:
            problem = f"SpO2 is {lately:.0f} %, under the floor of {self._floor:.0f} %"
            self._raise(end_s - _FLOOR_BLOCKS * BLOCK_S, problem, Priority.HIGH)
        elif level < own_limit:
            problem = f"SpO2 is {level:.0f} %, against the wearer's own {self._own:.0f} %"
            self._raise(end_s - _LEVEL_BLOCKS * BLOCK_S, problem, Priority.MEDIUM)
        elif self._seen % _LEVEL_BLOCKS == 0 and (hours := self._declining_hours()):
            self._declined_to = hours[-2]
            problem = f"SpO2 has sunk from {hours[0]:.0f} to {hours[-1]:.0f} % over three hours"
            self._raise(end_s - len(self._blocks) * BLOCK_S, problem, Priority.MEDIUM)
        elif min(lately, level) >= max(self._floor, own_limit, self._declined_to) + _RECOVERY:
            self._declined_to = -math.inf
            self._alerts.clear(AlertKind.LOW_SPO2, f"SpO2 is back at {level:.0f} %")
        self._follow(spo2, level)

    def _raise(self, onset_s: int, problem: str, priority: Priority) -> None:
        self._alerts.open_alert(AlertKind.LOW_SPO2, max(0, onset_s), problem + self._note, priority)

    def _follow(self, spo2: float, level: float) -> None:
        """The wearer's own level is learnt, and then held: else it would follow them down.

        Only falling asleep may take it far, and no further than healthy sleepers go.
        """
        if self._seen <= _SETTLING_BLOCKS and AlertKind.LOW_SPO2 not in self._alerts:
            self._own = (
                spo2 if math.isnan(self._own) else self._own + (spo2 - self._own) / self._seen
            )
        elif self._healthy <= level < self._own:
            self._own += (level - self._own) / _SETTLING_BLOCKS
        elif not math.isnan(level):
            fall, rise = _HELD_FALL / _HOUR_BLOCKS, _HELD_RISE / _HOUR_BLOCKS
            self._own += min(max(level - self._own, -fall), rise)

    def _declining_hours(self) -> list[float]:
        """The last hours' medians, if each is under the one before. One step is falling asleep."""
        blocks = list(self._blocks)
        if len(blocks) != self._blocks.maxlen:
            return []
        hours = [
            _present(blocks[at : at + _HOUR_BLOCKS]) for at in range(0, len(blocks), _HOUR_BLOCKS)
        ]
        if min(map(len, hours)) < _HOUR_BLOCKS / 2:
            return []
        medians = [statistics.median(hour) for hour in hours]
        falls = [earlier - later for earlier, later in pairwise(medians)]
        is_steady = min(falls) >= _LEAST_HOURS_SHARE * sum(falls)
        return medians if is_steady and sum(falls) >= self._decline else []

    def _mean(self, count: int) -> float:
        """Of the last blocks; NaN unless most of them are there."""
        present = _present(
            [self._blocks[-back] for back in range(1, min(count, len(self._blocks)) + 1)]
        )
        return statistics.fmean(present) if len(present) > count / 2 else math.nan


def _present(blocks: list[float]) -> list[float]:
    return [block for block in blocks if not math.isnan(block)]
