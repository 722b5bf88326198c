"""Find the QRS complexes in an ECG, count the beats, and clean the heart rate."""

from dsp._cardiac.beat_count import BeatCounter
from dsp._cardiac.heart_rate import RateCleaner, is_erratic
from dsp._cardiac.qrs import LOWEST_ECG_RATE_HZ, QRS_LAG_S, SHAPE_SAMPLES, QrsDetector
from dsp._cardiac.qrs_filters import RATE_HZ

__all__ = [
    "LOWEST_ECG_RATE_HZ",
    "QRS_LAG_S",
    "RATE_HZ",
    "SHAPE_SAMPLES",
    "BeatCounter",
    "QrsDetector",
    "RateCleaner",
    "is_erratic",
]
