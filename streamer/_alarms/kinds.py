"""The table that defines every kind of alert.

A new kind needs a member of `events.AlertKind`, a row in `KINDS`, its name in events.schema.json,
and the rule that raises it.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from streamer.events import AlertKind, Priority


class About(Enum):
    """What an alert is about. That decides whose name it carries and how it is shown."""

    WEARER = auto()
    """The wearer's body: a physiological alarm."""
    EQUIPMENT = auto()
    """A wearer's sensor or device: a technical alarm."""
    STATION = auto()
    """The computer that monitors. The alert carries the station's name."""
    SUBSCRIBER = auto()
    """What a subscriber cannot see. The subscriber raises it, and it is never published."""


class VitalSign(NamedTuple):
    """A vital sign, as the reminder of an alert quotes it."""

    field: str
    """Its attribute of `Vitals`."""
    name: str
    unit: str = ""
    """The text that follows the number, with any space."""


_SPO2 = VitalSign("spo2", "SpO2", " %")
_LAST_RANK = 99


@dataclass(frozen=True, kw_only=True)
class KindInfo:
    """How one kind of alert is ranked, worded and handled."""

    about: About
    words: str
    """Its name in lists and counts, as in "2 low battery"."""
    priority: Priority = Priority.MEDIUM
    """Its priority, unless the rule that raises it gives another."""
    rank: int = _LAST_RANK
    """Its place among alerts of the same priority. The lowest is the most serious."""
    headline: str | None = None
    """What the view shows in place of the wearer's verdict. With None, the verdict stays."""
    short_headline: str | None = None
    """The headline for a narrow column."""
    report_phrase: str | None = None
    """How the report's finding counts it, as in "2 for a high pulse". With None, it does not."""
    vital_sign: VitalSign | None = None
    """The vital sign whose present value its reminders quote."""
    always_latches: bool = False
    """Whether it stays until acknowledged at any priority. Every high alert does."""
    escalates_without_spo2: bool = False
    """Whether it goes from medium to high while the wearer has no SpO2 reading."""
    is_explained_by_gap: bool = False
    """Whether a monitoring gap at its onset is given as its cause."""
    is_raised_afterwards: bool = False
    """Whether its cause is already over when it is raised."""


KINDS = {
    AlertKind.PB: KindInfo(
        about=About.WEARER,
        words="PB",
        priority=Priority.LOW,  # periodic breathing is normal at altitude
        rank=4,
    ),
    AlertKind.LOW_SPO2: KindInfo(
        about=About.WEARER,
        words="low spo2",
        rank=1,
        headline="LOW SpO2",
        short_headline="LOW SpO2",
        report_phrase="low SpO2",
        vital_sign=_SPO2,
    ),
    AlertKind.LONG_PAUSE: KindInfo(
        about=About.WEARER,
        words="long pause",
        priority=Priority.HIGH,
        rank=0,
        headline="LONG PAUSE",
        short_headline="PAUSE",
        report_phrase="a long pause in breathing",
        vital_sign=_SPO2,
    ),
    AlertKind.HIGH_PULSE: KindInfo(
        about=About.WEARER,
        words="high pulse",
        rank=2,
        headline="HIGH PULSE",
        short_headline="PULSE",
        report_phrase="a high pulse",
        vital_sign=VitalSign("hr_bpm", "pulse"),
    ),
    AlertKind.FAST_BREATHING: KindInfo(
        about=About.WEARER,
        words="fast breathing",
        rank=3,
        headline="FAST BREATHING",
        short_headline="FAST BR",
        report_phrase="fast breathing",
        vital_sign=VitalSign("breaths_per_min", "breathing rate"),
    ),
    AlertKind.SIGNAL_LOST: KindInfo(
        about=About.EQUIPMENT,
        words="signal lost",
        rank=5,
        headline="NO SIGNAL",
        short_headline="NO SIGNAL",
        report_phrase="a lost signal",
        escalates_without_spo2=True,
        is_explained_by_gap=True,
    ),
    AlertKind.DEVICE_LOST: KindInfo(
        about=About.EQUIPMENT, words="device lost", is_explained_by_gap=True
    ),
    AlertKind.LOW_BATTERY: KindInfo(
        about=About.EQUIPMENT, words="low battery", priority=Priority.LOW
    ),
    AlertKind.BROKER_LOST: KindInfo(about=About.STATION, words="broker lost", rank=7),
    AlertKind.STORAGE: KindInfo(about=About.STATION, words="storage", rank=8),
    AlertKind.MONITORING_GAP: KindInfo(
        about=About.STATION,
        words="monitoring gap",
        rank=9,
        always_latches=True,
        is_raised_afterwards=True,
    ),
    AlertKind.STATION_CONFLICT: KindInfo(about=About.STATION, words="station conflict", rank=10),
    AlertKind.STATION_LOST: KindInfo(about=About.SUBSCRIBER, words="station lost", rank=6),
}


def kind_info(kind: str) -> KindInfo:
    """Return the row of a kind. A kind that only a newer station knows gets a plain row."""
    if kind in KINDS:
        return KINDS[AlertKind(kind)]
    return KindInfo(about=About.EQUIPMENT, words=kind.replace("_", " "))
