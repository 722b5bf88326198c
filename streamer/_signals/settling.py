"""Tell the gap that follows a body movement from the loss of a breathing signal."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from streamer._signals.gaps import LOST_AFTER_S

_SETTLING_S = 30  # after a sensor is put on, it takes this long to learn the size of the breaths


class SettlingWatch:
    """Excuses a gap for a short time after each body movement, unless it is a loss already."""

    def __init__(self) -> None:
        self._movements_s: deque[float] = deque()
        self._settled_s = -math.inf
        self._missing_s = 0

    def add_movements(self, ends_s: Iterable[float]) -> None:
        self._movements_s += ends_s

    def missing(self, first_s: int, is_gap: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Take a flag for each new second, and return which of the gaps count towards a loss."""
        if not self._movements_s and not is_gap.any():
            self._missing_s = 0
            return is_gap
        is_missing = is_gap.copy()
        for at, has_gap in enumerate(is_gap.tolist()):
            while self._movements_s and self._movements_s[0] <= first_s + at:
                self._settled_s = self._movements_s.popleft() + _SETTLING_S
            is_excused = first_s + at < self._settled_s and self._missing_s < LOST_AFTER_S
            if has_gap and not is_excused:
                self._missing_s += 1
            else:
                self._missing_s = 0
                is_missing[at] = False
        return is_missing
