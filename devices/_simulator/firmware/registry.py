"""List the simulated firmware of each kind of device."""

from devices._simulator.firmware import belts, oximeters, straps
from devices._simulator.firmware.base import Firmware

FIRMWARE: dict[str, type[Firmware]] = {
    "bitalino": belts.Bitalino,
    "zephyr": belts.Zephyr,
    "lines": belts.Lines,
    "polar-h10": straps.Polar,
    "movesense": straps.Movesense,
    "heart-rate": straps.HeartRate,
    "oximeter": oximeters.Oximeter,
    "nonin": oximeters.Nonin,
    "berrymed": oximeters.BerryMed,
    "cms50": oximeters.Cms50,
    "o2ring": oximeters.O2Ring,
}
