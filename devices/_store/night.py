"""Open a .pbw file, even one that is damaged or is still being written, and say what it lacks."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from devices._store.codec import is_intact
from devices._store.events import Events
from devices._store.extent import read_extent, times_of_lost_rows
from devices._store.night_details import read_night_details
from devices._store.samples import COUNT_COLUMN, allowed_hz
from devices._store.spans import Span, describe_spans, describe_time
from devices._store.tables import Tables
from devices._store.wearer_details import WearerDetails, name_in_events, read_wearer_details
from devices.errors import InputError

REMEDY = "Copy it again, with any file of the same name that ends in -wal."

_STILL_WRITTEN_S = 10.0  # a file that ends this close to the present may still be growing


class Night:
    """Gives the details, wearers and events that a .pbw file held when it was opened.

    It raises InputError if nothing in the file can be read. `StoredRecording` gives the samples.
    In the methods, a `subject` is a wearer's name.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tables = Tables(path)
        was_salvaged = self.tables.is_salvaged
        self._read()
        if self.tables.is_damaged and not was_salvaged:
            self.tables.treat_as_damaged()
            self._read()  # what SQLite gave before the damage showed may have been incomplete
        has_content = self._events.wearers or (self.end_s and self.streams)
        if not self.wearers or (self.tables.is_damaged and not has_content):
            raise InputError(
                f"{path}: it is damaged, or is no recording, and nothing in it can be read. "
                + REMEDY
            )
        self._notes: dict[str | None, list[str]] = {}
        """The problems from `note_damage`, by subject."""
        self._is_being_written = False
        if self.start:
            since_end_s = (datetime.now(UTC) - self.start).total_seconds() - self.end_s
            self._is_being_written = abs(since_end_s) < _STILL_WRITTEN_S

    def _read(self) -> None:
        """Read everything except the samples."""
        self._events = Events(self.tables)
        self.details = read_night_details(self.tables, self._events)
        self.start = self.details.start
        self.wearers = read_wearer_details(self.tables, self._events)
        """The details of each wearer, by id."""
        if not self._events.wearers.issubset(self.wearers):
            self._events.are_damaged = True
        self.names = {details.name: wearer for wearer, details in self.wearers.items()}
        """The id of each wearer, by name."""
        self.streams = {
            stream: details
            for wearer in self.wearers.values()
            for stream, details in wearer.streams.items()
        }
        """The details of every wearer's streams, by id."""
        self._extent = read_extent(self.tables, self._events, self.streams)
        self.end_s = self._extent.end_s

    def choose(self, subject: str | None) -> str:
        """Return the name of the wearer that the user asked for, or raise InputError.

        `subject` may be None if the file has only one wearer.
        """
        if subject in self.names or (subject is None and len(self.names) == 1):
            return subject or next(iter(self.names))
        problem = f"it has no wearer {subject!r}" if subject else "it holds a team"
        raise InputError(f"{self.path}: {problem}. Give --subject one of: {', '.join(self.names)}.")

    def wearer(self, subject: str) -> WearerDetails:
        return self.wearers[self.names[subject]]

    def event_texts(self, subject: str | None, kind: str) -> Iterator[str]:
        """Yield the JSON of a wearer's events of one type, or with no subject the station's."""
        return self._events.texts(None if subject is None else self.names[subject], kind)

    def name_in_events(self, subject: str) -> str | None:
        """Return the name that a wearer's events give, which differs if the details are damaged."""
        return name_in_events(self._events, self.names[subject])

    @property
    def missing(self) -> list[Span]:
        """The stretches in which any wearer's samples may be missing from the file."""
        return self._extent.dropped + self._lost_to_damage

    def note_damage(self, subject: str | None, problem: str) -> None:
        """Add a problem that a reader found. With no subject, it concerns every wearer."""
        self._notes.setdefault(subject, []).append(problem)

    def may_lack_events(self, subject: str) -> bool:
        """Tell whether damage may have removed any of a wearer's events that were read so far."""
        return self._events.are_damaged or None in self._notes or subject in self._notes

    def problems(self, subject: str) -> list[str]:
        """Say what a wearer's record is known to lack. Reading the samples may show more."""
        problems = []
        if lost := self._lost_to_damage:
            problems.append(f"it is damaged: samples are missing {self._describe(lost)}")
        elif self.tables.is_damaged:
            problems.append("it is damaged, and all that could be read is used")
        if self._events.are_damaged:
            problems.append("it is damaged: some of its events are lost, and they may be alerts")
        if self.details.is_rebuilt:
            problems.append(
                "it is damaged: the night's details were rebuilt, so the altitude may be missing "
                "and alerts may have new ids"
            )
        wearer = self.wearer(subject)
        if not wearer.channels:
            problems.append(describe_unreadable(subject))
        elif wearer.is_rebuilt:
            problems.append(
                f"it is damaged: the details of {subject} were rebuilt, so the calibration and "
                "the thresholds may not be those of the night"
            )
        if dropped := self._extent.dropped:
            problems.append(f"the disk failed, and samples are missing {self._describe(dropped)}")
        if not self._events.has(self.names[subject], "summary"):
            problems.append(self._describe_early_end())
        problems += self._notes.get(None, [])
        problems += self._notes.get(subject, [])
        return list(dict.fromkeys(problems))

    @cached_property
    def suspect_streams(self) -> set[int]:
        """The streams that may have a damaged row. It reads the whole file, but decodes nothing."""

        def find_suspects(rows: Iterator[Any]) -> set[int]:
            # This holds how many more samples each stream may claim. A stream is taken out at its
            # first damaged row, or once it claims too many samples to inflate safely.
            allowances = {
                stream: allowed_hz(details.rate_hz) * (self.end_s + 1)
                for stream, details in self.streams.items()
            }
            for stream, count, data in rows:
                if stream in allowances:
                    allowances[stream] -= count
                    columns = len(self.streams[stream].roles)
                    if allowances[stream] < 0 or not is_intact(data, count, columns):
                        del allowances[stream]
            return self.streams.keys() - allowances.keys()

        return self.tables.scan(find_suspects, f"SELECT stream, {COUNT_COLUMN}, data FROM samples")

    @property
    def _lost_to_damage(self) -> list[Span]:
        """The stretches whose rows could not be salvaged."""
        if not self.tables.is_salvaged:
            return []
        return self._extent.lost_end + self._times_of_lost_rows

    @cached_property
    def _times_of_lost_rows(self) -> list[Span]:
        return times_of_lost_rows(self.tables, self.streams, self.end_s)

    def _describe(self, spans: list[Span]) -> str:
        return describe_spans(spans, self.start)

    def _describe_early_end(self) -> str:
        """Say why a wearer has no summary, which is the last thing that a night writes."""
        end = describe_time(self.end_s, self.start)
        if self._is_being_written:
            return f"it is still being written, or was cut off just now. It is read up to {end}"
        if self.tables.is_damaged:
            return f"it stops at {end} without its closing summary, so its end may be missing"
        return (
            f"it stops early, at {end}: it was cut off, as by a crash or a full disk. "
            "It has nothing of what happened after that"
        )


def describe_unreadable(subject: str) -> str:
    """Say that the details of all of a wearer's streams are lost."""
    return f"it is damaged: none of the samples of {subject} can be read"
