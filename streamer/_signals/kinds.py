"""The kinds of signal that a wearer may have, in the order in which they are preferred."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

from devices import Role
from devices._base import ACCELERATION
from streamer.events import Basis


class LossAlarm(Enum):
    """When the loss of a signal raises an alert. The loss of the main signal always does."""

    ALWAYS = auto()
    ONCE_SEEN = auto()
    """Only if it was there before. Some straps send RR intervals, and never their ECG."""
    ONLY_AS_MAIN = auto()
    """It is a spare, such as the pulse that an oximeter sends beside its SpO2."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SignalKind:
    """What the rest of the pipeline needs to know about a signal."""

    label: str
    """Its name in a message."""
    basis: Basis
    roles: tuple[Role, ...]
    """The channels that it is made from."""
    remedy: str
    """What to tell the user if it is unusable and its samples show no particular fault."""
    loss_alarm: LossAlarm = LossAlarm.ALWAYS
    is_respiration: bool = False
    """It measures breathing directly. The others, including EDR, are surrogates."""
    needs_stillness: bool = False
    """It shows breathing only while the wearer is still, so its gaps are often no fault."""
    can_be_primary: bool = True
    """A window's verdict may rest on it."""

    @property
    def rank(self) -> int:
        """Its place in the order of preference. The best is 0."""
        return KINDS.index(self)


def _waveform(basis: Basis, *roles: Role) -> SignalKind:
    remedy = "it shows no breaths: check the wearer, then the sensor"
    label = " and ".join(roles)
    return SignalKind(label=label, basis=basis, roles=roles, remedy=remedy, is_respiration=True)


BELT_PAIR = _waveform(Basis.BELT, Role.THORAX, Role.ABDOMEN)
"""Respiratory inductance plethysmography (RIP), or any other two belts."""
VOLUME = _waveform(Basis.BELT, Role.VOLUME)
AIRFLOW = _waveform(Basis.FLOW, Role.FLOW)
THORAX = _waveform(Basis.BELT, Role.THORAX)
ABDOMEN = _waveform(Basis.BELT, Role.ABDOMEN)
BREATH_BY_BREATH = SignalKind(
    label="ve",
    basis=Basis.VE,
    roles=(Role.VE,),
    remedy="the mask may be loose or off: check the mask, then the sensor",
    is_respiration=True,
)
ACCELEROMETER = SignalKind(
    label="acceleration",
    basis=Basis.ACCEL,
    roles=ACCELERATION,
    remedy="it shows breathing only while the wearer lies still: wait, or add a belt",
    loss_alarm=LossAlarm.ONLY_AS_MAIN,
    is_respiration=True,
    needs_stillness=True,
)
ECG = SignalKind(
    label="the ECG",
    basis=Basis.ECG,
    roles=(Role.ECG,),
    remedy="it shows no beats: check the wearer, then wet the electrodes",
    loss_alarm=LossAlarm.ONCE_SEEN,
)
EDR = SignalKind(
    label="ECG-derived respiration",
    basis=Basis.ECG,
    roles=(Role.ECG,),
    remedy="it shows no breaths: add a belt",
    loss_alarm=LossAlarm.ONLY_AS_MAIN,
    can_be_primary=False,  # its troughs are too noisy to count, so it serves as a surrogate
)
RR_INTERVALS = SignalKind(
    label="rr",
    basis=Basis.RR,
    roles=(Role.RR,),
    remedy="check that the strap is wet and tight",
    loss_alarm=LossAlarm.ONLY_AS_MAIN,
)
SPO2 = SignalKind(
    label="SpO2",
    basis=Basis.SPO2,
    roles=(Role.SPO2,),
    remedy="check that the oximeter is on a warm finger",
)
DEVICE_HEART_RATE = SignalKind(
    label="hr",
    basis=Basis.RR,
    roles=(Role.HR,),
    remedy="check the sensor",
    loss_alarm=LossAlarm.ONLY_AS_MAIN,
)
"""It ranks after SpO2, because it is an average, and most often an oximeter's."""

KINDS = (
    BELT_PAIR,
    VOLUME,
    AIRFLOW,
    THORAX,
    ABDOMEN,
    BREATH_BY_BREATH,
    ACCELEROMETER,
    ECG,
    EDR,
    RR_INTERVALS,
    SPO2,
    DEVICE_HEART_RATE,
)


def respiration_kinds(roles: Iterable[Role]) -> list[SignalKind]:
    """Return the respiration signals that the roles can make, best first. Each role serves once."""
    left, kinds = set(roles), []
    for kind in KINDS:
        if kind.is_respiration and left.issuperset(kind.roles):
            left.difference_update(kind.roles)
            kinds.append(kind)
    return kinds
