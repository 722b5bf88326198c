"""Simulate the device's side of each protocol: answer commands and encode samples, with no I/O."""

from devices._simulator.firmware.base import Firmware, Output
from devices._simulator.firmware.registry import FIRMWARE

__all__ = ["FIRMWARE", "Firmware", "Output"]
