"""Choose which of a file's signals has which role, by their labels, units and rates."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from devices._base import LOWEST_RATES_HZ
from devices._files.signal import Signal
from devices.samples import Role

# Each role has patterns for its labels, the best first. They match a label in lower case, with
# all but its letters and digits removed.
_EFFORT = "(resp(iration)?|rip|effort)?({})(res|resp|effort|belt|rip|movement)?"
_LEAD = "(e[ck]g)?(lead|ml)?({})"
_LABELS = {
    Role.TIME: (
        "time|t|(time)?elapsed(time)?|sec(ond)?s?|zeit|temps|tiempo|tempo|tijd",
        "(unix|utc|local|iso|phone|epoch|date(and)?)?(time(stamp|ofday)?)(utc)?|clock|epoch|uhrzeit|heure"
        "|hora|ms|millis(econds)?",
        "date|datum|fecha",
    ),
    Role.THORAX: (_EFFORT.format("thor(ax|acic)?|tho|chest|ribcage|rc"), "resp[ct]"),
    Role.ABDOMEN: (_EFFORT.format("abd(o|omen|ominal)?|ab|belly"), "respa"),
    Role.VOLUME: (
        "vol(ume)?|(resp|rip)?sum",
        r"resp(iration|iratory)?(belt|effort|signal|bit)?\d?|rsp|rip|pzt|belt|breathing",
    ),
    Role.FLOW: (
        "(air|nasal|resp|cpap)?flow(rate|patient)?",
        "(resp)?(oro)?nasal(pressure)?|respn|cannula|thermistor|newair",
    ),
    Role.VE: ("ve(btps)?|(minute)?ventilation",),
    Role.ECG: (
        "e[ck]g",
        _LEAD.format("ii"),
        r"e[ck]g(\d|bit|[lr])",
        _LEAD.format("i|iii|v[1-6]?|av[rlf]|mcl1?"),
    ),
    Role.RR: ("rri?|rrintervals?|ibi|nn(intervals?)?|interbeatintervals?",),
    Role.HR: ("hr|heartrate", "pulse(rate)?|pr|bpm"),
    Role.SPO2: ("s[pa][o0]2", "osat|o2sat|(oxygen)?saturation|oxygen(level)?"),
    Role.ACCEL_X: ("acc(el(eration)?)?x",),
    Role.ACCEL_Y: ("acc(el(eration)?)?y",),
    Role.ACCEL_Z: ("acc(el(eration)?)?z",),
    Role.ALTITUDE: ("alt(itude)?|elevation",),
    Role.PRESSURE: ("baro(metric)?(pressure)?", "pressure"),
    Role.BREATHING_RATE: ("breathingrate",),
}
_UNIT_AFTER_NAME = re.compile(
    r"(.+?)\s*(?:[(\[](.*)[)\]]"
    r"|[_\s,/.]+(?:in\s)?([muµμn]?s|m?sec|(?:milli)?seconds|min|minutes|h|bpm|hz|pct|percent|[muµμ]?v"
    r"|m?l|l[_/]?(?:s|min)|k?m|ft|m?g|[hk]?pa|mbar|mmhg|au)"
    r"|[_\s]*(%)|\.\d+m?s)",  # the last is ResMed's sampling interval, as in Flow.40ms
    re.IGNORECASE,
)
_LONGEST_LABEL = 80
_MONITOR_RATE_HZ = 1.0  # at this rate a bare "Resp" is a bedside monitor's count of breaths
# In these units a label means something else: RR in bpm is a respiratory rate.
_PER_MINUTE = ("/min", "1/min", "bpm", "rpm", "br/min")
_WRONG_UNITS = {
    Role.RR: (*_PER_MINUTE, "pm"),
    Role.VOLUME: _PER_MINUTE,
    Role.HR: ("uv", "µv", "μv", "mv", "v"),
    Role.PRESSURE: ("cmh2o",),
}


def split_unit(label: str) -> tuple[str, str]:
    """Split a label such as `SpO2 (%)` or `rr_ms` into its name and its unit, if any."""
    match = len(label) <= _LONGEST_LABEL and _UNIT_AFTER_NAME.fullmatch(label.strip())
    if not match:
        return label.strip(), ""
    return match[1], (match[2] or match[3] or match[4] or "").strip()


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
        ranked = [
            (rank, place)
            for place, signal in enumerate(signals)
            if place not in chosen.values() and (rank := _rank(role, signal)) is not None
        ]
        if ranked and role not in asked:
            chosen[role] = min(ranked)[1]
    return chosen


def find(signals: Sequence[Signal], name: str) -> int | None:
    """Return the index of the signal with this label, or with this number from 1, or None.

    An exact label is tried first. Then case and punctuation are ignored, and then the unit too.
    """
    for simplify in (str.strip, _plain, lambda label: _plain(split_unit(label)[0])):
        for place, signal in enumerate(signals):
            if simplify(name) and simplify(name) in map(simplify, (signal.label, signal.alias)):
                return place
    return int(name) - 1 if name.isdecimal() and 1 <= int(name) <= len(signals) else None


def is_known_label(label: str) -> bool:
    """Return whether this is a usual label of any role."""
    return len(label) <= _LONGEST_LABEL and bool(_ranks_of(label))


def could_be(role: Role, signal: Signal) -> bool:
    """Return whether a signal's label, unit and rate allow it this role."""
    return _rank(role, signal) is not None


def why_unused(signal: Signal, chosen: Mapping[Role, int]) -> str:
    """Return the reason why a signal has no role, as `pbwatch info` shows it."""
    if signal.unfit:
        return signal.unfit
    for role in _ranks_of(signal.label) | _ranks_of(signal.alias):
        if is_too_slow(role, signal):
            return f"{role} needs {LOWEST_RATES_HZ[role]:g} Hz or more"
        if unit_of(signal) in _WRONG_UNITS.get(role, ()):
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


def _rank(role: Role, signal: Signal) -> int | None:
    """Return how well a signal fits a role, from 0 for the best, or None if it does not."""
    ranks = _ranks_of(signal.label) or _ranks_of(signal.alias)
    if role not in ranks or signal.unfit or is_too_slow(role, signal):
        return None
    if unit_of(signal) in _WRONG_UNITS.get(role, ()):
        return None
    is_bare_resp = role is Role.VOLUME and ranks[role] > 0
    if is_bare_resp and signal.rate_hz and signal.rate_hz <= _MONITOR_RATE_HZ:
        return None
    return ranks[role]


@lru_cache(maxsize=4096)
def _ranks_of(label: str) -> dict[Role, int]:
    """Return the rank of a label for each role that it can name."""
    # "Resp (nasal)" is a label as a whole, and "Resp (mV)" only without its unit.
    return _ranks(_plain(label)) or _ranks(_plain(split_unit(label)[0]))


def _ranks(name: str) -> dict[Role, int]:
    """Return, for each role that a plain name matches, the index of the best pattern."""
    return {
        role: rank
        for role, patterns in _LABELS.items()
        for rank, pattern in reversed(list(enumerate(patterns)))
        if re.fullmatch(pattern, name)
    }


def _plain(label: str) -> str:
    """Return a label in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", label.casefold().replace("₂", "2"))
