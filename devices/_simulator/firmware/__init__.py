"""The devices' side of each protocol, for a simulated wearer. No I/O."""

from devices._simulator.firmware.base import Firmware, Output
from devices._simulator.firmware.registry import FIRMWARE

__all__ = ["FIRMWARE", "Firmware", "Output"]
