"""Choose which of a file's signals has which role, by their labels, units and rates."""

import re
from collections.abc import Mapping, Sequence

from devices._base import BELTS, LOWEST_RATES_HZ
from devices._files import labels
from devices._files.labels import Match, split_unit
from devices._files.signal import Signal
from devices.samples import Role

_MONITOR_RATE_HZ = 1.0  # at this rate a bare "Resp" is a bedside monitor's count of breaths
_VOLTS = ("uv", "µv", "μv", "mv", "v", "volts")
# In these units a label means something else: RR in mmHg is a blood pressure, and RF in volts is
# the EMG of the rectus femoris.
_WRONG_UNITS = {
    Role.RR: ("mmhg", "pm"),
    Role.HR: (*_VOLTS, "ms", "%"),
    Role.FLOW: ("pu", "bpu"),  # perfusion units, of blood flow
    Role.BREATHING_RATE: (*_VOLTS, "%"),
    **dict.fromkeys((Role.ALTITUDE, *BELTS), ("°", "deg", "degrees")),
    Role.PRESSURE: ("cmh2o",),
}


def unit_of(signal: Signal) -> str:
    """Return a signal's unit in lower case, from its header or else from its label.

    A label that is only a unit, such as `millis`, counts as that unit.
    """
    name, unit = split_unit(signal.label)
    own = name if name.lower() in ("ms", "millis", "milliseconds", "sec", "seconds") else ""
    return (signal.unit or unit or own).lower().replace("_", "/")


def choose(signals: Sequence[Signal], asked: Mapping[Role, str]) -> dict[Role, int]:
    """Return the index of the signal for each role that has one.

    A role gets the signal that the user named in `asked`, or else the free signal with the best
    label for it.
    """
    chosen = {
        role: place for role, name in asked.items() if (place := find(signals, name)) is not None
    }
    for role in Role:
        if role not in asked and (places := candidates(role, signals, chosen)):
            chosen[role] = places[0]
    return chosen


def candidates(role: Role, signals: Sequence[Signal], chosen: Mapping[Role, int]) -> list[int]:
    """Return the indices of the signals that could have a role and have no other, best first."""
    taken = {place for other, place in chosen.items() if other is not role}
    ranked = [
        (rank, place)
        for place, signal in enumerate(signals)
        if place not in taken and (rank := _rank(role, signal)) is not None
    ]
    return [place for _, place in sorted(ranked)]


def find(signals: Sequence[Signal], name: str) -> int | None:
    """Return the index of the signal with this label, or with this number from 1, or None.

    An exact label is tried first. Then case and punctuation are ignored, and then the unit too.
    """
    for simplify in (str.strip, _plain, lambda label: _plain(split_unit(label)[0])):
        for place, signal in enumerate(signals):
            if simplify(name) and simplify(name) in map(simplify, (signal.label, signal.alias)):
                return place
    return int(name) - 1 if name.isdecimal() and 1 <= int(name) <= len(signals) else None


def match_of(signal: Signal) -> Match | None:
    """Return the role that a signal's label names in its unit, or else that its alias names."""
    unit = signal.unit
    if unit == "pm" and (signal.rate_hz or 0) > _MONITOR_RATE_HZ:
        unit = ""  # MIMIC's monitors give the breathing waveform the unit of its rate
    own = labels.match(signal.label, unit)
    return own if own and not own.is_guess else labels.match(signal.alias, unit) or own


def could_be(role: Role, signal: Signal) -> bool:
    """Return whether a signal's label, unit and rate allow it this role."""
    return _rank(role, signal) is not None


def why_unused(signal: Signal, chosen: Mapping[Role, int]) -> str:
    """Return the reason why a signal has no role, as `pbwatch info` shows it."""
    if signal.unfit:
        return signal.unfit
    if match := match_of(signal):
        role = match.role
        if is_too_slow(role, signal):
            return f"{role} needs {LOWEST_RATES_HZ[role]:g} Hz or more"
        if _has_wrong_unit(role, signal):
            return f"{role} is never in {unit_of(signal)}"
        if not could_be(role, signal):
            return "at this rate it is a monitor's count of breaths"
        if role in chosen:
            return f"channel {chosen[role] + 1} is {role}"
    return "its label names no role" if signal.label else "it has no label"


def listing(signals: Sequence[Signal]) -> str:
    """Return the numbers and labels of the first 40 signals, for a message."""
    return ", ".join(
        f"{place} {signal.label!r}" if signal.label else str(place)
        for place, signal in enumerate(signals[:40], 1)
    ) + (", …" if len(signals) > 40 else "")


def is_too_slow(role: Role, signal: Signal) -> bool:
    return signal.rate_hz is not None and signal.rate_hz < LOWEST_RATES_HZ.get(role, 0.0)


def _rank(role: Role, signal: Signal) -> Match | None:
    """Return how well a signal fits a role, or None if it does not."""
    match = match_of(signal)
    if not match or match.role is not role or signal.unfit or is_too_slow(role, signal):
        return None
    if _has_wrong_unit(role, signal):
        return None
    is_bare_resp = role is Role.VOLUME and match.rank > 0
    if is_bare_resp and signal.rate_hz and signal.rate_hz <= _MONITOR_RATE_HZ:
        return None
    return match


def _has_wrong_unit(role: Role, signal: Signal) -> bool:
    unit = unit_of(signal)
    if role in (*BELTS, Role.RR) and unit != "pm" and labels.PER_MINUTE.fullmatch(unit):
        return True
    return unit in _WRONG_UNITS.get(role, ())


def _plain(label: str) -> str:
    """Return a label in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", label.casefold().replace("₂", "2"))
