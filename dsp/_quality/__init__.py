"""Find the faults of a waveform: missing, frozen, flat, clipped, moving, hum or noise."""

from dsp._quality.freeze import FreezeGuard
from dsp._quality.labels import Quality, QualityLabeller

__all__ = ["FreezeGuard", "Quality", "QualityLabeller"]
