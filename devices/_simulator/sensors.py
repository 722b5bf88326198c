"""Give the reading of any sensor on a simulated wearer, at any time."""

from functools import cached_property

import numpy as np

from devices._simulator.scenario import Scenario
from devices._simulator.wearer import SimulatedWearer
from devices.samples import Role, _Floats

_ACCEL_G_PER_BREATH = 0.02
_AT_REST_G = {Role.ACCEL_X: 0.2, Role.ACCEL_Y: 0.0, Role.ACCEL_Z: 0.98}
_FLOW_STEP_S = 0.01
_BREATH_L = 0.5
_STEADY = {Role.ALTITUDE: 5000.0, Role.PRESSURE: 554.0}


class Sensors:
    """Reads a simulated wearer's sensors.

    The scenario repeats, so a whole night takes no more memory than the scenario does once.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._wearer = SimulatedWearer(scenario)
        self._period_s = scenario.duration_s
        beats_s = self._wearer.beats_s
        self._beats_s, self._rr_ms = beats_s[1:], 1000 * np.diff(beats_s)

    def read(self, role: Role, times_s: _Floats) -> _Floats:
        """Return one role's values at these times."""
        wearer, times_s = self._wearer, times_s % self._period_s
        match role:
            case Role.VOLUME:
                return wearer.render(Role.ABDOMEN, times_s)
            case Role.FLOW:
                change = wearer.volume(times_s + _FLOW_STEP_S) - wearer.volume(times_s)
                return change / _FLOW_STEP_S + 0.01 * wearer.render(Role.ECG, times_s)
            case Role.VE:
                return _BREATH_L * wearer.scenario.breaths_per_min * wearer.drive(times_s)
            case Role.RR:
                return np.interp(times_s, self._beats_s, self._rr_ms)
            case Role.HR:
                return np.round(60_000 / self.read(Role.RR, times_s))
            case Role.BREATHING_RATE:
                return np.full(len(times_s), float(wearer.scenario.breaths_per_min))
            case _ if role in _AT_REST_G:
                return _AT_REST_G[role] + _ACCEL_G_PER_BREATH * wearer.render(Role.THORAX, times_s)
            case _ if role in _STEADY:
                return np.full(len(times_s), _STEADY[role])
        return wearer.render(role, times_s)

    def table(self, roles: tuple[Role, ...], times_s: _Floats) -> _Floats:
        """Return the values at these times, with a column for each role."""
        return np.column_stack([self.read(role, times_s) for role in roles])

    def oximetry(self, times_s: _Floats) -> list[list[int]]:
        """Return SpO2 and pulse at each time. Each is held for a second, as on a display."""
        return [self._readings[int(time_s) % len(self._readings)] for time_s in times_s.tolist()]

    @cached_property
    def _readings(self) -> list[list[int]]:
        """SpO2 and pulse for each second of the scenario."""
        readings: list[list[int]]
        readings = self.table((Role.SPO2, Role.HR), np.arange(self._period_s)).astype(int).tolist()
        return readings

    def intervals_ms(self, start_s: float, end_s: float) -> list[float]:
        """Return the RR intervals of the beats between two times."""
        into_s = start_s % self._period_s
        first, last = np.searchsorted(self._beats_s, [into_s, into_s + end_s - start_s])
        return list(self._rr_ms[first:last])
