"""Record a live night from a thread, so that a slow or failing disk never stops the monitor."""

import contextlib
import shutil
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from devices._base import joined
from devices._live import StreamBuffer, Synchroniser
from devices._store import (
    DroppedRow,
    EndRow,
    EventRow,
    GapRow,
    HandoverRow,
    NightWriter,
    Row,
    SampleRow,
    sample_rows,
)
from streamer._messages import Message, State, Status
from streamer.events import Alert, Summary

_STATUS_EVERY_S = 60  # at one a second, statuses would take more room than the samples
_LARGEST_BACKLOG_BYTES = 64 << 20
_ROW_OVERHEAD_BYTES = 300  # the memory that a row takes, apart from its samples or its JSON
_LOW_DISK_BYTES = 200 << 20
_RETRY_S = 2.0  # the wait after a write has failed
_CLOSE_S = 10.0  # the longest wait for the last write
_STALLED_COMMITS = 30  # if more commits than this wait, the disk is stalled
_NO_PROBLEM, _NEARLY_FULL, _UNWRITABLE, _DROPPING = range(4)


class Recorder:
    """Writes a team's samples and events to a .pbw file, while it is entered as a context.

    Rows that cannot be written wait in memory until the disk works again. Once that backlog is
    full, only alerts, summaries and handovers are kept, and the file notes what was dropped.
    """

    def __init__(
        self,
        path: Path,
        night: Mapping[str, Any],
        wearers: Sequence[tuple[Mapping[str, Any], Synchroniser]],
    ) -> None:
        """Take the night's details, and each wearer's details and synchroniser."""
        self.path = path
        self._writer = NightWriter(path, night)
        self._synchronisers = [synchroniser for _, synchroniser in wearers]
        self._stream_ids: dict[StreamBuffer, int] = {}
        for details, synchroniser in wearers:
            self._add_wearer(details, synchroniser)
        self._next_status_s: dict[str, float] = {}
        self._new_events: list[Row] = []
        self.dropped_s = 0.0
        """The seconds for which there was no room, on disk or in memory."""

        # The writing thread shares these, and `_changed` guards them.
        self._changed = threading.Condition()
        self._backlog: list[Row] = []
        self._backlog_bytes = 0
        self._backlog_commits = 0
        self._dropped: list[DroppedRow] = []
        """The stretches that were dropped, until the file has a note of them."""
        self._end_s = 0.0
        self._is_closing = False

        # Each write sets these.
        self._failure: str | None = None
        """Why the last write failed, or None if it did not."""
        self._free_bytes = _LOW_DISK_BYTES

    @property
    def severity(self) -> int:
        """How bad the disk's problem is: 0 none, 1 nearly full, 2 unwritable, 3 losing samples."""
        if self._dropped:
            return _DROPPING
        if self._failure or self._backlog_commits > _STALLED_COMMITS:
            return _UNWRITABLE
        if self._free_bytes < _LOW_DISK_BYTES:
            return _NEARLY_FULL
        return _NO_PROBLEM

    @property
    def problem(self) -> str | None:
        """What is wrong, if anything. The path is last, because a narrow screen cuts the line."""
        cause = self._failure or "the disk is stalled"
        severity = self.severity
        if severity == _DROPPING:
            return f"samples are being lost ({cause}): {self.path}"
        if severity == _UNWRITABLE:
            return f"the recording cannot be written ({cause}): {self.path}"
        if severity == _NEARLY_FULL:
            return f"the disk has only {self._free_bytes / 1e6:.0f} MB free: {self.path}"
        return None

    @property
    def is_whole(self) -> bool:
        """Whether everything that was committed is in the file."""
        return not self._backlog_commits and not self.dropped_s

    def publish(self, message: Message) -> None:
        """Keep an event for the next commit. It keeps one status a minute, and no state."""
        event = message.event
        if isinstance(event, State):
            return
        if isinstance(event, Status):
            if event.t < self._next_status_s.get(message.subject, 0):
                return
            self._next_status_s[message.subject] = event.t + _STATUS_EVERY_S
        wearer = self._writer.wearer_id(message.subject)
        self._new_events.append(EventRow(wearer, event.type, message.to_json()))

    def commit(self, now_s: float) -> None:
        """Pass the new events and samples to the writing thread, which writes all or none."""
        rows = self._new_events + self._take_stream_rows()
        self._new_events = []
        with self._changed:
            if self._backlog_bytes > _LARGEST_BACKLOG_BYTES:
                self._note_dropped(self._end_s, now_s)
                rows = [row for row in rows if _is_essential(row)]
            self._backlog += rows
            self._backlog_bytes += _memory_bytes(rows)
            self._backlog_commits += 1
            self._end_s = now_s
            self._changed.notify()

    def __enter__(self) -> Self:
        self._try_to_write([])  # so that the file is there before the first sample
        self._thread = threading.Thread(target=self._write_until_closed, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._changed:
            self._is_closing = True
            self._changed.notify()
        self._thread.join(_CLOSE_S)

    def _add_wearer(self, details: Mapping[str, Any], synchroniser: Synchroniser) -> None:
        wearer = self._writer.add_wearer(details, synchroniser.channels)
        synchroniser.keep_for_recording()
        for device in synchroniser.devices:
            for stream, buffer in device.buffers.items():
                self._stream_ids[buffer] = self._writer.add_stream(
                    wearer, device.spec.text, stream.roles, stream.rate_hz
                )

    def _take_stream_rows(self) -> list[Row]:
        """Take the handovers, gaps and samples that are new since the last commit."""
        rows: list[Row] = [
            HandoverRow(self._stream_ids[buffer], str(role), from_s)
            for synchroniser in self._synchronisers
            for buffer, role, from_s in synchroniser.take_handovers()
        ]
        blocks = {}
        for buffer, stream in self._stream_ids.items():
            pieces, gaps = buffer.take_unrecorded()
            rows += [GapRow(stream, start_s, end_s, lost) for start_s, end_s, lost in gaps]
            if pieces:
                blocks[stream] = joined(pieces)
        return [*rows, *sample_rows(blocks)]

    def _note_dropped(self, start_s: float, end_s: float) -> None:
        """Note a stretch that was dropped, and join it to the last one if they touch."""
        self.dropped_s += end_s - start_s
        if self._dropped and self._dropped[-1].end_s == start_s:
            start_s = self._dropped.pop().start_s
        self._dropped.append(DroppedRow(start_s, end_s))

    def _write_until_closed(self) -> None:
        """Write the backlog after each commit, and once more at the end. This is the thread."""
        is_last = False
        while not is_last:
            with self._changed:
                if self._failure:
                    self._changed.wait_for(lambda: self._is_closing, _RETRY_S)
                else:
                    self._changed.wait_for(lambda: self._backlog_commits or self._is_closing)
                rows = self._backlog.copy()
                dropped = self._dropped.copy()
                commits = self._backlog_commits
                end = EndRow(self._end_s)
                is_last = self._is_closing
            if self._try_to_write([*rows, *dropped, end]):
                with self._changed:  # more may have been committed during the write
                    del self._backlog[: len(rows)]
                    self._dropped = [each for each in self._dropped if each not in dropped]
                    self._backlog_bytes = _memory_bytes(self._backlog)
                    self._backlog_commits -= commits
                    self._failure = None  # last, because `problem` gives it as the cause till then
        self._writer.close()

    def _try_to_write(self, rows: Sequence[Row]) -> bool:
        """Write rows and return True, or note why that failed and return False."""
        try:
            self._writer.write(rows)
        except OSError as error:
            self._failure = error.strerror or str(error)
            return False
        with contextlib.suppress(OSError):
            self._writer.checkpoint()
            self._free_bytes = shutil.disk_usage(self.path).free
        return True


def _memory_bytes(rows: Sequence[Row]) -> int:
    """Estimate the memory that rows take. Gaps and handovers are too small to count."""
    total = 0
    for row in rows:
        if isinstance(row, SampleRow):
            total += _ROW_OVERHEAD_BYTES + len(row.data)
        elif isinstance(row, EventRow):
            total += _ROW_OVERHEAD_BYTES + len(row.json)
    return total


def _is_essential(row: Row) -> bool:
    """Tell whether a row is kept even when the backlog is full.

    A handover is kept because, without it, later samples would be read from the wrong device.
    """
    if isinstance(row, EventRow):
        return row.type in (Alert.type, Summary.type)
    return isinstance(row, HandoverRow)
