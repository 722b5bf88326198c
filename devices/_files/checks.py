"""Explain why a file's channels cannot be used."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from devices._base import LOWEST_RATES_HZ
from devices._files import roles, units
from devices._files.reader import Reader
from devices.errors import InputError
from devices.samples import Role


def usable_readers(readers: Sequence[Reader], asked: Mapping[Role, str]) -> list[Reader]:
    """Each channel that was asked for must be in some file, and some file must have a signal.

    A file that has nothing to add to the others is left out, with a warning.
    """
    for role, name in asked.items():
        if all(roles.find(reader.signals, name) is None for reader in readers):
            found = "; ".join(roles.listing(reader.signals) for reader in readers)
            raise readers[0].error(
                f"it has no channel {name!r} for {role}. Give --channel one of these, "
                f"by label or number: {found}."
            )
    for reader in readers:
        if reader.lack:
            raise reader.lack
        _check_rates(reader, asked)
        for role, signal in reader.used.items():
            if doubt := units.doubt(role, roles.unit_of(signal)):
                reader.warn(doubt)
    if not any(map(_has_signals, readers)):
        raise _nothing_in(readers[0])
    for reader in readers:
        if not reader.used:
            reader.warn("it has no signal that pbwatch knows, and is left out. See pbwatch info")
    return [reader for reader in readers if reader.used]


def _has_signals(reader: Reader) -> bool:
    return bool(reader.chosen.keys() & roles.MONITORED)


def _check_rates(reader: Reader, asked: Mapping[Role, str]) -> None:
    by_label = roles.choose([replace(each, rate_hz=None) for each in reader.signals], asked)
    for role, place in (by_label | reader.chosen).items():
        if roles.is_too_slow(role, signal := reader.signals[place]):
            problem = (
                f"channel {signal.label or place + 1!r} has {signal.rate_hz:.3g} samples a "
                f"second, and {role} needs {LOWEST_RATES_HZ[role]:g} or more. "
                "Check the rate, and the unit of time, which --time-unit gives."
            )
            if role in asked or not _has_signals(reader):
                raise reader.error(problem)
            reader.warn(problem)


def _nothing_in(reader: Reader) -> InputError:
    labelled = any(signal.label for signal in reader.signals)
    cause = "no label names a signal that pbwatch uses" if labelled else ""
    cause = cause or next((each.unfit for each in reader.signals), "") or "it has no header"
    unfit = [s for s in reader.signals if s.unfit and roles.is_known_label(s.alias or s.label)]
    if unfit:
        cause = "; ".join(f"{each.label!r} is left out, since {each.unfit}" for each in unfit[:3])
    return reader.error(
        f"{cause}. Say what each channel is with --channel ROLE=NAME, by label or "
        "number, as in --channel ve=1 --channel time=2. "
        f"Its channels: {roles.listing(reader.signals)}. "
        f"Roles: time, {', '.join(roles.MONITORED)}."
    )
