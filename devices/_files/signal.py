"""The description of one channel of a file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Signal:
    """A signal is one channel or column, as its file describes it."""

    label: str
    unit: str = ""
    rate_hz: float | None = None
    alias: str = ""
    """A usual label that the format supplies, for a signal whose own label names no role."""
    unfit: str = ""
    """The reason why it gets no role unless the user gives it one. Empty if it may get one."""
