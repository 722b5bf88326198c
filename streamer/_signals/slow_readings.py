"""Recognise readings that are too far apart to show a short cycle.

A signal cannot show a cycle of less than about three of its intervals. Such a cycle vanishes, or
appears as a longer one (aliasing).
"""

import math
import statistics
from collections import deque

import numpy as np
from numpy.typing import NDArray

from devices import Role
from dsp._base import Floats, Samples
from dsp._oximetry import is_saturation

# Readings every 8 s still give the length of a 20 s cycle, and readings every 10 s can miss it.
_SLOW_INTERVAL_S = 9.0
_RECENT_INTERVALS = 8
_VALID_INTERVALS = 2.5  # a slow reading stands this long, so that one may be missed
_FIRST_VALID_S = 90.0  # for a first reading, when no interval is known yet
_NO_PULSE_CODE = 255

# Rows of ventilation are means if they come evenly, and are too slow or too large for breaths.
_EVEN_TOLERANCE, _LEAST_EVEN_SHARE = 0.4, 0.75
_LONGEST_USUAL_BREATH_S = 12.5
_LARGEST_BREATH_L = 5.0

_CLOCK_TOLERANCE_S = 1.0
_DISPLAY_STEP_S = 4.0  # an ordinary oximeter may update its value only this often
_SLOW_BREATH_S = 10.0  # paced breathing changes a repeated ventilation as evenly as a clock
_MOST_CHANCE = 1e-4
_FEWEST_LEVELS = 3


