"""Write a live night to its .pbw file, from a thread, through a disk that may fail."""

import contextlib
import json
import shutil
import sqlite3
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from devices._base import joined
from devices._live import StreamBuffer, Synchroniser
from devices._store import Statement, codec, database, make_private_folder
from streamer._messages import Message, State, Status
from streamer.events import Alert, Summary

_STATUS_EVERY_S = 60  # at one a second, they would outweigh the samples
_LARGEST_BACKLOG_BYTES = 64 << 20
_STATEMENT_BYTES = 300
_LOW_DISK_BYTES = 200 << 20
_RETRY_S, _CLOSE_S = 2.0, 10.0
_STALLED_COMMITS = 30
_NEARLY_FULL, _UNWRITABLE, _DROPPING = 1, 2, 3
_INSERT_EVENT = "INSERT INTO events VALUES (?, ?, ?)"
_INSERT_HANDOVER = "INSERT INTO handovers VALUES (?, ?, ?)"


class Recorder:
    """What cannot be written waits in memory, up to a limit, until the disk is back."""

    def __init__(
        self,
        path: Path,
        night: Mapping[str, Any],
        wearers: Sequence[tuple[Mapping[str, Any], Synchroniser]],
    ) -> None:
        self.path = path
        self._header: list[Statement] = [("INSERT INTO night VALUES (?, 0)", (json.dumps(night),))]
        self._wearers: dict[str, int] = {}
        self._streams: dict[StreamBuffer, int] = {}
        self._feeds = [feed for _, feed in wearers]
        for details, feed in wearers:
            self._add_wearer(details, feed)
        self._status_s: dict[str, float] = {}
        self._gathered: list[Statement] = []
        self._waiting: list[Statement] = []
        self._waiting_bytes = self._waiting_commits = 0
        self._end_s = 0.0
        self.dropped_s = 0.0
        """Seconds for which there was no room, on disk or in memory."""
        self._dropped: list[tuple[float, float]] = []
        """The stretches that were dropped, until the file has a note of them."""
        self._failure: str | None = None
        self._free_bytes = _LOW_DISK_BYTES
        self._changed = threading.Condition()
        self._is_closing = self._is_made = False
        self._database: sqlite3.Connection | None = None

    @property
    def severity(self) -> int:
        """0: no problem. 1: nearly full. 2: cannot be written. 3: samples are being dropped."""
        if self._dropped:
            return _DROPPING
        if self._failure or self._waiting_commits > _STALLED_COMMITS:
            return _UNWRITABLE
        return _NEARLY_FULL if self._free_bytes < _LOW_DISK_BYTES else 0

    @property
    def problem(self) -> str | None:
        """Say what is wrong. The path comes last, because a narrow screen cuts the line."""
        severity, cause = self.severity, self._failure or "the disk is stalled"
        if severity == _DROPPING:
            return f"samples are being lost ({cause}): {self.path}"
        if severity == _UNWRITABLE:
            return f"the recording cannot be written ({cause}): {self.path}"
        if severity == _NEARLY_FULL:
            return f"the disk has only {self._free_bytes / 1e6:.0f} MB free: {self.path}"
        return None

    @property
    def is_whole(self) -> bool:
        return not (self._waiting_commits or self.dropped_s)

    def publish(self, message: Message) -> None:
        event = message.event
        if isinstance(event, Status):
            if event.t < self._status_s.get(message.subject, 0):
                return
            self._status_s[message.subject] = event.t + _STATUS_EVERY_S
        if not isinstance(event, State):
            row = self._wearers.get(message.subject), event.type, message.to_json()
            self._gathered.append((_INSERT_EVENT, row))

    def commit(self, now_s: float) -> None:
        """Hand over all that is new, as one transaction."""
        batch, self._gathered = self._gathered + self._new_samples(), []
        with self._changed:
            if self._waiting_bytes > _LARGEST_BACKLOG_BYTES:
                self._note_dropped(self._end_s, now_s)
                batch = list(filter(_is_essential, batch))
            self._waiting += batch
            self._waiting_bytes += _size(batch)
            self._waiting_commits += 1
            self._end_s = now_s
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

    def _note_dropped(self, start_s: float, end_s: float) -> None:
        self.dropped_s += end_s - start_s
        if self._dropped and self._dropped[-1][1] == start_s:
            start_s, _ = self._dropped.pop()
        self._dropped.append((start_s, end_s))

    def _add_wearer(self, details: Mapping[str, Any], feed: Synchroniser) -> None:
        wearer = self._wearers[details["name"]] = len(self._wearers) + 1
        details = {**details, "channels": {each.role: each.rate_hz for each in feed.channels}}
        self._header.append(("INSERT INTO wearers VALUES (?, ?)", (wearer, json.dumps(details))))
        feed.keep_for_recording()
        for device in feed.devices:
            for stream, buffer in device.buffers.items():
                self._streams[buffer] = len(self._streams) + 1
                about = {
                    "device": device.spec.text,
                    "roles": stream.roles,
                    "rate_hz": stream.rate_hz,
                }
                row = self._streams[buffer], wearer, json.dumps(about)
                self._header.append(("INSERT INTO streams VALUES (?, ?, ?)", row))

    def _new_samples(self) -> list[Statement]:
        statements: list[Statement] = [
            (_INSERT_HANDOVER, (self._streams[buffer], str(role), from_s))
            for feed in self._feeds
            for buffer, role, from_s in feed.take_handovers()
        ]
        blocks = {}
        for buffer, stream in self._streams.items():
            pieces, gaps = buffer.take_unrecorded()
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
                    self._changed.wait_for(lambda: self._waiting_commits or self._is_closing)
                batch, dropped = self._waiting.copy(), self._dropped.copy()
                commits, end_s, is_last = self._waiting_commits, self._end_s, self._is_closing
            notes = [("INSERT INTO gaps VALUES (NULL, ?, ?, 0)", each) for each in dropped]
            if self._write([*batch, *notes, ("UPDATE night SET end_s = ?", (end_s,))]):
                with self._changed:
                    del self._waiting[: len(batch)]
                    self._dropped = [each for each in self._dropped if each not in dropped]
                    self._waiting_bytes = _size(self._waiting)
                    self._waiting_commits -= commits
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


def _size(statements: Sequence[Statement]) -> int:
    """Estimate the bytes of memory that statements take."""
    lasts = (parameters[-1] for _, parameters in statements)
    return sum(_STATEMENT_BYTES + len(last) for last in lasts if isinstance(last, bytes | str))


def _is_essential(statement: Statement) -> bool:
    """Tell what is kept even with no room. Without a handover, later samples would be misread."""
    text, parameters = statement
    if text == _INSERT_EVENT:
        return parameters[1] in (Alert.type, Summary.type)
    return text == _INSERT_HANDOVER
