"""A ring buffer addressed by each sample's place in the whole stream."""

import numpy as np

from dsp._base.arrays import Floats


class Ring:
    """Keeps the last `capacity` samples. `end` counts all that were ever added.

    They lie in order in an array of twice that size, and move to its front when it is full.
    So any stretch of them is one slice.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._samples = np.empty(2 * capacity)
        self._first = 0  # the place of the array's first sample
        self.start = self.end = 0
        """`start` is the place of the oldest sample that is still held."""

    def extend(self, samples: Floats) -> None:
        end = self.end + len(samples)
        start = max(0, end - self._capacity)
        if end - self._first > len(self._samples):
            kept = self._samples[start - self._first : self.end - self._first]
            self._samples[: len(kept)], self._first = kept, start
            samples = samples[-self._capacity :]
        self._samples[end - len(samples) - self._first : end - self._first] = samples
        self.start, self.end = start, end

    def between(self, start: int, end: int) -> Floats:
        """A copy of the samples from place `start` up to `end`."""
        if not self.start <= start <= end <= self.end:
            raise IndexError(f"samples {start}–{end} are outside {self.start}–{self.end}")
        return self._samples[start - self._first : end - self._first].copy()

    def at(self, place: int) -> float:
        if not self.start <= place < self.end:
            raise IndexError(f"sample {place} is outside {self.start}–{self.end}")
        return self._samples.item(place - self._first)

    def place_after(self, value: float) -> int:
        """Of the first sample that is above `value`, in a ring whose samples never fall."""
        held = self._samples[self.start - self._first : self.end - self._first]
        return self.start + int(held.searchsorted(value, "right"))

    def latest(self, count: int) -> Floats:
        """A copy of the last `count` samples, or of as many as there are."""
        return self.between(max(self.start, self.end - count), self.end)

    def padded(self, start: int, end: int, known_end: int | None = None) -> Floats:
        """From `start` to `end`, with NaN for what is not held, or lies past `known_end`."""
        held_end = self.end if known_end is None else known_end
        if self.start <= start <= end <= held_end:
            return self._samples[start - self._first : end - self._first].copy()
        values = np.empty(end - start)
        values.fill(np.nan)
        first, last = max(start, self.start), min(end, held_end)
        if first < last:
            values[first - start : last - start] = self.between(first, last)
        return values
