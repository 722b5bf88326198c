"""Write a live night to its .pbw file, from a thread, through a disk that may fail."""

import contextlib
import json
import shutil
import sqlite3
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from devices._live.feed import Feed
from devices._live.tap import Tap
from devices._queue import joined
from devices._store import codec, database
from devices._store.database import Statement
from devices._store.private import make_private_folder
from streamer._messages import Message, State, Status

_STATUS_EVERY_S = 60  # at one a second, they would outweigh the samples
_LARGEST_BACKLOG_BYTES = 64 << 20
_STATEMENT_BYTES = 300
_LOW_DISK_BYTES = 200 << 20
_RETRY_S, _CLOSE_S = 2.0, 10.0
_STALLED_COMMITS = 30


class Recorder:
    """What cannot be written waits in memory, up to a limit, until the disk is back."""

    def __init__(
        self,
        path: Path,
        night: Mapping[str, Any],
        wearers: Sequence[tuple[Mapping[str, Any], Feed]],
    ) -> None:
        self.path = path
        self._header: list[Statement] = [("INSERT INTO night VALUES (?, 0)", (json.dumps(night),))]
        self._wearers: dict[str, int] = {}
        self._streams: dict[Tap, int] = {}
        self._feeds = [feed for _, feed in wearers]
        for details, feed in wearers:
            self._add_wearer(details, feed)
        self._status_s: dict[str, float] = {}
        self._gathered: list[Statement] = []
        self._waiting: list[Statement] = []
        self._waiting_bytes = self._waiting_commits = 0
        self.dropped_s = 0
        """Seconds for which there was no room, on disk or in memory."""
        self._failure: str | None = None
        self._free_bytes = _LOW_DISK_BYTES
        self._changed = threading.Condition()
        self._is_closing = self._is_made = False
        self._database: sqlite3.Connection | None = None

    @property
    def problem(self) -> str | None:
        if self._failure or self._waiting_commits > _STALLED_COMMITS:
            return f"{self.path} cannot be written ({self._failure or 'the disk is stalled'})"
        if self._free_bytes < _LOW_DISK_BYTES:
            return f"the disk of {self.path} has only {self._free_bytes / 1e6:.0f} MB free"
        return None

    @property
    def is_whole(self) -> bool:
        return not (self._waiting or self.dropped_s)

    def publish(self, message: Message) -> None:
        event = message.event
        if isinstance(event, Status):
            if event.t < self._status_s.get(message.subject, 0):
                return
            self._status_s[message.subject] = event.t + _STATUS_EVERY_S
        if not isinstance(event, State):
            row = self._wearers.get(message.subject), event.type, message.to_json()
            self._gathered.append(("INSERT INTO events VALUES (?, ?, ?)", row))

    def commit(self, now_s: float) -> None:
        """Hand over all that is new, as one transaction."""
        self._gathered += self._new_samples()
        batch, self._gathered = [*self._gathered, ("UPDATE night SET end_s = ?", (now_s,))], []
        size = sum(
            _STATEMENT_BYTES + len(last) for _, (*_, last) in batch if isinstance(last, bytes | str)
        )
        with self._changed:
            if self._waiting_bytes > _LARGEST_BACKLOG_BYTES:
                self.dropped_s += 1
                batch = [each for each in batch if each[1][1:2] in (("alert",), ("summary",))]
            self._waiting += batch
            self._waiting_bytes += size * (self._waiting_bytes <= _LARGEST_BACKLOG_BYTES)
            self._waiting_commits += 1
            self._changed.notify()

    def __enter__(self) -> Self:
        self._write([])  # the file is there before the first sample
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._changed:
            self._is_closing = True
            self._changed.notify()
        self._thread.join(_CLOSE_S)

    def _add_wearer(self, details: Mapping[str, Any], feed: Feed) -> None:
        wearer = self._wearers[details["name"]] = len(self._wearers) + 1
        details = {**details, "channels": {each.role: each.rate_hz for each in feed.channels}}
        self._header.append(("INSERT INTO wearers VALUES (?, ?)", (wearer, json.dumps(details))))
        feed.keep_for_recording()
        for device in feed.devices:
            for stream, tap in device.taps.items():
                self._streams[tap] = len(self._streams) + 1
                about = {
                    "device": device.spec.text,
                    "roles": stream.roles,
                    "rate_hz": stream.rate_hz,
                }
                row = self._streams[tap], wearer, json.dumps(about)
                self._header.append(("INSERT INTO streams VALUES (?, ?, ?)", row))

    def _new_samples(self) -> list[Statement]:
        statements: list[Statement] = [
            ("INSERT INTO handovers VALUES (?, ?, ?)", (self._streams[tap], str(role), from_s))
            for feed in self._feeds
            for tap, role, from_s in feed.take_handovers()
        ]
        blocks = {}
        for tap, stream in self._streams.items():
            pieces, gaps = tap.take_unrecorded()
            statements += [("INSERT INTO gaps VALUES (?, ?, ?, ?)", (stream, *gap)) for gap in gaps]
            if pieces:
                blocks[stream] = joined(pieces)
        packed = codec.pack(list(blocks.values()))
        for (stream, (times_s, _)), data in zip(blocks.items(), packed, strict=True):
            row = stream, times_s.item(0), len(times_s), data
            statements.append(("INSERT INTO samples VALUES (?, ?, ?, ?)", row))
        return statements

    def _work(self) -> None:
        is_last = False
        while not is_last:
            with self._changed:
                if self._failure:
                    self._changed.wait_for(lambda: self._is_closing, _RETRY_S)
                else:
                    self._changed.wait_for(lambda: self._waiting or self._is_closing)
                batch, is_last = self._waiting.copy(), self._is_closing
            if self._write(batch):
                with self._changed:
                    del self._waiting[: len(batch)]
                    self._waiting_bytes = self._waiting_commits = 0
        if self._database:
            # Without its log, a finished file also opens from a medium that cannot be written.
            with contextlib.suppress(sqlite3.Error), contextlib.closing(self._database):
                self._database.executescript(
                    "PRAGMA busy_timeout = 200; PRAGMA journal_mode = DELETE"
                )

    def _write(self, batch: Sequence[Statement]) -> bool:
        try:
            if not self._is_made:
                make_private_folder(self.path.parent)
                database.create(self.path, self._header)
                self._is_made = True
            self.path.stat()  # SQLite would go on writing to a file that has been deleted
            self._database = self._database or database.connect_to_write(self.path)
            with self._database:
                for statement in batch:
                    self._database.execute(*statement)
        except (OSError, sqlite3.Error) as error:
            self._failure = getattr(error, "strerror", None) or str(error)
            if self._database:
                with contextlib.suppress(sqlite3.Error):
                    self._database.close()
            self._database = None
            return False
        self._failure = None
        with contextlib.suppress(OSError, sqlite3.Error):
            # Into the file itself, which is all that a person will think to copy.
            self._database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            self._free_bytes = shutil.disk_usage(self.path).free
        return True
