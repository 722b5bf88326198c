"""What the view needs of a monitor, a replay or a subscription."""

from collections.abc import Sequence
from typing import Protocol

from streamer._messages import Subject


class Progress(Protocol):
    """A run, as the view reads it."""

    @property
    def wearers(self) -> Sequence[Subject]: ...
    @property
    def stations(self) -> Sequence[Subject]: ...
    @property
    def position_s(self) -> float: ...
    @property
    def duration_s(self) -> float: ...
    @property
    def speed(self) -> float | None:
        """The speed as a multiple of real time, or None when live."""
