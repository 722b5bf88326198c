"""Simulate wearers whose true breathing is known, and the devices that they wear.

A `Scenario` says what a wearer does, and `Sensors` gives the signals. `write_recording` saves them
as a file. A `SimulatedDevice` sends them as a real device's bytes, in memory through a `Bench`, or
on a port through `played`. `reference_runs` marks the PB in the true ventilation.
"""

from devices._simulator.bench import Bench, SimulatedDevice
from devices._simulator.recorder import is_simulated, truth_path, write_recording
from devices._simulator.reference import MarkedRun, reference_runs
from devices._simulator.scenario import SCENARIOS, Feedback, Scenario, Spell
from devices._simulator.sensors import Sensors
from devices._simulator.team import simulated_team
from devices._simulator.virtual_time import now_s, virtually
from devices._simulator.wearer import SimulatedWearer
from devices._simulator.wire import ANY_PORT, played

__all__ = [
    "ANY_PORT",
    "SCENARIOS",
    "Bench",
    "Feedback",
    "MarkedRun",
    "Scenario",
    "Sensors",
    "SimulatedDevice",
    "SimulatedWearer",
    "Spell",
    "is_simulated",
    "now_s",
    "played",
    "reference_runs",
    "simulated_team",
    "truth_path",
    "virtually",
    "write_recording",
]
