"""The low_spo2 alert: a floor for the altitude, a fast fall, the wearer's own level, a decline."""

import math
import statistics
from collections import deque
from itertools import islice, pairwise

import numpy as np

from streamer._alarms.book import AlertBook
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
_WORSE = 5.0  # a fall of so many more points raises the alert again
_FLOOR_BLOCKS, _LEVEL_BLOCKS, _HOUR_BLOCKS = 3, 10, 120  # each holds whole cycles of PB
_SETTLING_BLOCKS = 40
_LEAST_FAST_FALL = 10.0  # within the settling time, during which the own level follows any fall
# So many times that fall is too large for falling asleep, or within 5 minutes too steep for it.
_LARGE, _STEEP, _STEEP_BLOCKS = 2.0, 1.5, 11
_HELD_FALL, _HELD_RISE = 0.5, 2.0  # points an hour
_DECLINE_HOURS, _LEAST_HOURS_SHARE = 3, 0.15


class OxygenWatch:
    """Judges the mean SpO2 of each 30 s. A missing reading raises nothing, and clears nothing."""

    def __init__(self, alerts: AlertBook, thresholds: Thresholds, altitude_m: float | None) -> None:
        def by_altitude(values: tuple[int, ...]) -> float:
            return float(
                np.interp(math.inf if altitude_m is None else altitude_m, _ALTITUDES_M, values)
            )

        self._alerts = alerts
        self.floor = thresholds.spo2_floor or by_altitude(_FLOORS)
        self._drop = thresholds.spo2_drop or by_altitude(_DROPS)
        self._fast_fall = max(self._drop, _LEAST_FAST_FALL)
        self._decline = thresholds.spo2_decline
        knows_sleep = altitude_m is not None and thresholds.spo2_drop is None
        self._healthy = by_altitude(_ASLEEP) - _HEALTHY_MARGIN if knows_sleep else math.inf
        self._has_floor = altitude_m is not None or thresholds.spo2_floor is not None
        self._note = " (no altitude was given)" if altitude_m is None else ""
        self._blocks: deque[float] = deque(maxlen=(_DECLINE_HOURS + 1) * _HOUR_BLOCKS)
        # Counted in readings, so that a fall while the finger was out is still seen.
        self._recent_means: deque[float] = deque(maxlen=_SETTLING_BLOCKS)
        self._seen = 0
        self._own = math.nan
        self._held_limit = self._peak = -math.inf
        self.limit = self.floor
        """The SpO2 under which this wearer now has an alert, by whichever rule comes first."""

    def push(self, spo2: float, end_s: int) -> None:
        self._blocks.append(spo2)
        if math.isnan(spo2):
            return
        self._seen += 1
        lately, level = self._mean(_FLOOR_BLOCKS), self._mean(_LEVEL_BLOCKS)
        if not math.isnan(lately):
            self._recent_means.append(lately)
            self._judge(lately, level, end_s)
        self._follow(spo2, level)
        self.limit = self._highest_limit()

    def _judge(self, lately: float, level: float, end_s: int) -> None:
        """Apply the rules to the means of the last 90 s and the last 5 minutes."""
        is_open, peak = AlertKind.LOW_SPO2 in self._alerts, max(self._recent_means)
        blocks, priority = _FLOOR_BLOCKS, Priority.MEDIUM
        if lately < self.floor:
            problem, priority = f"under the floor of {self.floor:.0f} %", Priority.HIGH
        elif lately < self._fast_limit():
            # A fall back to the wearer's own level, as when oxygen is stopped, is not held.
            held = min(self._fast_limit(), self._own - self._drop)
            self._held_limit = max(self._held_limit, held)
            self._peak = max(self._peak, peak)
            problem = f"after a fast fall from {self._peak:.0f} %"
        elif level < self._own_limit():
            blocks, problem = _LEVEL_BLOCKS, f"against the wearer's own {self._own:.0f} %"
        elif self._seen % _LEVEL_BLOCKS == 0 and (hours := self._declining_hours()):
            self._held_limit = max(self._held_limit, hours[-2])
            blocks = len(self._blocks)
            problem = f"and has sunk from {hours[0]:.0f} to {hours[-1]:.0f} % over three hours"
        elif np.fmin(lately, level) >= self._highest_limit() + _RECOVERY:
            self._held_limit = self._peak = -math.inf
            self._alerts.clear(AlertKind.LOW_SPO2, f"SpO2 is back at {lately:.0f} %")
            return
        elif is_open:
            problem = "and has not recovered"
        else:
            return
        if not self._has_floor and self._peak - lately >= _LARGE * self._fast_fall:
            priority = Priority.HIGH  # the lowest floor would come far too late
        self._alerts.open_alert(
            AlertKind.LOW_SPO2,
            max(0, end_s - blocks * BLOCK_S),
            f"SpO2 is {lately:.0f} %, {problem}{self._note}",
            priority,
            severity=-lately / _WORSE,
        )

    def _highest_limit(self) -> float:
        return max(self.floor, self._own_limit(), self._fast_limit(), self._held_limit)

    def _own_limit(self) -> float:
        if self._seen <= _LEVEL_BLOCKS:
            return -math.inf
        return min(self._own - self._drop, self._healthy)

    def _fast_limit(self) -> float:
        """Return the limit of a fast fall. Falling asleep up high explains only a modest one."""
        peak = max(self._recent_means, default=-math.inf)
        last_peak = max(islice(reversed(self._recent_means), _STEEP_BLOCKS), default=-math.inf)
        return max(
            min(peak - self._fast_fall, self._healthy),
            peak - _LARGE * self._fast_fall,
            last_peak - _STEEP * self._fast_fall,
        )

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
