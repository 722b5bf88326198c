"""Keep a table's rows in the order of their times, whatever a few of those say."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from devices._files.limits import LONGEST_BREAK_S
from devices.samples import _Floats

TIME, LINE = 0, 1
"""The first two rows of a block, which has a column for each row of the table."""

_REACH = 3  # this many wild rows together are still outvoted
_USUAL_STEPS = 10
_LONE_BREAK_S = 600.0


class RowOrder:
    """Skips a row whose time is missing or disagrees with its neighbours'.

    A jump that the following rows bear out is a gap, or else a `fault` that ends the reading.
    """

    def __init__(self, skipped: Callable[[int], None]) -> None:
        self._skipped = skipped
        self._before = np.zeros(_REACH)
        self._held: _Floats | None = None
        self._slack_s = 1.0
        self.last_s = 0.0
        self.fault: str | None = None

    def push(self, block: _Floats, is_last: bool = False) -> _Floats:
        """The last few rows are held back until those that follow can vouch for them."""
        block = self._without(block, np.isnan(block[TIME]))
        if self._held is not None:
            block = np.hstack([self._held, block])
        times_s = block[TIME]
        if (rises_s := np.diff(times_s))[rises_s > 0].size > 2 * _REACH:
            self._slack_s = 1 + _USUAL_STEPS * float(np.median(rises_s[rises_s > 0]))
        count = len(times_s) if is_last else max(0, len(times_s) - _REACH)
        block, self._held = block[:, :count], block[:, count:]
        if not count:
            return block

        around_s = np.concatenate([self._before, times_s, times_s[-1:].repeat(_REACH * is_last)])
        self._before = around_s[count : count + _REACH]
        if (np.diff(around_s) < 0).any():
            middles_s = np.median(sliding_window_view(around_s, 2 * _REACH + 1), axis=1)
            block = self._without(block, np.abs(block[TIME] - middles_s) > self._slack_s)
        steps_s = block[TIME] - np.maximum.accumulate(np.append(self.last_s, block[TIME]))[:-1]
        is_wild = steps_s < 0
        if is_last and block.size:  # nothing can vouch for the last rows
            lone = steps_s[-_REACH:] > max(_LONE_BREAK_S, _USUAL_STEPS * self._slack_s)
            is_wild[-_REACH:] |= np.logical_or.accumulate(lone)
            steps_s[-_REACH:][is_wild[-_REACH:]] = 0
        for end in np.flatnonzero((steps_s > LONGEST_BREAK_S) | (steps_s < -self._slack_s))[:1]:
            self.fault = _fault(int(block[LINE, end]), steps_s[end])
            block, is_wild = block[:, :end], is_wild[:end]
        block = self._without(block, is_wild)
        self.last_s = float(block[TIME].max(initial=self.last_s))
        return block

    def _without(self, block: _Floats, is_wrong: np.ndarray) -> _Floats:
        if not is_wrong.any():
            return block
        self._skipped(int(block[LINE, is_wrong.argmax()]))
        return block[:, ~is_wrong]


def _fault(line: int, step_s: float) -> str:
    problem = f"jumps ahead by more than the limit of {LONGEST_BREAK_S / 3600:g} hours"
    if step_s < 0:
        problem = f"is {-step_s:g} s before an earlier line's"
    return f"the time on line {line} {problem}. Sort the rows by time, or split the file there."
