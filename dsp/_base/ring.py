"""A ring buffer that is indexed by each sample's position in the whole stream."""

import numpy as np

from dsp._base.arrays import Floats


class Ring:
    """Keeps the last `capacity` samples of a stream.

    They lie in order in an array of twice that size, and move to its front when it is full.
    So any stretch of them is one slice.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._samples = np.empty(2 * capacity)
        self._first = 0  # the position of the array's first sample
        self.start = 0
        """The position of the oldest sample that is still held."""
        self.end = 0
        """The position of the next sample, which is the count of all that were ever added."""

    def extend(self, samples: Floats) -> None:
        end = self.end + len(samples)
        start = max(0, end - self._capacity)
        if end - self._first > len(self._samples):
            kept = self._samples[start - self._first : self.end - self._first]
            self._samples[: len(kept)] = kept
            self._first = start
            samples = samples[-self._capacity :]
        self._samples[end - len(samples) - self._first : end - self._first] = samples
        self.start, self.end = start, end

    def between(self, start: int, end: int) -> Floats:
        """Return a copy of the samples from position `start` up to `end`."""
        if not self.start <= start <= end <= self.end:
            raise IndexError(f"samples {start}–{end} are outside {self.start}–{self.end}")
        return self._samples[start - self._first : end - self._first].copy()

    def at(self, place: int) -> float:
        if not self.start <= place < self.end:
            raise IndexError(f"sample {place} is outside {self.start}–{self.end}")
        return self._samples.item(place - self._first)

    def place_after(self, value: float) -> int:
        """Return the position of the first sample above `value`. The samples must never fall."""
        held = self._samples[self.start - self._first : self.end - self._first]
        return self.start + int(held.searchsorted(value, "right"))

    def latest(self, count: int) -> Floats:
        """Return a copy of the last `count` samples, or of as many as there are."""
        return self.between(max(self.start, self.end - count), self.end)

    def padded(self, start: int, end: int, known_end: int | None = None) -> Floats:
        """Return a copy like `between`, with NaN for samples not held or from `known_end` on."""
        held_end = self.end if known_end is None else known_end
        if self.start <= start <= end <= held_end:
            return self._samples[start - self._first : end - self._first].copy()
        values = np.empty(end - start)
        values.fill(np.nan)
        first, last = max(start, self.start), min(end, held_end)
        if first < last:
            values[first - start : last - start] = self.between(first, last)
        return values
