"""Calibrate respiratory inductance plethysmography (RIP) belts, to turn them into litres."""

from dsp._respiration import Calibration

__all__ = ["Calibration"]
