"""Write a recording: first its header, and then its rows, one transaction at a time."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from devices._store.codec import pack
from devices._store.database import Statement, connect_to_write, create_database
from devices._store.private import make_private_folder
from devices._store.stream_details import stream_details_to_store
from devices._store.wearer_details import with_channels
from devices.samples import Channel, Role, _Floats


class SampleRow(NamedTuple):
    """Holds about a second of one stream's samples."""

    stream: int
    first_s: float
    """The time of the first sample."""
    sample_count: int
    data: bytes
    """The times and values, as `codec.pack` gives them."""


class GapRow(NamedTuple):
    """Says that some of a stream's samples never arrived, or arrived too late."""

    stream: int
    start_s: float
    end_s: float
    lost: int
    """The number of samples."""


class DroppedRow(NamedTuple):
    """Says that the samples of all streams were dropped for a time, because the disk failed."""

    start_s: float
    end_s: float


class HandoverRow(NamedTuple):
    """Says that a stream supplies a role from `from_s` on, in place of another stream."""

    stream: int
    role: str
    from_s: float


class EventRow(NamedTuple):
    """Holds one event, as JSON."""

    wearer: int | None
    """None for an event of the station."""
    type: str
    json: str


class EndRow(NamedTuple):
    """Says how long the night is so far. It replaces the length that was stored before."""

    end_s: float


Row = SampleRow | GapRow | DroppedRow | HandoverRow | EventRow | EndRow

_SQL: dict[type[Row], str] = {
    SampleRow: "INSERT INTO samples VALUES (?, ?, ?, ?)",
    GapRow: "INSERT INTO gaps VALUES (?, ?, ?, ?)",
    DroppedRow: "INSERT INTO gaps VALUES (NULL, ?, ?, 0)",
    HandoverRow: "INSERT INTO handovers VALUES (?, ?, ?)",
    EventRow: "INSERT INTO events VALUES (?, ?, ?)",
    EndRow: "UPDATE night SET end_s = ?",
}


def sample_rows(blocks: Mapping[int, tuple[_Floats, _Floats]]) -> list[SampleRow]:
    """Pack each stream's times and values into a row. `blocks` is keyed by the stream's id."""
    packed = pack(list(blocks.values()))
    return [
        SampleRow(stream, times_s.item(0), len(times_s), data)
        for (stream, (times_s, _)), data in zip(blocks.items(), packed, strict=True)
    ]


class NightWriter:
    """Writes one .pbw file. Only one thread at a time may write with it.

    Add every wearer and stream before the first `write`, which creates the file. Any failure is
    raised as OSError, and the same rows may then be written again.
    """

    def __init__(self, path: Path, details: Mapping[str, Any]) -> None:
        """Prepare to write a night. `details` comes from `night_details_to_store`."""
        self._path = path
        self._header = [Statement("INSERT INTO night VALUES (?, 0)", (json.dumps(details),))]
        self._wearer_ids: dict[str, int] = {}
        self._stream_count = 0
        self._is_created = False
        self._database: sqlite3.Connection | None = None

    def add_wearer(self, details: Mapping[str, Any], channels: Iterable[Channel]) -> int:
        """Add a wearer, and return their id. `details` comes from `wearer_details_to_store`."""
        wearer = len(self._wearer_ids) + 1
        self._wearer_ids[details["name"]] = wearer
        text = json.dumps(with_channels(details, channels))
        self._header.append(Statement("INSERT INTO wearers VALUES (?, ?)", (wearer, text)))
        return wearer

    def add_stream(
        self, wearer: int, device: str, roles: Sequence[Role], rate_hz: float | None
    ) -> int:
        """Add one stream of a wearer's device, and return its id.

        Add them wearer by wearer, and device by device. A reader relies on that order to rebuild
        the details of streams from a damaged file.
        """
        self._stream_count += 1
        stream = self._stream_count
        text = json.dumps(stream_details_to_store(device, roles, rate_hz))
        sql = "INSERT INTO streams VALUES (?, ?, ?)"
        self._header.append(Statement(sql, (stream, wearer, text)))
        return stream

    def wearer_id(self, name: str) -> int | None:
        """Return the id of the wearer with this name, or None if there is no such wearer."""
        return self._wearer_ids.get(name)

    def write(self, rows: Iterable[Row]) -> None:
        """Write all the rows or none of them. Create and open the file first, if need be."""
        try:
            with _sqlite_errors_as_os_errors(), self._open() as database:
                for row in rows:
                    database.execute(_SQL[type(row)], row)
        except OSError:
            self._disconnect()
            raise

    def checkpoint(self) -> None:
        """Move the written rows from SQLite's log into the file itself.

        That file is all that a person will think to copy.
        """
        if self._database:
            with _sqlite_errors_as_os_errors():
                self._database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def close(self) -> None:
        """Close the file and remove its log, so that it also opens from a read-only medium."""
        if self._database:
            with suppress(sqlite3.Error), closing(self._database):
                self._database.executescript(
                    "PRAGMA busy_timeout = 200; PRAGMA journal_mode = DELETE"
                )
            self._database = None

    def _open(self) -> sqlite3.Connection:
        if not self._is_created:
            make_private_folder(self._path.parent)
            create_database(self._path, self._header)
            self._is_created = True
        self._path.stat()  # SQLite would go on writing to a file that has been deleted
        if not self._database:
            self._database = connect_to_write(self._path)
        return self._database

    def _disconnect(self) -> None:
        if self._database:
            with suppress(sqlite3.Error):
                self._database.close()
            self._database = None


@contextmanager
def _sqlite_errors_as_os_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise OSError(str(error)) from error