class SlowReadings:
    """Flags the seconds in which a channel of SpO2, pulse or ventilation has only slow readings.

    A slow SpO2 or pulse still gives a level, so it is repeated each second until the next. Slow
    ventilation is dropped, because every use of it needs single breaths.
    """

    def __init__(self, role: Role, rate_hz: float | None) -> None:
        self._role = role
        self._interval_s = 1 / rate_hz if rate_hz else None
        self._recent_intervals_s: deque[float] = deque(maxlen=_RECENT_INTERVALS)
        self._clock = _UpdateClock(role, self._interval_s or 0.0)
        self._second = 0
        # The last reading's time and value, and when it is slow from and until.
        self._last = np.array([[-math.inf], [math.nan], [0.0], [0.0]])
        if self._interval_s and self._interval_s > _SLOW_INTERVAL_S:
            self._last[-1] = _VALID_INTERVALS * self._interval_s

    def push(self, samples: Samples, until_s: int) -> tuple[Samples, NDArray[np.bool_]]:
        """Take the readings before `until_s`. Return those to use, and each new second's flag."""
        is_real = self._is_real(samples[1])
        times_s, values = samples[0][is_real], samples[1][is_real]
        from_s, valid_s = self._slow_spans_s(times_s, values)
        valid_s[self._clock.push(times_s, values) & (valid_s == 0)] = _SLOW_INTERVAL_S
        rows = np.hstack((self._last, [times_s, values, from_s, times_s + valid_s]))
        self._last = rows[:, -1:]

        seconds = np.arange(self._second, until_s, dtype=np.float64)
        self._second = until_s
        read_s, held, start_s, end_s = rows[:, rows[0].searchsorted(seconds, "right") - 1]
        is_slow = (start_s <= seconds) & (seconds < end_s)
        if self._role is Role.VE:
            is_kept = (valid_s == 0) | (from_s > times_s)
            return (times_s[is_kept], values[is_kept]), is_slow
        is_repeat = is_slow & (seconds >= read_s + 1) & np.isfinite(held)
        if not is_repeat.any():
            return (times_s, values), is_slow
        times_s = np.concatenate((times_s, seconds[is_repeat]))
        order = times_s.argsort(kind="stable")
        return (times_s[order], np.concatenate((values, held[is_repeat]))[order]), is_slow

    def _is_real(self, values: Floats) -> NDArray[np.bool_]:
        """Flag the values that are readings, and not NaN or a device's code for none."""
        if self._role is Role.SPO2:
            return is_saturation(values)
        if self._role is Role.HR:
            return (values > 0) & (values < _NO_PULSE_CODE)
        return (values >= 0) & (values < math.inf)

    def _slow_spans_s(self, times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Return from when each reading counts as slow, and how long it stands: 0 s if not slow."""
        from_s, valid_s = times_s.copy(), np.zeros(len(times_s))
        if self._interval_s:
            if self._interval_s > _SLOW_INTERVAL_S:
                valid_s[:] = _VALID_INTERVALS * self._interval_s
            return from_s, valid_s
        last_s = self._last.item(0)
        for at, (time_s, value) in enumerate(zip(times_s.tolist(), values.tolist(), strict=True)):
            if last_s == -math.inf:
                from_s[at], valid_s[at] = time_s + _SLOW_INTERVAL_S, _FIRST_VALID_S
            else:
                self._recent_intervals_s.append(time_s - last_s)
                # Apnoeas and dropouts are at most every other interval, so this passes over them.
                usual_s = statistics.median_low(self._recent_intervals_s)
                if usual_s > _SLOW_INTERVAL_S and not self._may_be_breath(usual_s, value):
                    valid_s[at] = _VALID_INTERVALS * usual_s
            last_s = time_s
        return from_s, valid_s

    def _may_be_breath(self, interval_s: float, ve: float) -> bool:
        """Say whether a row may be a single breath: a slow one, or one through a loose mask."""
        if self._role is not Role.VE:
            return False
        errors = np.abs(np.array(self._recent_intervals_s) / interval_s - 1)
        if np.mean(errors <= _EVEN_TOLERANCE) < _LEAST_EVEN_SHARE:
            return True
        return interval_s <= _LONGEST_USUAL_BREATH_S and ve * interval_s / 60 <= _LARGEST_BREATH_L


class _UpdateClock:
    """Recognises slow readings that a recorder has repeated at a faster rate.

    Their value changes only at multiples of one long period. A value that is merely steady changes
    at any time.
    """

    def __init__(self, role: Role, interval_s: float) -> None:
        self._shortest_s, step_s = _SLOW_INTERVAL_S, _DISPLAY_STEP_S
        if role is Role.VE:
            self._shortest_s, step_s = _SLOW_BREATH_S + _CLOCK_TOLERANCE_S, 2 * _CLOCK_TOLERANCE_S
        self._step_s = max(step_s, interval_s)
        self._value = math.nan
        self._changed_s = math.nan
        self._period_s = math.inf
        self._chance = 1.0  # that so many changes in a row would fit the period by accident
        self._levels: set[float] = set()
        self._has_risen = self._has_fallen = False

    def push(self, times_s: Floats, values: Floats) -> NDArray[np.bool_]:
        """Flag the readings that are known to be repeats of slow ones."""
        is_change = values != np.concatenate(([self._value], values))[:-1]
        flags = [self._is_found]
        for time_s, value in zip(
            times_s[is_change].tolist(), values[is_change].tolist(), strict=True
        ):
            self._note_change(time_s - self._changed_s, value)
            self._changed_s, self._value = time_s, value
            flags.append(self._is_found)
        return np.array(flags)[np.cumsum(is_change)]

    @property
    def _is_found(self) -> bool:
        # A steady drift, or a swing between two levels, may change evenly by itself.
        wanders = self._has_risen and self._has_fallen and len(self._levels) >= _FEWEST_LEVELS
        return wanders and self._chance < _MOST_CHANCE

    def _note_change(self, since_s: float, value: float) -> None:
        if math.isnan(since_s) or since_s <= self._shortest_s:
            self._restart(math.inf)
        elif abs(math.remainder(since_s, self._period_s)) > _CLOCK_TOLERANCE_S:
            self._restart(since_s)
        else:
            self._chance *= min(1.0, self._step_s / self._period_s)
            self._has_risen |= value > self._value
            self._has_fallen |= value < self._value
            if len(self._levels) < _FEWEST_LEVELS:
                self._levels.add(value)

    def _restart(self, period_s: float) -> None:
        self._period_s, self._chance = period_s, 1.0
        self._levels.clear()
        self._has_risen = self._has_fallen = False
