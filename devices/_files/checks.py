"""Explain why a file's channels cannot be used."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from devices._files import roles
from devices._files.reader import Reader
from devices._roles import LOWEST_RATES_HZ
from devices.samples import Role


def check_channels(readers: Sequence[Reader], asked: Mapping[Role, str]) -> None:
    """Each channel that was asked for is in some file, and each file has something to monitor."""
    for role, name in asked.items():
        if all(roles.find(reader.signals, name) is None for reader in readers):
            found = "; ".join(roles.listing(reader.signals) for reader in readers)
            raise readers[0].error(
                f"it has no channel {name!r} for {role}. Give --channel one of these, "
                f"by label or number: {found}."
            )
    for reader in readers:
        reader.chosen.pop(Role.TIME, None)
        has_signals = bool(reader.chosen.keys() & roles.MONITORED)
        by_label = roles.choose([replace(each, rate_hz=None) for each in reader.signals], asked)
        for role, place in (by_label | reader.chosen).items():
            if roles.is_too_slow(role, signal := reader.signals[place]):
                problem = (
                    f"channel {signal.label or place + 1!r} has {signal.rate_hz:.3g} samples a "
                    f"second, and {role} needs {LOWEST_RATES_HZ[role]:g} or more. "
                    "Check the rate and the unit of time, which a label gives as in time_ms."
                )
                if role in asked or not has_signals:
                    raise reader.error(problem)
                reader.warn(problem)
        if not has_signals:
            labelled = any(signal.label for signal in reader.signals)
            cause = "no label names a signal that pbwatch uses" if labelled else "it has no header"
            raise reader.error(
                f"{cause}. Say what each channel is with --channel ROLE=NAME, by label or "
                "number, as in --channel ve=1 --channel time=2. "
                f"Its channels: {roles.listing(reader.signals)}. "
                f"Roles: time, {', '.join(roles.MONITORED)}."
            )
