"""What the view needs of a monitor, a replay or a subscription."""

from collections.abc import Sequence
from typing import Protocol

from streamer._messages import Subject


class Progress(Protocol):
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
        """None when live."""
