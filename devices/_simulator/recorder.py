"""Write a simulated wearer's signals as an EDF+ file, with the true events in a file beside it."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np

from devices._simulator.reference import reference_runs
from devices._simulator.scenario import Scenario
from devices._simulator.wearer import SimulatedWearer
from devices.samples import Role


class _Sensor(NamedTuple):
    """Describes one signal of the file."""

    label: str
    rate_hz: int
    unit: str
    physical_range: tuple[float, float]


# Each range makes one digital step a round number.
_SENSORS = {
    Role.THORAX: _Sensor("Thorax", 50, "au", (-32.768, 32.767)),
    Role.ABDOMEN: _Sensor("Abdomen", 50, "au", (-32.768, 32.767)),
    Role.ECG: _Sensor("ECG", 250, "mV", (-32.768, 32.767)),
    Role.SPO2: _Sensor("SpO2", 1, "%", (-327.68, 327.67)),
    Role.ALTITUDE: _Sensor("Altitude", 1, "m", (-16384, 16383.5)),
}
_BLOCK_S = 600
_EQUIPMENT = "pbwatch_simulate"


def truth_path(recording: Path) -> Path:
    """Return the path of the JSON file that holds a simulated recording's true events."""
    return recording.with_suffix(".truth.json")


def is_simulated(path: Path) -> bool:
    """Return whether `write_recording` made this file."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _EQUIPMENT.encode() in file.read(256)


def write_recording(scenario: Scenario, path: Path) -> None:
    """Simulate a scenario, and write its EDF+ file and its truth file."""
    wearer = SimulatedWearer(scenario)
    roles = [role for role in _SENSORS if role is not Role.ALTITUDE or scenario.climb_m_per_h]
    edfio.Edf(
        [_record(wearer, role) for role in roles],
        patient=edfio.Patient(name="Simulated"),
        recording=edfio.Recording(equipment_code=_EQUIPMENT),
        annotations=(),
    ).write(path)
    truth_path(path).write_text(_truth(wearer), encoding="utf-8", newline="\n")


def _record(wearer: SimulatedWearer, role: Role) -> edfio.EdfSignal:
    """Render one sensor's whole signal, a block at a time to save memory."""
    label, rate_hz, unit, (low, high) = _SENSORS[role]
    digital = np.empty(int(wearer.scenario.duration_s) * rate_hz, np.int16)
    for first in range(0, len(digital), _BLOCK_S * rate_hz):
        block = digital[first : first + _BLOCK_S * rate_hz]
        values = wearer.render(role, np.arange(first, first + len(block)) / rate_hz)
        block[:] = np.round(np.clip(values, low, high) * 32767 / high)
    return edfio.EdfSignal.from_digital(
        digital,
        rate_hz,
        label=label,
        transducer_type="simulated",
        physical_dimension=unit,
        physical_range=(low, high),
    )


def _truth(wearer: SimulatedWearer) -> str:
    """Return the scenario and the true events as JSON, one key a line."""
    scenario = asdict(wearer.scenario)
    episodes = [
        {**spell, "troughs_s": troughs_s.round(1).tolist()}
        for spell, troughs_s in zip(scenario.pop("spells"), wearer.troughs_s, strict=True)
    ]
    truth = {
        "simulated": True,
        "scenario": scenario,
        "episodes": episodes,
        "strict_runs": [asdict(run) for run in reference_runs(wearer, strict=True)],
        "deep_runs": [asdict(run) for run in reference_runs(wearer, strict=False)],
        "breaths_s": wearer.breaths_s.round(2).tolist(),
        "beats_s": wearer.beats_s[wearer.beats_s < scenario["duration_s"]].round(3).tolist(),
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in truth.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
