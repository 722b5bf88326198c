"""Spread out the samples of a waveform that was timed on arrival, a packet at a time."""

import numpy as np

from devices.samples import _Floats

_WAIT_IN_STEPS = 5  # a step this many times the usual one is the wait for the next packet
_FEWEST_PACKETS = 10
_LONGEST_PACKET_S = 2.0
_LOSS_IN_PERIODS = 3  # a period this many times the usual one means that packets were lost
_CATCHING_UP = 0.99  # of a step, so that one late packet does not delay all that follow


class Packets:
    """Gives evenly spaced times to rows that were stamped in bursts."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._next_s = -np.inf

    @classmethod
    def find(cls, steps_s: _Floats) -> "Packets | None":
        """Measure the rows' mean rate if they come in bursts, or else return None.

        They come in bursts if most of the time passes in short waits between groups of rows.
        """
        waits = np.flatnonzero(steps_s > _WAIT_IN_STEPS * np.median(steps_s[steps_s > 0]))
        if len(waits) <= _FEWEST_PACKETS:
            return None
        wait_s = np.median(steps_s[waits])
        if wait_s > _LONGEST_PACKET_S:
            return None
        periods_s = np.diff(np.cumsum(steps_s)[waits])
        if wait_s < np.median(periods_s) / 2:
            return None
        # A damaged time makes one period far too long, and the next one negative.
        is_whole = (periods_s > 0) & (periods_s < _LOSS_IN_PERIODS * np.median(periods_s))
        if not is_whole.any():
            return None
        return cls(float(f"{np.diff(waits)[is_whole].sum() / periods_s[is_whole].sum():.6g}"))

    def spread(self, stamps_s: _Floats) -> _Floats:
        """Return each row's time: its stamp, or a step after the row before if that is later."""
        steps_s = np.arange(len(stamps_s) + 1) * _CATCHING_UP / self.rate_hz
        sane_s = np.fmin(stamps_s, np.append(stamps_s[1:], np.nan))  # drops a single outlier
        starts_s = np.fmax.accumulate(np.fmax(sane_s - steps_s[:-1], self._next_s))
        self._next_s = starts_s[-1] + steps_s[-1]
        return starts_s + steps_s[:-1]
