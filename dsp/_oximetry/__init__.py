"""Tell real readings of SpO2 from a device's codes, and count desaturations."""

from dsp._oximetry.desaturation import LONGEST_FALL_S, ROUNDING, DesaturationCounter, is_saturation

__all__ = ["LONGEST_FALL_S", "ROUNDING", "DesaturationCounter", "is_saturation"]
