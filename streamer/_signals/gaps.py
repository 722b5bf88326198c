"""Work out how much of a signal its gaps leave usable, and when a gap becomes a loss."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats
from streamer._debounce import Debouncer

SHORT_GAP_S = 20
"""In a shorter gap of a series, each second is usable by the share of its samples that came."""

LOST_AFTER_S, _BACK_AFTER_S = 30, 10


class LossChange(NamedTuple):
    """A signal has been lost since `onset_s`, or has been back since then."""

    is_lost: bool
    onset_s: int


class LossWatch:
    """Says when a signal is lost, and when it is back."""

    def __init__(self) -> None:
        # Seconds are numbered by their starts, so the 30th comes 29 s after the first.
        self._debouncer = Debouncer(LOST_AFTER_S - 1, _BACK_AFTER_S - 1)
        self._second = 0

    def push(self, missing: NDArray[np.bool_]) -> list[tuple[int, LossChange]]:
        """Take a flag for each second, and return each change with the second that decides it."""
        changes, debouncer = [], self._debouncer
        for start, end in _equal_runs(missing):
            is_missing = bool(missing[start])
            for second in range(self._second + start, self._second + end):
                if debouncer.observe(is_missing, second):
                    changes.append((second, LossChange(is_missing, int(debouncer.since_s))))
                if debouncer.level == is_missing:
                    break  # the rest of this run changes nothing
        self._second += len(missing)
        return changes


def usable_shares(values: Floats, present: Floats) -> Floats:
    """Return the usable share of each second, given the share of its samples that were there."""
    usable, missing = np.fmax(present, 0), np.isnan(values)
    for start, end in _equal_runs(missing):
        if missing[start] and end - start >= SHORT_GAP_S:
            # A long gap is unusable. If missing samples began it, its start keeps its share.
            is_noise = start == 0 or usable[start : start + SHORT_GAP_S].all()
            usable[start if is_noise else start + SHORT_GAP_S : end] = 0
    return usable


def _equal_runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Return the bounds of each stretch of equal flags, whether they are set or not."""
    if np.count_nonzero(flags) in (0, len(flags)):
        return [(0, len(flags))] if len(flags) else []
    return list(pairwise([0, *(np.flatnonzero(flags[1:] != flags[:-1]) + 1).tolist(), len(flags)]))
