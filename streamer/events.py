"""The events that a pipeline returns. docs/reference/events.md describes their JSON.

Times are in seconds from the start of the recording. A value that is missing is None.
"""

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
    """Whether a window shows periodic breathing. Without enough signal, it is unknown."""

    PB = "pb"
    NO_PB = "no_pb"
    UNKNOWN = "unknown"


class Basis(StrEnum):
    """The kind of signal that a verdict rests on."""

    BELT = "belt"
    FLOW = "flow"
    VE = "ve"
    """Ventilation, as a metabolic cart gives it for each breath."""
    ACCEL = "accel"
    """Respiration derived from a chest strap's acceleration."""
    ECG = "ecg"
    """The pulse and ECG-derived respiration (EDR)."""
    RR = "rr"
    """The pulse alone, from RR intervals or from a device's heart rate."""
    SPO2 = "spo2"


class Pattern(StrEnum):
    """What an episode looks like. It is no diagnosis.

    A name mentions altitude or exercise only if the recording has evidence of it.
    """

    HYPOXIC_EXERCISE = "hypoxic_exercise"
    ALTITUDE = "altitude"
    CHEYNE_STOKES = "cheyne_stokes"
    EXERCISE_OSCILLATION = "exercise_oscillation"
    LONG_CYCLE = "long_cycle"
    OBSTRUCTIVE = "obstructive"
    SHORT_CYCLE = "short_cycle"


class Troughs(StrEnum):
    """Whether two belts go still in an episode's troughs, or work against each other."""

    CENTRAL = "central"
    OBSTRUCTIVE = "obstructive"
    MIXED = "mixed"


class AlertKind(StrEnum):
    """What an alert is about. docs/reference/alerts.md gives the rule of each kind."""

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
    """Where an alert stands. It keeps its id through all three states."""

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
    """How urgent an alert is. A low one rings no bell."""

    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"


@dataclass(frozen=True, kw_only=True)
class Window:
    """The verdict on 6 minutes of a recording. A new window begins every 90 s."""

    type: ClassVar[str] = "window"
    start: int
    end: int
    state: Verdict
    score: float | None
    """The evidence for PB, from 0 to 1. It is 0.5 or more exactly when the window is PB."""
    basis: Basis | None
    reason: str | None
    """Why the window is unknown, and what to do."""
    usable: float
    """The share of the window for which the primary signal was usable."""
    cycle_s: float | None
    """The mean length of the cycles, if the window is PB."""
    depth: float | None
    """(peak − low) / (peak + low) of ventilation, which is 1 with pauses."""
    breaths_per_min: float | None
    hr_bpm: float | None
    spo2: float | None
    features: WindowFeatures
    """The spectra, coherence and entropies of Garde et al. 2015."""
    ve_l_min: float | None = None
    """Mean ventilation, if the belts are calibrated in litres."""
    borne_out_by: tuple[str, ...] = ()
    """The surrogate signals that corroborate PB: "pulse", "shape" (which is EDR) and "spo2"."""


@dataclass(frozen=True, kw_only=True)
class Alert:
    """One change of an alert: it was raised, raised again, acknowledged or cleared."""

    type: ClassVar[str] = "alert"
    id: str
    """It is the same for every change of one alert, and in every replay."""
    kind: AlertKind
    state: AlertState
    priority: Priority
    t: float
    """When this change was decided, from samples up to then only."""
    onset: float
    """When the condition began."""
    message: str
    """For people to read. Its wording may change."""
    device: str | None = None
    """The device that it is about, if it is about one."""
    signal: str | None = None
    """The signal that is lost, if that is not the main one."""
    repeat: int = 0
    """How often a live station has repeated it. It is 0 when its rule raises it."""
    raised_t: float | None = None
    """When it was last raised. A reminder keeps this time."""
    cleared_by: ClearedBy | None = None


@dataclass(frozen=True, kw_only=True)
class Episode:
    """An unbroken stretch of periodic breathing. Its measures are medians over its cycles."""

    start: float
    end: float
    cycles: int
    cycle_s: float
    """The mean length of a cycle."""
    deep_cycles: int
    """The cycles that are deep enough to count in the PB index."""
    basis: Basis | None = None
    pattern: Pattern | None = None
    depth: float | None = None
    """(peak − low) / (peak + low) of ventilation."""
    pause_s: float | None = None
    """The length of a cycle's apnoea, if most cycles have one."""
    loop_gain: float | None = None
    """Estimated from the share of a cycle that its pause takes."""
    spo2_delay_s: float | None = None
    """From the middle of a trough to the next lowest SpO2."""
    troughs: Troughs | None = None


@dataclass(frozen=True)
class Criterion:
    """Whether a recording meets one published rule. It is no diagnosis."""

    met: bool | None
    """None if the rule cannot be applied to this recording, or if its signals cannot decide it."""
    value: float | None
    """The measure that the rule sets a threshold for."""
    detail: str
    """The finding in words."""

    @property
    def _outcome(self) -> str:
        return {True: "met", False: "not met", None: "undecided"}[self.met]


@dataclass(frozen=True)
class Criteria:
    """The published rules for Cheyne-Stokes breathing and for oscillation during exercise."""

    aasm_cheyne_stokes: Criterion
    """Its value is the number of events an hour that are central or, unless it is met, may be."""
    corra: Criterion
    """Its value is the share of the exercise that oscillates."""
    leite: Criterion
    """Its value is the amplitude of the oscillation, in L/min."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings with which a recording was processed."""

    window_s: int
    step_s: int
    cycle_range_s: tuple[float, float]
    roles: tuple[str, ...]
    """The channels that were used, best first."""
    volume_units: str | None
    """"litres", "relative", or for breath-by-breath ventilation "as recorded"."""
    altitude_m: float | None
    thorax_weight: float | None = None
    """The last K in K × thorax + abdomen, for two belts."""
    thresholds: Thresholds | None = None


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The totals of one wearer's recording. It is the last event."""

    type: ClassVar[str] = "summary"
    duration_s: float
    usable_s: float
    """How much of the recording had a usable signal."""
    pb_s: float
    """The time spent in episodes."""
    pb_cycles: int
    """The number of deep cycles."""
    pb_cycles_strict: int
    """The number of cycles whose trough lasts over 5 s, as Garde et al. 2015 require."""
    pbi: float | None
    """The PB index: deep cycles for each hour of usable signal."""
    odi4: float | None
    """The oxygen desaturation index: falls of 4 points or more, for each hour of usable SpO2."""
    score: float | None
    """The mean score of the windows that are not unknown."""
    episodes: tuple[Episode, ...]
    version: str
    settings: Settings
    criteria: Criteria | None = None
    spo2: float | None = None
    """The mean."""
    spo2_lowest: float | None = None
    """The lowest mean over 10 s."""
    hr_bpm: float | None = None
    """The mean."""
    bases: tuple[Basis, ...] = ()
    """The kinds of signal that the windows' verdicts rest on, commonest first."""

    @property
    def _is_judged(self) -> bool:
        return bool(self.episodes) or self.score is not None


Event = Window | Alert | Summary
"""Whatever a pipeline returns."""
