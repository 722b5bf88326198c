"""The calibration of breathing belts, which turns their signal into litres."""

from dsp._respiration import Calibration

__all__ = ["Calibration"]
