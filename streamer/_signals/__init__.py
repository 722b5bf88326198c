"""Step 1: turn a wearer's samples into 1 Hz series, and say how usable each one is."""

from streamer._signals.acceleration import AccelerometerSignal
from streamer._signals.altitude import ALTITUDE_RANGES
from streamer._signals.gaps import SHORT_GAP_S, LossChange
from streamer._signals.heart import HeartSignal, mean_pulse
from streamer._signals.history import History
from streamer._signals.kinds import ECG, RR_INTERVALS, LossAlarm, respiration_kinds
from streamer._signals.respiration import RespirationSignal
from streamer._signals.signal import LONGEST_ADVANCE_S, LONGEST_DELAY_S, Signal, SignalEvent
from streamer._signals.snapshot import Limits, Snapshot, Vitals, read_vitals, take_snapshot
from streamer._signals.usability import Problem, Usability
from streamer._signals.wearer_signals import SLOWEST_ACCELERATION_HZ, WearerSignals, choose_primary

__all__ = [
    "ALTITUDE_RANGES",
    "ECG",
    "LONGEST_ADVANCE_S",
    "LONGEST_DELAY_S",
    "RR_INTERVALS",
    "SHORT_GAP_S",
    "SLOWEST_ACCELERATION_HZ",
    "AccelerometerSignal",
    "HeartSignal",
    "History",
    "Limits",
    "LossAlarm",
    "LossChange",
    "Problem",
    "RespirationSignal",
    "Signal",
    "SignalEvent",
    "Snapshot",
    "Usability",
    "Vitals",
    "WearerSignals",
    "choose_primary",
    "mean_pulse",
    "read_vitals",
    "respiration_kinds",
    "take_snapshot",
]
