"""The low_spo2 alert. docs/reference/alerts.md explains its four rules."""

import math
import statistics
from collections import deque
from itertools import islice, pairwise

import numpy as np

from streamer._alarms.book import AlertBook
from streamer.events import AlertKind, Priority
from streamer.thresholds import Thresholds

BLOCK_S = 30
"""Vital signs are averaged over blocks of this length."""

# Healthy sleepers had a median of 67 % on a first night at 4,559 m (PMC3274343). The floors lie
# well under such sleepers, from the clinic's 88 % down. The other points are pbwatch's own choice.
_ALTITUDES_M = (1000, 2500, 3500, 4500, 6000)
_HEALTHY_ASLEEP = (95, 89, 79, 67, 60)
_FLOORS = (88, 80, 68, 55, 50)
_DROPS = (6, 6, 8, 10, 10)  # on the steep part of its curve, saturation moves further
_HEALTHY_MARGIN_POINTS = 2.0
_RECOVERY_POINTS = 2.0  # the alert clears this far above every limit
_WORSE_POINTS = 5.0  # a further fall of this size raises the alert again

# These are 90 s, 5 minutes and 1 hour. Means over them even out the dips of PB.
_SHORT_BLOCKS, _LONG_BLOCKS, _HOUR_BLOCKS = 3, 10, 120
_SETTLING_BLOCKS = 40  # 20 minutes. The baseline begins as the mean of these first blocks
_LEAST_FAST_FALL_POINTS = 10.0  # within any 20 minutes of readings
_LARGE_FALL = 2.0  # a fall of this many times the fast fall alerts wherever it ends
_STEEP_FALL, _STEEP_BLOCKS = 1.5, 11  # so does one of this many times, within 5 minutes
_BASELINE_FALL_PER_HOUR, _BASELINE_RISE_PER_HOUR = 0.5, 2.0
_DECLINE_HOURS = 3
_LEAST_HOURS_SHARE = 0.15  # of a decline, for each of its hours


