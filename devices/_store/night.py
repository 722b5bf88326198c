"""Read a recording of pbwatch's own, even while it is being written."""

import json
import math
import sqlite3
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from devices._queue import SampleQueue, joined
from devices._store import codec
from devices._store.database import connect_to_read
from devices.errors import InputError
from devices.recording import Recording
from devices.samples import Channel, Chunk, Role, _Floats

_LONGEST_S = 366 * 86_400


class Night:
    """All that the file held when it was opened."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self.reading():
            self._database = connect_to_read(path)
            weakref.finalize(self, self._database.close)
            ((details, self.end_s),) = self.rows("SELECT details, end_s FROM night")
            self.details: dict[str, Any] = json.loads(details)
            self.start = datetime.fromisoformat(self.details["start"])
            wearers = self.rows("SELECT id, details FROM wearers ORDER BY id")
            self.wearers: dict[int, dict[str, Any]] = {at: json.loads(each) for at, each in wearers}
            self.names = {each["name"]: at for at, each in self.wearers.items()}
            if not 0 <= self.end_s < _LONGEST_S or not self.names:
                raise ValueError("it has no length, or no wearer")

    def rows(self, query: str, *parameters: object) -> list[Any]:
        return self._database.execute(query, parameters).fetchall()

    def choose(self, subject: str | None) -> str:
        """One wearer's name, which may be left out if there is only one."""
        if subject in self.names or (subject is None and len(self.names) == 1):
            return subject or next(iter(self.names))
        problem = f"it has no wearer {subject!r}" if subject else "it holds a team"
        raise InputError(f"{self.path}: {problem}. Give --subject one of: {', '.join(self.names)}.")

    def events(self, subject: str | None, kind: str) -> list[str]:
        """As JSON. Those of the station itself have no subject."""
        query = "SELECT json FROM events WHERE wearer IS ? AND type = ? ORDER BY rowid"
        with self.reading():
            return [text for (text,) in self.rows(query, self.names.get(subject), kind)]

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (sqlite3.Error, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.path}: it is damaged ({error}). Copy it again, with any file of the same "
                "name that ends in -wal."
            ) from error


class StoredRecording(Recording):
    """One wearer, with each role from the device that served it live."""

    def __init__(self, night: Night, subject: str) -> None:
        self._night = night
        self.start, self.position_s = night.start, 0.0
        with night.reading():
            self.id, wearer = night.details["id"], night.names[subject]
            channels = night.wearers[wearer]["channels"]
            self.channels = tuple(
                Channel(Role(role), rate_hz) for role, rate_hz in channels.items()
            )
            streams = night.rows(
                "SELECT id, details FROM streams WHERE wearer = ? ORDER BY id", wearer
            )
            self._roles: dict[int, list[str]] = {
                at: json.loads(each)["roles"] for at, each in streams
            }
            self._queues = {at: SampleQueue(len(roles)) for at, roles in self._roles.items()}
            handovers = night.rows("SELECT stream, role, from_s FROM handovers ORDER BY rowid")
            self._turns: dict[str, list[tuple[float, int]]] = {}
            for at, roles in self._roles.items():
                for role in roles:
                    self._turns.setdefault(role, [(0.0, at)])
            for at, role, from_s in handovers:
                if at in self._roles:
                    self._turns[role].append((from_s, at))

    @property
    def duration_s(self) -> float:
        return float(self._night.end_s)

    @property
    def finished(self) -> bool:
        return self.position_s >= self.duration_s

    def read(self, until_s: float) -> list[Chunk]:
        start_s, end_s = self.position_s, max(self.position_s, min(until_s, self.duration_s))
        with self._night.reading():
            samples = {stream: self._samples(stream, start_s, end_s) for stream in self._queues}
            chunks = [self._chunk_of(channel.role, samples, end_s) for channel in self.channels]
        self.position_s = end_s
        return chunks

    def _samples(self, stream: int, start_s: float, end_s: float) -> tuple[_Floats, _Floats]:
        query = (
            "SELECT count, data FROM samples WHERE stream = ? AND first_s >= ? AND first_s < ? "
            "ORDER BY first_s, rowid"
        )
        for count, data in self._night.rows(query, stream, start_s, end_s):
            self._queues[stream].put(*codec.unpack(data, count, len(self._roles[stream])))
        times_s, values = self._queues[stream].take(end_s)
        if not (np.diff(times_s, prepend=start_s) >= 0).all():
            raise ValueError(f"its times run backwards near {start_s:.0f} s")
        return times_s, values

    def _chunk_of(
        self, role: Role, samples: dict[int, tuple[_Floats, _Floats]], end_s: float
    ) -> Chunk:
        parts = []
        for (from_s, stream), (to_s, _) in pairwise([*self._turns[role], (math.inf, 0)]):
            times_s, values = samples[stream]
            turn = slice(*np.searchsorted(times_s, [from_s, to_s]))
            parts.append((times_s[turn], values[turn, self._roles[stream].index(role)]))
        return Chunk(role, *joined(parts), end_s)
