"""Labels, which say of each window of a recording whether it has PB, has none, or is left out."""

import math
from dataclasses import dataclass
from typing import Protocol

from dsp._periodicity import WINDOW_S

Span = tuple[float, float]
ALWAYS: Span = (0, math.inf)


class Labels(Protocol):
    def has_pb(self, start_s: int) -> bool | None:
        """Label the window that starts at `start_s`. None leaves it out."""


@dataclass(frozen=True)
class Spans:
    """Labels each window that lies wholly inside a stretch of time."""

    pb: tuple[Span, ...] = ()
    clear: tuple[Span, ...] = ()

    def has_pb(self, start_s: int) -> bool | None:
        for label, spans in ((True, self.pb), (False, self.clear)):
            if any(first_s <= start_s <= last_s - WINDOW_S for first_s, last_s in spans):
                return label
        return None


ALL_PB, FREE_OF_PB, UNLABELLED = Spans(pb=(ALWAYS,)), Spans(clear=(ALWAYS,)), Spans()


@dataclass(frozen=True)
class Epochs:
    """Labels a window by how many of its epochs a scorer marked with a breathing event."""

    has_event: tuple[bool, ...]
    epoch_s: float
    fewest_events: int
    """A window has PB with this many, and is clear with none."""

    def has_pb(self, start_s: int) -> bool | None:
        # A window takes the epochs that start within it.
        first, count = math.ceil(start_s / self.epoch_s), round(WINDOW_S / self.epoch_s)
        epochs = self.has_event[first : first + count]
        if len(epochs) < count or 0 < sum(epochs) < self.fewest_events:
            return None
        return any(epochs)
