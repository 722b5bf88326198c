"""Word a finding of no PB by the signal that it rests on. A surrogate signal can miss PB."""

from collections.abc import Sequence

from streamer.events import Basis

SURROGATE_NAMES = {Basis.ECG: "the ECG", Basis.RR: "the pulse", Basis.SPO2: "SpO2"}
"""The name in a sentence of each basis that only follows breathing."""


def describe_no_pb(bases: Sequence[Basis | None]) -> str | None:
    """Return words such as "no PB seen in the pulse", or None if no basis is a surrogate."""
    names = [SURROGATE_NAMES[basis] for basis in bases if basis in SURROGATE_NAMES]
    if not names:
        return None
    only = " or ".join(names)
    if len(names) == len(bases):
        return f"no PB seen in {only}"
    return f"no PB seen in {only}, nor in the breathing, which was there only part of the time"
