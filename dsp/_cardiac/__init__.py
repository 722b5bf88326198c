"""Find the QRS complexes in an ECG, and remove false and missed beats from the heart rate."""

from dsp._cardiac.heart_rate import RateCleaner, is_erratic
from dsp._cardiac.qrs import LOWEST_ECG_RATE_HZ, QRS_LAG_S, SHAPE_SAMPLES, QrsDetector
from dsp._cardiac.qrs_filters import RATE_HZ

__all__ = [
    "LOWEST_ECG_RATE_HZ",
    "QRS_LAG_S",
    "RATE_HZ",
    "SHAPE_SAMPLES",
    "QrsDetector",
    "RateCleaner",
    "is_erratic",
]
