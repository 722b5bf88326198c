"""Keep a table's rows in the order of their times, even if a few of the times are wrong."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from devices._files.limits import LONGEST_BREAK_S
from devices.samples import _Floats

TIME, LINE, FIRST_VALUE = 0, 1, 2
"""A block is an array with a column for each row of a table. These index its first axis.

`block[TIME]` holds the times, `block[LINE]` the line numbers, and `block[FIRST_VALUE:]` the values.
"""

_NEIGHBOURS = 3
"""A time is compared with this many rows on each side, so this many outliers in a row are found."""
_USUAL_STEPS = 10
"""A time may differ from its neighbours' by this many usual steps, and a second more."""
_LONGEST_FINAL_BREAK_S = 600.0


class RowOrder:
    """Skips each row whose time is missing, or disagrees with the times of its neighbours.

    A jump in time that the following rows confirm is a gap. If it goes backwards or is over the
    limit, it is a `fault` that ends the reading. `skipped` is told the line of a skipped row.
    If the times are rough, a row that steps back a little is kept, at the time of the one before.
    """

    def __init__(self, skipped: Callable[[int], None], is_rough: bool) -> None:
        self._skipped = skipped
        self._is_rough = is_rough
        self._before_s = np.zeros(_NEIGHBOURS)
        self._held: _Floats | None = None
        self._tolerance_s = 1.0
        self.last_s = 0.0
        self.fault: str | None = None

    def push(self, block: _Floats, is_last: bool = False) -> _Floats:
        """Take the next block, and return the rows that are known to be in order.

        The last few rows are held back until the rows after them can confirm their times.
        """
        block = self._without(block, np.isnan(block[TIME]))
        if self._held is not None:
            block = np.hstack([self._held, block])
        times_s = block[TIME]
        self._update_tolerance(times_s)
        count = len(times_s) if is_last else max(0, len(times_s) - _NEIGHBOURS)
        block, self._held = block[:, :count], block[:, count:]
        if not count:
            return block

        padding_s = times_s[-1:].repeat(_NEIGHBOURS if is_last else 0)
        around_s = np.concatenate([self._before_s, times_s, padding_s])
        self._before_s = around_s[count : count + _NEIGHBOURS]
        if (np.diff(around_s) < 0).any():
            medians_s = np.median(sliding_window_view(around_s, 2 * _NEIGHBOURS + 1), axis=1)
            block = self._without(block, np.abs(block[TIME] - medians_s) > self._tolerance_s)
        block = self._without_jumps(block, is_last)
        self.last_s = float(block[TIME].max(initial=self.last_s))
        return block

    def _update_tolerance(self, times_s: _Floats) -> None:
        """Scale the tolerance to the usual step between rows, if there are enough to show it."""
        steps_s = np.diff(times_s)
        rises_s = steps_s[steps_s > 0]
        if len(rises_s) > 2 * _NEIGHBOURS:
            self._tolerance_s = 1 + _USUAL_STEPS * float(np.median(rises_s))

    def _without_jumps(self, block: _Floats, is_last: bool) -> _Floats:
        """Drop the rows that step back a little, and end the block at a jump that is a fault."""
        latest_s = np.maximum.accumulate(np.append(self.last_s, block[TIME]))[:-1]
        steps_s = block[TIME] - latest_s
        is_outlier = steps_s < 0
        if self._is_rough:
            block[TIME] = np.maximum(block[TIME], latest_s)
            is_outlier[:] = False
        if is_last and block.size:  # no later rows can confirm a long break among the last ones
            last = slice(-_NEIGHBOURS, None)
            is_break = steps_s[last] > max(_LONGEST_FINAL_BREAK_S, _USUAL_STEPS * self._tolerance_s)
            is_outlier[last] |= np.logical_or.accumulate(is_break)
            steps_s[last][is_outlier[last]] = 0
        is_fault = (steps_s > LONGEST_BREAK_S) | (steps_s < -self._tolerance_s)
        if is_fault.any():
            end = is_fault.argmax()
            self.fault = _fault(int(block[LINE, end]), steps_s[end])
            block, is_outlier = block[:, :end], is_outlier[:end]
        return self._without(block, is_outlier)

    def _without(self, block: _Floats, is_wrong: np.ndarray) -> _Floats:
        """Return the block without the wrong rows, and report the first of them."""
        if not is_wrong.any():
            return block
        self._skipped(int(block[LINE, is_wrong.argmax()]))
        return block[:, ~is_wrong]


def _fault(line: int, step_s: float) -> str:
    """Return the message for a jump in time that ends the reading."""
    problem = f"jumps ahead by more than the limit of {LONGEST_BREAK_S / 3600:g} hours"
    if step_s < 0:
        problem = f"is {-step_s:g} s before an earlier line's"
    return f"the time on line {line} {problem}. Sort the rows by time, or split the file there."
