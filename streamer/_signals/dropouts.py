"""How much of a signal can be used, and when it has been lost for long enough to say so."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats

# A brief dropout spoils the breaths beside it, but costs only the samples that it lacks.
LONGEST_BRIDGE_S = 20
_LOST_AFTER_S, _BACK_AFTER_S = 30, 10


class Change(NamedTuple):
    """A signal has been lost since `onset_s`, or is back."""

    is_lost: bool
    onset_s: int


class LossWatch:
    def __init__(self) -> None:
        self._second = self._since_s = 0
        self._is_missing = self._is_lost = False

    def push(self, missing: NDArray[np.bool_]) -> list[tuple[int, Change]]:
        """Take a flag for each second. Returns each change, with the second that decides it."""
        changes = []
        for start, end in runs(missing):
            if missing[start] != self._is_missing:
                self._is_missing, self._since_s = not self._is_missing, self._second + start
            due = self._since_s + (_LOST_AFTER_S if self._is_missing else _BACK_AFTER_S) - 1
            if self._is_missing != self._is_lost and due < self._second + end:
                self._is_lost = self._is_missing
                changes.append((due, Change(self._is_lost, self._since_s)))
        self._second += len(missing)
        return changes


def usable_shares(values: Floats, present: Floats) -> Floats:
    """For each second of a series, given the share of its samples that were there."""
    usable, missing = np.fmax(present, 0), np.isnan(values)
    for start, end in runs(missing):
        if missing[start] and end - start >= LONGEST_BRIDGE_S:
            # Samples that held no breath, with no dropout to blame, were not usable either.
            is_noise = start == 0 or usable[start : start + LONGEST_BRIDGE_S].all()
            usable[start if is_noise else start + LONGEST_BRIDGE_S : end] = 0
    return usable


def runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The bounds of each stretch of equal flags."""
    if np.count_nonzero(flags) in (0, len(flags)):
        return [(0, len(flags))] if len(flags) else []
    return list(pairwise([0, *(np.flatnonzero(flags[1:] != flags[:-1]) + 1).tolist(), len(flags)]))
