"""Make a simulated team that wears a mix of devices."""

from dataclasses import replace

from devices._protocols import parse_device
from devices._simulator.bench import SimulatedDevice
from devices._simulator.scenario import SCENARIOS, Scenario, Spell
from devices._simulator.sensors import Sensors

_BELTS = (
    "bitalino:{port},a1=thorax,a2=abdomen,a3=ecg",
    "zephyr:{port}",
    "lines:{port},rate=50,columns=thorax+abdomen",
)
_SERIAL_OXIMETERS = ("nonin:{port}", "berrymed:{port}", "cms50:{port}")
_BLE_OXIMETERS = ("o2ring:{name}", "oximeter:{name}")
_STRAPS = ("polar-h10:{name}", "heart-rate:{name}", "movesense:{name}")
_OUTAGE_S = (20.0, 40.0)
_LOW_BATTERY_PERCENT = 12


def simulated_team(size: int, seed: int, with_ble: bool) -> dict[str, list[SimulatedDevice]]:
    """Return each simulated wearer's devices, by the wearer's name.

    Every third wearer has episodes of PB, the first wearer from the start. The second wearer's
    oximeter is unplugged for a while, and one of the third wearer's batteries is low.
    """
    team = {}
    for place in range(size):
        name = f"simulated-{place + 1:0{len(str(size))}}"
        sensors = Sensors(_scenario(place, seed))
        devices = [
            SimulatedDevice(
                parse_device(text.format(port=f"/simulated/{place + 1}", name=name)),
                sensors,
                battery_percent=95 - 9 * place % 50,
            )
            for text in _device_texts(place, with_ble)
        ]
        if place == 1:
            devices[1].outage_s = _OUTAGE_S
        if place == 2:
            devices[-1].battery_percent = _LOW_BATTERY_PERCENT
        team[name] = devices
    return team


def _scenario(place: int, seed: int) -> Scenario:
    """Return the scenario of the wearer at this place in the team. Each differs a little."""
    start_s = 40 * place % 600
    spell = Spell(start_s, start_s + 510, cycle_s=18 + place % 7, depth=1.3)
    return replace(
        SCENARIOS["altitude"],
        spells=(spell,) if place % 3 == 0 else (),
        breaths_per_min=18 + place % 4,
        hr_bpm=62 + 7 * place % 25,
        spo2=76 + 5 * place % 12,
        seed=seed + place,
    )


def _device_texts(place: int, with_ble: bool) -> list[str]:
    """Choose a wearer's belts and oximeter. With BLE, belts that have no ECG get a strap too."""
    oximeters = _SERIAL_OXIMETERS + _BLE_OXIMETERS if with_ble else _SERIAL_OXIMETERS
    belts = _BELTS[place % 3]
    texts = [belts, oximeters[-(place + place // 3) % len(oximeters)]]
    if with_ble and belts.startswith("lines"):
        texts.append(_STRAPS[place // 3 % 3])
    return texts
