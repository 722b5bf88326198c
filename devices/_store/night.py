"""Read a recording of pbwatch's own, even one that is damaged or is still being written."""

import warnings
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from devices._files import Recording
from devices._store import codec
from devices._store.events import Events
from devices._store.extent import lost_rows, read_extent
from devices._store.handovers import Handovers
from devices._store.header import read_night, read_wearers
from devices._store.samples import COUNT, StreamReader, allowed_hz
from devices._store.tables import Tables
from devices._store.wording import Span, describe_spans, describe_time
from devices.errors import InputError
from devices.samples import Chunk

_STILL_WRITTEN_S = 10.0
_MOST_EARLY_WARNINGS = 3  # about one wearer's damaged rows. The rest are told together at the end
_REMEDY = "Copy it again, with any file of the same name that ends in -wal."


class Night:
    """All that the file held when it was opened. Raises InputError if that is nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tables = Tables(path)
        was_salvaged = self.tables.is_salvaged
        self._read()
        if self.tables.is_damaged and not was_salvaged:
            self.tables.distrust()
            self._read()  # what SQLite gave before the damage showed may have been incomplete
        has_content = self.events.wearers or (self.end_s and self.streams)
        if not self.wearers or (self.tables.is_damaged and not has_content):
            raise InputError(
                f"{path}: it is damaged, or is no recording, and nothing in it can be read. "
                + _REMEDY
            )
        self._notes: dict[str | None, list[str]] = {}
        self._is_being_written = False
        if self.start:
            age_s = (datetime.now(UTC) - self.start).total_seconds() - self.end_s
            self._is_being_written = abs(age_s) < _STILL_WRITTEN_S

    def _read(self) -> None:
        self.events = Events(self.tables)
        self.details = read_night(self.tables, self.events)
        self.wearers = read_wearers(self.tables, self.events)
        self.events.are_damaged |= not self.events.wearers <= self.wearers.keys()
        self.names = {each.name: wearer for wearer, each in self.wearers.items()}
        self.streams = {at: s for each in self.wearers.values() for at, s in each.streams.items()}
        self._extent = read_extent(self.tables, self.events, self.streams)
        self.start, self.end_s = self.details.start, self._extent.end_s

    def rows(self, query: str, *parameters: object) -> list[Any]:
        return self.tables.rows(query, *parameters)

    def choose(self, subject: str | None) -> str:
        """One wearer's name, which may be left out if there is only one."""
        if subject in self.names or (subject is None and len(self.names) == 1):
            return subject or next(iter(self.names))
        problem = f"it has no wearer {subject!r}" if subject else "it holds a team"
        raise InputError(f"{self.path}: {problem}. Give --subject one of: {', '.join(self.names)}.")

    @property
    def missing(self) -> list[Span]:
        """The stretches in which any wearer's samples may be missing from the file."""
        return self._extent.dropped + self._lost

    def note_damage(self, subject: str | None, problem: str) -> None:
        """Add a problem that a reader found, of one wearer or, with no subject, of all."""
        self._notes.setdefault(subject, []).append(problem)

    def may_lack_events(self, subject: str) -> bool:
        """Tell whether damage may have removed any of a wearer's events that were read so far."""
        return self.events.are_damaged or None in self._notes or subject in self._notes

    def problems(self, subject: str) -> list[str]:
        """Say what a wearer's record is known to lack. Reading the samples may show more."""
        wearer, problems = self.names[subject], []
        if self._lost:
            problems.append(f"it is damaged: samples are missing {self._describe(self._lost)}")
        elif self.tables.is_damaged:
            problems.append("it is damaged, and all that could be read is used")
        if self.events.are_damaged:
            problems.append("it is damaged: some of its events are lost, and they may be alerts")
        if self.details.is_rebuilt:
            problems.append(
                "it is damaged: the night's details were rebuilt, so the altitude may be missing "
                "and alerts may have new ids"
            )
        if not self.wearers[wearer].channels:
            problems.append(_unreadable(subject))
        elif self.wearers[wearer].is_rebuilt:
            problems.append(
                f"it is damaged: the details of {subject} were rebuilt, so the calibration and "
                "the thresholds may not be those of the night"
            )
        if dropped := self._extent.dropped:
            problems.append(f"the disk failed, and samples are missing {self._describe(dropped)}")
        if not any(self.events.texts(wearer, "summary")):
            problems.append(self._ending())
        return list(
            dict.fromkeys(problems + self._notes.get(None, []) + self._notes.get(subject, []))
        )

    @cached_property
    def suspect_streams(self) -> set[int]:
        """The streams that may have a damaged row. It reads the whole file, but decodes nothing."""
        columns = {stream: len(each.roles) for stream, each in self.streams.items()}

        def suspects(rows: Iterator[Any]) -> set[int]:
            # A stream leaves at its first fault, or once it claims too many samples to inflate.
            allowances = {
                stream: allowed_hz(each.rate_hz) * (self.end_s + 1)
                for stream, each in self.streams.items()
            }
            for stream, count, data in rows:
                if stream in allowances:
                    allowances[stream] -= count
                    if allowances[stream] < 0 or not codec.is_intact(data, count, columns[stream]):
                        del allowances[stream]
            return columns.keys() - allowances.keys()

        return self.tables.scan(suspects, f"SELECT stream, {COUNT}, data FROM samples")

    @property
    def _lost(self) -> list[Span]:
        return self._extent.lost_end + self._lost_rows if self.tables.is_salvaged else []

    @cached_property
    def _lost_rows(self) -> list[Span]:
        return lost_rows(self.tables, self.streams, self.end_s)

    def _describe(self, spans: list[Span]) -> str:
        return describe_spans(spans, self.start)

    def _ending(self) -> str:
        end = describe_time(self.end_s, self.start)
        if self._is_being_written:
            return f"it is still being written, or was cut off just now. It is read up to {end}"
        if self.tables.is_damaged:
            return f"it stops at {end} without its closing summary, so its end may be missing"
        return (
            f"it stops early, at {end}: it was cut off, as by a crash or a full disk. "
            "It has nothing of what happened after that"
        )


