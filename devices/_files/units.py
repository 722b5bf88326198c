"""From the units that files use to those of each role."""

import numpy as np

from devices.samples import Role, _Floats

_LONGEST_RR_S = 10.0  # a larger typical interval is in milliseconds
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
}


def rr_per_second(intervals: _Floats) -> float:
    """1 for RR intervals in seconds, and 1000 for milliseconds: no heart confuses the two."""
    real = intervals[intervals > 0]
    return 1.0 if len(real) and np.median(real) < _LONGEST_RR_S else 1000.0


def doubt(role: Role, unit: str) -> str:
    """A warning, for the roles whose values would not show that their unit was mistaken."""
    if unit and role in (Role.ALTITUDE, Role.PRESSURE) and unit not in _FACTORS[role]:
        taken = "m" if role is Role.ALTITUDE else "hPa"
        return f"{unit!r} is no unit of {role} that pbwatch knows, and is read as {taken}"
    return ""


class Converter:
    """For one channel. Where the values show their unit, the first that are there settle it."""

    def __init__(self, role: Role, unit: str) -> None:
        self._role = role
        self._factor = (
            None if role in (Role.RR, Role.SPO2) else _FACTORS.get(role, {}).get(unit, 1.0)
        )

    def __call__(self, values: _Floats) -> _Floats:
        if self._factor is None and len(real := values[values > 0]):
            if self._role is Role.RR:
                self._factor = 1000 / rr_per_second(real)
            else:  # a spreadsheet keeps 97 % as 0.97
                self._factor = 100.0 if 0.4 < np.median(real) <= 1 else 1.0
        return values if self._factor in (None, 1.0) else np.round(values * (self._factor or 1), 9)
