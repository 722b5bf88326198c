"""Write a synthetic wearer as an EDF+ file, with the truth beside it."""

import json
from dataclasses import asdict
from pathlib import Path

import edfio
import numpy as np

from devices._simulator.scenario import Scenario
from devices._simulator.wearer import SimulatedWearer
from devices.samples import Role

# Label, rate in Hz, unit and range of each sensor. A step of each range is a round number.
_SENSORS = {
    Role.THORAX: ("Thorax", 50, "au", (-32.768, 32.767)),
    Role.ABDOMEN: ("Abdomen", 50, "au", (-32.768, 32.767)),
    Role.ECG: ("ECG", 250, "mV", (-32.768, 32.767)),
    Role.SPO2: ("SpO2", 1, "%", (-327.68, 327.67)),
    Role.ALTITUDE: ("Altitude", 1, "m", (-16384, 16383.5)),
}
_BLOCK_S = 600
_EQUIPMENT = "pbwatch_simulate"


def truth_path(recording: Path) -> Path:
    return recording.with_suffix(".truth.json")


def is_simulated(path: Path) -> bool:
    """Whether `write_recording` made this file."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _EQUIPMENT.encode() in file.read(256)


def write_recording(scenario: Scenario, path: Path) -> None:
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
    scenario = asdict(wearer.scenario)
    episodes = [
        {**spell, "troughs_s": troughs_s.round(1).tolist()}
        for spell, troughs_s in zip(scenario.pop("spells"), wearer.troughs_s, strict=True)
    ]
    truth = {
        "simulated": True,
        "scenario": scenario,
        "episodes": episodes,
        "breaths_s": wearer.breaths_s.round(2).tolist(),
        "beats_s": wearer.beats_s[wearer.beats_s < scenario["duration_s"]].round(3).tolist(),
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in truth.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