class LowSpo2Alarm:
    """Alerts on SpO2 that is under a floor, falls fast, is under its baseline, or declines slowly.

    The baseline is the wearer's own level. A missing reading raises nothing and clears nothing.
    """

    def __init__(self, alerts: AlertBook, thresholds: Thresholds, altitude_m: float | None) -> None:
        def by_altitude(values: tuple[int, ...]) -> float:
            if altitude_m is None:
                return float(values[-1])
            return float(np.interp(altitude_m, _ALTITUDES_M, values))

        self._alerts = alerts
        self.floor = thresholds.spo2_floor or by_altitude(_FLOORS)
        self._drop = thresholds.spo2_drop or by_altitude(_DROPS)
        self._fast_fall = max(self._drop, _LEAST_FAST_FALL_POINTS)
        self._decline = thresholds.spo2_decline
        knows_sleep = altitude_m is not None and thresholds.spo2_drop is None
        self._healthy = (
            by_altitude(_HEALTHY_ASLEEP) - _HEALTHY_MARGIN_POINTS if knows_sleep else math.inf
        )
        self._is_floor_tailored = altitude_m is not None or thresholds.spo2_floor is not None
        self._note = " (no altitude was given)" if altitude_m is None else ""
        self._blocks: deque[float] = deque(maxlen=(_DECLINE_HOURS + 1) * _HOUR_BLOCKS)
        # Missing blocks are skipped, so that a fall while the finger was out is still seen.
        self._recent_means: deque[float] = deque(maxlen=_SETTLING_BLOCKS)
        self._blocks_seen = 0
        self._baseline = math.nan
        self._held_limit = -math.inf  # the limit that raised the alert, held until it clears
        self._peak = -math.inf  # where a fast fall began
        self.limit = self.floor
        """The SpO2 under which this wearer now has an alert, by whichever rule comes first."""

    def push(self, spo2: float, end_s: int) -> None:
        """Take the mean SpO2 of the block that ends at `end_s`, which is NaN if it is missing."""
        self._blocks.append(spo2)
        if math.isnan(spo2):
            return
        self._blocks_seen += 1
        short_mean, long_mean = self._mean(_SHORT_BLOCKS), self._mean(_LONG_BLOCKS)
        if not math.isnan(short_mean):
            self._recent_means.append(short_mean)
            self._apply_rules(short_mean, long_mean, end_s)
        self._update_baseline(spo2, long_mean)
        self.limit = self._highest_limit()

    def _apply_rules(self, short_mean: float, long_mean: float, end_s: int) -> None:
        """Apply the rules to the means of the last 90 s and the last 5 minutes."""
        is_open, peak = AlertKind.LOW_SPO2 in self._alerts, max(self._recent_means)
        blocks, priority = _SHORT_BLOCKS, Priority.MEDIUM
        if short_mean < self.floor:
            problem, priority = f"under the floor of {self.floor:.0f} %", Priority.HIGH
        elif short_mean < self._fast_limit():
            # A fall back to the wearer's own level, as when oxygen is stopped, is not held.
            held = min(self._fast_limit(), self._baseline - self._drop)
            self._held_limit = max(self._held_limit, held)
            self._peak = max(self._peak, peak)
            problem = f"after a fast fall from {self._peak:.0f} %"
        elif long_mean < self._baseline_limit():
            blocks, problem = _LONG_BLOCKS, f"against the wearer's own {self._baseline:.0f} %"
        elif self._blocks_seen % _LONG_BLOCKS == 0 and (hours := self._declining_hours()):
            self._held_limit = max(self._held_limit, hours[-2])
            blocks = len(self._blocks)
            problem = f"and has sunk from {hours[0]:.0f} to {hours[-1]:.0f} % over three hours"
        elif np.fmin(short_mean, long_mean) >= self._highest_limit() + _RECOVERY_POINTS:
            self._held_limit = self._peak = -math.inf
            self._alerts.clear(AlertKind.LOW_SPO2, f"SpO2 is back at {short_mean:.0f} %")
            return
        elif is_open:
            problem = "and has not recovered"
        else:
            return
        if not self._is_floor_tailored and self._peak - short_mean >= _LARGE_FALL * self._fast_fall:
            priority = Priority.HIGH  # the lowest floor would come far too late
        self._alerts.open_alert(
            AlertKind.LOW_SPO2,
            max(0, end_s - blocks * BLOCK_S),
            f"SpO2 is {short_mean:.0f} %, {problem}{self._note}",
            priority,
            severity=-short_mean / _WORSE_POINTS,
        )

    def _highest_limit(self) -> float:
        return max(self.floor, self._baseline_limit(), self._fast_limit(), self._held_limit)

    def _baseline_limit(self) -> float:
        if self._blocks_seen <= _LONG_BLOCKS:
            return -math.inf
        return min(self._baseline - self._drop, self._healthy)

    def _fast_limit(self) -> float:
        """Return the limit of a fast fall. Falling asleep at altitude explains a modest one."""
        peak = max(self._recent_means, default=-math.inf)
        last_peak = max(islice(reversed(self._recent_means), _STEEP_BLOCKS), default=-math.inf)
        return max(
            min(peak - self._fast_fall, self._healthy),
            peak - _LARGE_FALL * self._fast_fall,
            last_peak - _STEEP_FALL * self._fast_fall,
        )

    def _update_baseline(self, spo2: float, long_mean: float) -> None:
        """Learn the baseline, and then hold it, so that it does not follow a slow decline.

        It may fall freely to the level of healthy sleepers at this altitude. Otherwise it falls
        by at most 0.5 points an hour, and rises by at most 2.
        """
        if self._blocks_seen <= _SETTLING_BLOCKS and AlertKind.LOW_SPO2 not in self._alerts:
            if math.isnan(self._baseline):
                self._baseline = spo2
            else:
                self._baseline += (spo2 - self._baseline) / self._blocks_seen
        elif self._healthy <= long_mean < self._baseline:
            self._baseline += (long_mean - self._baseline) / _SETTLING_BLOCKS
        elif not math.isnan(long_mean):
            fall, rise = (
                _BASELINE_FALL_PER_HOUR / _HOUR_BLOCKS,
                _BASELINE_RISE_PER_HOUR / _HOUR_BLOCKS,
            )
            self._baseline += min(max(long_mean - self._baseline, -fall), rise)

    def _declining_hours(self) -> list[float]:
        """Return the last hours' medians if they decline steadily, and otherwise nothing.

        One large step is no decline, because falling asleep gives one.
        """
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
        """Return the mean of the last blocks, or NaN unless most of them are there."""
        present = _present(
            [self._blocks[-back] for back in range(1, min(count, len(self._blocks)) + 1)]
        )
        return statistics.fmean(present) if len(present) > count / 2 else math.nan


def _present(blocks: list[float]) -> list[float]:
    return [block for block in blocks if not math.isnan(block)]
