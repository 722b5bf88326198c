"""What a pipeline reports. docs/reference/events.md describes each field."""

from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

from dsp import WindowFeatures
from streamer.thresholds import Thresholds

__all__ = [
    "Alert",
    "AlertKind",
    "AlertState",
    "Basis",
    "ClearedBy",
    "Criteria",
    "Criterion",
    "Episode",
    "Event",
    "Pattern",
    "Priority",
    "Settings",
    "Summary",
    "Troughs",
    "Verdict",
    "Window",
]


class Verdict(StrEnum):
    PB = "pb"
    NO_PB = "no_pb"
    UNKNOWN = "unknown"


class Basis(StrEnum):
    BELT = "belt"
    FLOW = "flow"
    VE = "ve"
    ACCEL = "accel"
    ECG = "ecg"
    RR = "rr"
    SPO2 = "spo2"


class Pattern(StrEnum):
    """What an episode looks like, by its cycles alone. It is no diagnosis."""

    HYPOXIC_EXERCISE = "hypoxic_exercise"
    ALTITUDE = "altitude"
    CHEYNE_STOKES = "cheyne_stokes"
    EXERCISE_OSCILLATION = "exercise_oscillation"
    LONG_CYCLE = "long_cycle"
    OBSTRUCTIVE = "obstructive"


class Troughs(StrEnum):
    CENTRAL = "central"
    OBSTRUCTIVE = "obstructive"
    MIXED = "mixed"


class AlertKind(StrEnum):
    PB = "pb"
    LOW_SPO2 = "low_spo2"
    LONG_PAUSE = "long_pause"
    HIGH_PULSE = "high_pulse"
    FAST_BREATHING = "fast_breathing"
    SIGNAL_LOST = "signal_lost"
    DEVICE_LOST = "device_lost"
    LOW_BATTERY = "low_battery"
    BROKER_LOST = "broker_lost"
    STORAGE = "storage"
    MONITORING_GAP = "monitoring_gap"
    STATION_CONFLICT = "station_conflict"
    STATION_LOST = "station_lost"


class AlertState(StrEnum):
    RAISED = "raised"
    ACKNOWLEDGED = "acknowledged"
    CLEARED = "cleared"


class ClearedBy(StrEnum):
    """Why an alert ended. Only `RECOVERY` says that its cause has passed."""

    RECOVERY = "recovery"
    SIGNAL_LOST = "signal_lost"
    AWAY = "away"
    END_OF_MONITORING = "end_of_monitoring"


class Priority(StrEnum):
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"


@dataclass(frozen=True, kw_only=True)
class Window:
    type: ClassVar[str] = "window"
    start: int
    end: int
    state: Verdict
    score: float | None
    basis: Basis | None
    reason: str | None
    usable: float
    cycle_s: float | None
    depth: float | None
    breaths_per_min: float | None
    hr_bpm: float | None
    spo2: float | None
    features: WindowFeatures
    ve_l_min: float | None = None
    borne_out_by: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Alert:
    type: ClassVar[str] = "alert"
    id: str
    kind: AlertKind
    state: AlertState
    priority: Priority
    t: float
    onset: float
    message: str
    device: str | None = None
    signal: str | None = None
    repeat: int = 0
    raised_t: float | None = None
    cleared_by: ClearedBy | None = None


@dataclass(frozen=True, kw_only=True)
class Episode:
    start: float
    end: float
    cycles: int
    cycle_s: float
    deep_cycles: int
    basis: Basis | None = None
    pattern: Pattern | None = None
    depth: float | None = None
    pause_s: float | None = None
    loop_gain: float | None = None
    spo2_delay_s: float | None = None
    troughs: Troughs | None = None


@dataclass(frozen=True)
class Criterion:
    """`met` is None where the recording cannot be held to the rule."""

    met: bool | None
    value: float | None
    detail: str


@dataclass(frozen=True)
class Criteria:
    aasm_cheyne_stokes: Criterion
    corra: Criterion
    leite: Criterion


@dataclass(frozen=True, kw_only=True)
class Settings:
    window_s: int
    step_s: int
    cycle_range_s: tuple[float, float]
    roles: tuple[str, ...]
    volume_units: str | None
    altitude_m: float | None
    thorax_weight: float | None = None
    thresholds: Thresholds | None = None


@dataclass(frozen=True, kw_only=True)
class Summary:
    type: ClassVar[str] = "summary"
    duration_s: float
    usable_s: float
    pb_s: float
    pb_cycles: int
    pb_cycles_strict: int
    pbi: float | None
    odi4: float | None
    score: float | None
    episodes: tuple[Episode, ...]
    version: str
    settings: Settings
    criteria: Criteria | None = None
    spo2: float | None = None
    spo2_lowest: float | None = None
    hr_bpm: float | None = None

    @property
    def _is_judged(self) -> bool:
        return bool(self.episodes) or self.score is not None


Event = Window | Alert | Summary
