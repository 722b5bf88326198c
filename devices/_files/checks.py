"""Check that the opened files have usable channels, and explain why if they do not."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from devices._base import LOWEST_RATES_HZ, MONITORED
from devices._files import labels, roles, units
from devices._files.reader import Reader
from devices._files.signal import Signal
from devices._files.unused import warn_of_unused_breathing
from devices.errors import InputError
from devices.samples import Role


def usable_readers(readers: Sequence[Reader], asked: Mapping[Role, str]) -> list[Reader]:
    """Return the readers that have a channel to use, and warn of those that are left out.

    Raises InputError unless each channel in `asked` is in some file, and some file has a signal
    that pbwatch monitors.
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
            if warning := units.unknown_unit_warning(role, roles.unit_of(signal)):
                reader.warn(warning)
            if role not in asked and (match := roles.match_of(signal)) and match.is_guess:
                reader.warn(
                    f"channel {signal.label!r} is taken for {role}, though pbwatch knows only part "
                    f"of its label. Give --channel {role}=NAME to confirm it or to name another"
                )
    if not any(map(_has_signals, readers)):
        raise _no_signal_error(readers[0])
    for reader in readers:
        if not reader.used:
            reader.warn("it has no signal that pbwatch knows, and is left out. See pbwatch info")
    warn_of_unused_breathing(readers)
    return [reader for reader in readers if reader.used]


def _has_signals(reader: Reader) -> bool:
    return bool(reader.chosen.keys() & MONITORED)


def _check_rates(reader: Reader, asked: Mapping[Role, str]) -> None:
    """Report each channel that is sampled too slowly for its role.

    That is an error if the user asked for the role, or if the file has no other signal. Otherwise
    it is a warning.
    """
    by_label = roles.choose([replace(each, rate_hz=None) for each in reader.signals], asked)
    for role, place in (by_label | reader.chosen).items():
        signal = reader.signals[place]
        if roles.is_too_slow(role, signal):
            problem = (
                f"channel {signal.label or place + 1!r} has {signal.rate_hz:.3g} samples a "
                f"second, and {role} needs {LOWEST_RATES_HZ[role]:g} or more. "
                "Check the rate, and the unit of time, which --time-unit gives."
            )
            if role in asked or not _has_signals(reader):
                raise reader.error(problem)
            reader.warn(problem)


def _why_no_signal(signals: Sequence[Signal]) -> str:
    """Return the most useful reason why none of a file's signals has a role."""
    known = [s for s in signals if s.unfit and labels.is_known_label(s.alias or s.label)]
    if known:
        return "; ".join(f"{each.label!r} is left out, since {each.unfit}" for each in known[:3])
    if any(signal.label for signal in signals):
        return "no label names a signal that pbwatch uses"
    if signals and signals[0].unfit:
        return signals[0].unfit
    return "it has no header"


def _no_signal_error(reader: Reader) -> InputError:
    cause = _why_no_signal(reader.signals)
    return reader.error(
        f"{cause}. Say what each channel is with --channel ROLE=NAME, by label or "
        "number, as in --channel ve=1 --channel time=2. "
        f"Its channels: {roles.listing(reader.signals)}. "
        f"Roles: time, {', '.join(MONITORED)}."
    )
