"""The limits of the alerts about a wearer. docs/reference/alerts.md gives each one's rule."""

from dataclasses import dataclass, fields, replace

__all__ = ["Thresholds"]

_RANGES = {
    "spo2_floor": (40, 100),
    "spo2_drop": (2, 50),
    "spo2_decline": (2, 50),
    "pause_s": (10, 170),
    "pulse_bpm": (40, 250),
    "breaths_per_min": (8, 90),
    "high_for_s": (60, 7200),
}


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """The limits at which a wearer's vital signs raise alerts. One out of range is a ValueError."""

    spo2_floor: float | None = None
    """SpO2 under this percentage raises a high alert. By default it depends on the altitude."""
    spo2_drop: float | None = None
    """SpO2 may fall this many points under its baseline. By default it depends on the altitude."""
    spo2_decline: float = 6.0
    """A steady decline of this many points over three hours raises an alert."""
    pause_s: float = 45.0
    """A pause in breathing of this length raises an alert, if SpO2 or the pulse also falls."""
    pulse_bpm: float = 110.0
    """A resting pulse above this is high."""
    breaths_per_min: float = 30.0
    """A resting breathing rate above this is high."""
    high_for_s: float = 900.0
    """How long the pulse or the breathing rate must stay high."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value, (low, high) = getattr(self, field.name), _RANGES[field.name]
            if value is not None and not low <= value <= high:
                raise ValueError(f"{field.name} must be from {low} to {high}, not {value:g}")


def _with(thresholds: Thresholds, name: str, value: float) -> Thresholds:
    """Return a copy with one threshold changed, by a name that a user gave."""
    if name not in _RANGES:
        raise ValueError(f"{name!r} is no threshold. Choose from: {', '.join(_RANGES)}")
    return replace(thresholds, **{name: value})
