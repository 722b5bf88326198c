"""A ring buffer addressed by each sample's place in the whole stream."""

import numpy as np

from dsp._arrays import Floats


class Ring:
    """Keeps the last `capacity` samples. `end` counts all that were ever added."""

    def __init__(self, capacity: int) -> None:
        self._samples = np.empty(capacity)
        self.end = 0

    @property
    def start(self) -> int:
        """The place of the oldest sample that is still held."""
        return max(0, self.end - len(self._samples))

    def extend(self, samples: Floats) -> None:
        self.end += len(samples)
        kept = samples[-len(self._samples) :]
        first = (self.end - len(kept)) % len(self._samples)
        fits = min(len(kept), len(self._samples) - first)
        self._samples[first : first + fits] = kept[:fits]
        self._samples[: len(kept) - fits] = kept[fits:]

    def between(self, start: int, end: int) -> Floats:
        """A copy of the samples from place `start` up to `end`."""
        if not self.start <= start <= end <= self.end:
            raise IndexError(f"samples {start}–{end} are outside {self.start}–{self.end}")
        first, count = start % len(self._samples), end - start
        if (wrapped := first + count - len(self._samples)) <= 0:
            return self._samples[first : first + count].copy()
        return np.concatenate([self._samples[first:], self._samples[:wrapped]])

    def at(self, place: int) -> float:
        if not self.start <= place < self.end:
            raise IndexError(f"sample {place} is outside {self.start}–{self.end}")
        return float(self._samples[place % len(self._samples)])

    def latest(self, count: int) -> Floats:
        """A copy of the last `count` samples, or of as many as there are."""
        return self.between(max(self.start, self.end - count), self.end)

    def padded(self, start: int, end: int, known_end: int | None = None) -> Floats:
        """From `start` to `end`, with NaN for what is not held, or lies past `known_end`."""
        values = np.full(end - start, np.nan)
        first = max(start, self.start)
        last = min(end, self.end if known_end is None else known_end)
        if first < last:
            values[first - start : last - start] = self.between(first, last)
        return values
