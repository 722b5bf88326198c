"""The high_pulse and fast_breathing alerts, for a resting rate that stays high."""

import math
from collections import deque

import numpy as np

from streamer._alarms.book import AlertBook
from streamer._alarms.spo2 import BLOCK_S
from streamer.events import AlertKind

_HIGH_SHARE = 0.9  # of the time
_RECOVERED_SHARE = 0.9  # of the limit
_RECOVERY_BLOCKS = 6


class HighRateAlarm:
    """Alerts when a rate is over its limit for nearly all of `high_for_s`, with the wearer at rest.

    A rise of `worse_by` raises the alert again. `name` is the rate's name in a message.
    """

    def __init__(
        self,
        alerts: AlertBook,
        kind: AlertKind,
        *,
        name: str,
        limit: float,
        worse_by: float,
        high_for_s: float,
    ) -> None:
        self._alerts = alerts
        self._kind = kind
        self._name = name
        self._limit = limit
        self._worse_by = worse_by
        self._rates: deque[float] = deque(maxlen=round(high_for_s / BLOCK_S))
        self._recovered_blocks = 0

    def push(self, rate: float, is_active: bool, end_s: int) -> None:
        """Take the mean rate of the block that ends at `end_s`, which is NaN if it is missing."""
        self._rates.append(math.nan if is_active else rate)
        if rate < _RECOVERED_SHARE * self._limit:
            self._recovered_blocks += 1
        elif not math.isnan(rate):
            self._recovered_blocks = 0

        if self._recovered_blocks >= _RECOVERY_BLOCKS:
            self._alerts.clear(self._kind, f"The {self._name} is down to {rate:.0f}")
        elif self._rates[-1] > self._limit and (self._kind in self._alerts or self._stays_high()):
            span_s = len(self._rates) * BLOCK_S
            present = float(np.nanmedian(list(self._rates)[-_RECOVERY_BLOCKS:]))
            message = (
                f"The {self._name} is about {present:.0f}, "
                f"after {span_s / 60:g} minutes over {self._limit:g}"
            )
            severity = present / self._worse_by
            self._alerts.open_alert(self._kind, end_s - span_s, message, severity=severity)

    def _stays_high(self) -> bool:
        high = sum(rate > self._limit for rate in self._rates)
        return len(self._rates) == self._rates.maxlen and high >= _HIGH_SHARE * len(self._rates)
