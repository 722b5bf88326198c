"""Convert values from the units that files use to the unit of each role."""

import re

import numpy as np

from devices._files.options import SECONDS_PER_UNIT
from devices.samples import Role, _Floats

_TIME_SPELLINGS = {
    "s": ("sec", "secs", "second", "seconds"),
    "ms": ("msec", "millis", "millisec", "millisecond", "milliseconds"),
    "us": ("µs", "μs", "usec", "micros", "microsecond", "microseconds"),
    "min": ("mins", "minute", "minutes"),
    "h": ("hr", "hrs", "hour", "hours"),
    "d": ("day", "days"),
}
TIME_UNITS = {unit: unit for unit in SECONDS_PER_UNIT} | {
    word: unit for unit, words in _TIME_SPELLINGS.items() for word in words
}
"""The key in SECONDS_PER_UNIT of each way to spell a unit of time."""
_OTHER_UNIT = re.compile(
    r"[(\[].*[)\]]|%|[muµμ]?v(olts?)?|[mk]?g|m?l|[bmr]pm|hz|n|w(att)?|a\.?u\.?|cmh2o"
    r"|.*/\s?(min|m|s|sec|h)|[hms]+:[hms:.,z0]+"
)
_LONGEST_RR_S = 10.0  # a larger typical interval is in milliseconds
_LOWEST_SPO2_FRACTION = 0.4  # a spreadsheet keeps 97 % as 0.97
_FACTORS = {
    Role.ALTITUDE: {
        **dict.fromkeys(("m", "meters", "metres", "meter", "metre", "masl"), 1.0),
        **{"ft": 0.3048, "feet": 0.3048, "km": 1000.0},
    },
    Role.PRESSURE: {
        **dict.fromkeys(("hpa", "mbar", "mb"), 1.0),
        **{"pa": 0.01, "kpa": 10.0, "bar": 1000.0, "atm": 1013.25, "psi": 68.94757},
        **{"mmhg": 1.333224, "torr": 1.333224, "inhg": 33.86389},
    },
    Role.VE: {"l/s": 60.0, "ml/min": 0.001},
    Role.HR: {"hz": 60.0},
    Role.BREATHING_RATE: {"hz": 60.0},
}


def is_unit(text: str) -> bool:
    """Return whether the text in a header's cell is a unit, and not a name or a part of one."""
    if text == "HR":  # only hr is hours
        return False
    text = text.lower()
    is_known = text in TIME_UNITS or any(text in factors for factors in _FACTORS.values())
    return is_known or bool(_OTHER_UNIT.fullmatch(text))


def rr_per_second(intervals: _Floats) -> float:
    """Return 1 if RR intervals are in seconds, or 1000 if they are in milliseconds.

    Their size shows which, since no heart rate is plausible in both units.
    """
    real = intervals[intervals > 0]
    return 1.0 if len(real) and np.median(real) < _LONGEST_RR_S else 1000.0


def unknown_unit_warning(role: Role, unit: str) -> str:
    """Return a warning if an altitude or a pressure is in an unknown unit, or else "".

    Only these roles need it, because their values would not show that the unit was mistaken.
    """
    if unit and role in (Role.ALTITUDE, Role.PRESSURE) and unit not in _FACTORS[role]:
        taken = "m" if role is Role.ALTITUDE else "hPa"
        return f"{unit!r} is no unit of {role} that pbwatch knows, and is read as {taken}"
    return ""


class Converter:
    """Converts one channel's values to its role's unit.

    For RR intervals and SpO2, the first positive values show the unit, whatever the file states.
    """

    def __init__(self, role: Role, unit: str) -> None:
        self._role = role
        self._factor: float | None = None
        if role not in (Role.RR, Role.SPO2):
            self._factor = _FACTORS.get(role, {}).get(unit, 1.0)

    def __call__(self, values: _Floats) -> _Floats:
        if self._factor is None:
            self._factor = self._factor_from(values[values > 0])
        if self._factor is None or self._factor == 1:
            return values
        return np.round(values * self._factor, 9)

    def _factor_from(self, positive: _Floats) -> float | None:
        """Return the factor that the size of these values shows, or None if there are none."""
        if not len(positive):
            return None
        if self._role is Role.RR:
            return 1000 / rr_per_second(positive)
        is_fraction = _LOWEST_SPO2_FRACTION < np.median(positive) <= 1
        return 100.0 if is_fraction else 1.0