class StoredRecording(Recording):
    """One wearer, with each role from the device that served it live.

    Whatever is missing or damaged becomes a gap, and `warn` is told of it.
    """

    def __init__(
        self, night: Night, subject: str, warn: Callable[[str], None] = warnings.warn
    ) -> None:
        self._night, self._subject, self._warn = night, subject, warn
        wearer = night.wearers[night.names[subject]]
        if not wearer.channels:
            raise InputError(f"{night.path}: {_unreadable(subject)}. {_REMEDY}")
        self.id, self.start, self.position_s = night.details.id, night.start, 0.0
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
        self._told: set[str] = set()
        self._told_spans = self._early_warnings = 0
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
        return self._night.problems(self._subject) + self._describe_rows(self._lost)

    def read(self, until_s: float) -> list[Chunk]:
        end_s = max(self.position_s, min(until_s, self.duration_s))
        was_salvaged = self._night.tables.is_salvaged
        samples = {stream: reader.take(end_s) for stream, reader in self._readers.items()}
        self.position_s = end_s
        for reader in self._readers.values():
            self._lost += reader.lost
            reader.lost.clear()
        if len(self._lost) > self._told_spans and self._early_warnings < _MOST_EARLY_WARNINGS:
            self._early_warnings += 1
            self.tell_problems()
        elif self.finished or self._night.tables.is_salvaged != was_salvaged:
            self.tell_problems()
        return [
            Chunk(channel.role, *self._handovers.serve(channel.role, samples), end_s)
            for channel in self.channels
        ]

    def verify(self) -> None:
        """Find the damage that reading would find, in place of reading. It is quick if none is."""
        if self._readers.keys() & self._night.suspect_streams:
            for _ in self:
                pass
        self.tell_problems()

    def tell_problems(self) -> None:
        """Warn of each problem that has not been told yet."""
        untold = [each for each in self._night.problems(self._subject) if each not in self._told]
        self._told.update(untold)
        untold += self._describe_rows(self._lost[self._told_spans :])
        self._told_spans = len(self._lost)
        for problem in untold:
            self._warn(f"{self._night.path}: {problem}")

    def _describe_rows(self, lost: list[Span]) -> list[str]:
        if not lost:
            return []
        times = describe_spans(lost, self.start)
        return [f"it is damaged: samples of {self._subject} are missing {times}"]


def _unreadable(subject: str) -> str:
    return f"it is damaged: none of the samples of {subject} can be read"
