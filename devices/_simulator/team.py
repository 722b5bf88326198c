"""A simulated team on mixed devices."""

from dataclasses import replace

from devices._protocols import parse_device
from devices._simulator.bench import SimulatedDevice
from devices._simulator.scenario import SCENARIOS, Spell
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


def simulated_team(size: int, seed: int, with_ble: bool) -> dict[str, list[SimulatedDevice]]:
    """Every third wearer has spells of PB, the first from the start.

    The second wearer's oximeter is unplugged for a while, and the third's battery is low.
    """
    oximeters = _SERIAL_OXIMETERS + _BLE_OXIMETERS * with_ble
    team = {}
    for place in range(size):
        name = f"simulated-{place + 1:0{len(str(size))}}"
        start_s = 40 * place % 600
        sensors = Sensors(
            replace(
                SCENARIOS["altitude"],
                spells=(Spell(start_s, start_s + 510, 18 + place % 7, 1.3),) * (place % 3 == 0),
                breaths_per_min=18 + place % 4,
                hr_bpm=62 + 7 * place % 25,
                spo2=76 + 5 * place % 12,
                seed=seed + place,
            )
        )
        texts = [_BELTS[place % 3], oximeters[-(place + place // 3) % len(oximeters)]]
        if with_ble and texts[0].startswith("lines"):
            texts.append(_STRAPS[place // 3 % 3])
        team[name] = [
            SimulatedDevice(
                parse_device(text.format(port=f"/simulated/{place + 1}", name=name)),
                sensors,
                battery_percent=12 if place == 2 and at == len(texts) - 1 else 95 - 9 * place % 50,
                outage_s=_OUTAGE_S if (place, at) == (1, 1) else (0.0, 0.0),
            )
            for at, text in enumerate(texts)
        ]
    return team
