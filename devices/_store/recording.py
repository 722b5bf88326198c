"""Play one wearer of a .pbw file, like any other recording."""

import warnings
from collections.abc import Callable

from devices._files import Recording
from devices._store.handovers import Handovers
from devices._store.night import REMEDY, Night, describe_unreadable
from devices._store.samples import StreamReader
from devices._store.spans import Span, describe_spans
from devices.errors import InputError
from devices.samples import Chunk

_MOST_EARLY_WARNINGS = 3  # about one wearer's damaged rows. The rest come together at the end


class StoredRecording(Recording):
    """Gives one wearer's samples, with each role from the device that supplied it live.

    Whatever is missing or damaged becomes a gap, and is reported to `warn`.
    """

    def __init__(
        self, night: Night, subject: str, warn: Callable[[str], None] = warnings.warn
    ) -> None:
        self._night = night
        self._subject = subject
        self._warn = warn
        wearer = night.wearer(subject)
        if not wearer.channels:
            raise InputError(f"{night.path}: {describe_unreadable(subject)}. {REMEDY}")
        self.id = night.details.id
        self.start = night.start
        self.position_s = 0.0
        self.channels = wearer.channels
        self._readers = {
            stream: StreamReader(
                night.tables, stream, len(details.roles), details.rate_hz, night.end_s
            )
            for stream, details in wearer.streams.items()
        }
        self._handovers = Handovers(night.tables, wearer, set(night.streams))
        if self._handovers.are_damaged:
            night.note_damage(
                subject, "it is damaged: which device served each signal was worked out again"
            )
        self._lost: list[Span] = []
        """The times of this wearer's damaged rows that have been met so far."""
        self._reported_lost = 0
        """How many of `_lost` have been reported."""
        self._reported_problems: set[str] = set()
        self._early_warnings = 0
        self.tell_problems()

    @property
    def duration_s(self) -> float:
        return float(self._night.end_s)

    @property
    def finished(self) -> bool:
        return self.position_s >= self.duration_s

    @property
    def missing(self) -> list[Span]:
        """The stretches whose samples the file is so far known to lack."""
        return self._night.missing + self._lost

    @property
    def problems(self) -> list[str]:
        """What the recording is so far known to lack, in words."""
        return self._night.problems(self._subject) + self._describe_lost_rows(self._lost)

    def read(self, until_s: float) -> list[Chunk]:
        """Return a chunk for each channel, up to `until_s`, and warn of any damage that is met."""
        end_s = max(self.position_s, min(until_s, self.duration_s))
        was_salvaged = self._night.tables.is_salvaged
        samples = {stream: reader.take(end_s) for stream, reader in self._readers.items()}
        self.position_s = end_s
        for reader in self._readers.values():
            self._lost += reader.lost
            reader.lost.clear()
        if len(self._lost) > self._reported_lost and self._early_warnings < _MOST_EARLY_WARNINGS:
            self._early_warnings += 1
            self.tell_problems()
        elif self.finished or self._night.tables.is_salvaged != was_salvaged:
            self.tell_problems()
        return [
            Chunk(channel.role, *self._handovers.samples_of(channel.role, samples), end_s)
            for channel in self.channels
        ]

    def verify(self) -> None:
        """Find and report the damage that reading would find. Call it in place of reading.

        It is quick for an undamaged file, because it then decodes no samples.
        """
        if self._readers.keys() & self._night.suspect_streams:
            for _ in self:
                pass
        self.tell_problems()

    def tell_problems(self) -> None:
        """Warn of each problem that has not been reported yet."""
        problems = self._night.problems(self._subject)
        new = [problem for problem in problems if problem not in self._reported_problems]
        self._reported_problems.update(new)
        new += self._describe_lost_rows(self._lost[self._reported_lost :])
        self._reported_lost = len(self._lost)
        for problem in new:
            self._warn(f"{self._night.path}: {problem}")

    def _describe_lost_rows(self, lost: list[Span]) -> list[str]:
        if not lost:
            return []
        times = describe_spans(lost, self.start)
        return [f"it is damaged: samples of {self._subject} are missing {times}"]
