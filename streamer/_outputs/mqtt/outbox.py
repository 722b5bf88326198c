"""Keep on disk the alerts and summaries that a broker has not yet taken, across restarts."""

import contextlib
import hashlib
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

from devices._store import create_private_file, make_private_folder
from streamer._outputs.mqtt.broker import BrokerAddress

_SCHEMA = """
PRAGMA user_version = 1;
CREATE TABLE IF NOT EXISTS outbox (key TEXT UNIQUE, seq INTEGER, topic TEXT, payload TEXT);
CREATE TABLE IF NOT EXISTS open_alerts (id TEXT PRIMARY KEY, payload TEXT);
"""


def outbox_path(folder: Path, address: BrokerAddress) -> Path:
    """Return the path of a broker's outbox. Each broker has its own."""
    return folder / "outbox" / f"{hashlib.sha256(str(address).encode()).hexdigest()[:16]}.sqlite"


class StoredMessage(NamedTuple):
    """A row of the outbox."""

    key: str
    seq: int
    topic: str
    payload: str


class Outbox:
    """Stores unsent messages and open alerts in SQLite, writing from a thread.

    If the disk fails, `warn` is called once, and messages wait in memory only.
    """

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path = path
        self._warn = warn
        self._thread = ThreadPoolExecutor(1)
        self._database: sqlite3.Connection | None = None
        self._failure: str | None = None
        self.is_sound = True
        """False once a failure of the disk has been reported."""

    def load(self) -> list[StoredMessage]:
        """Return the messages that wait, oldest first."""
        rows = self._read("SELECT key, seq, topic, payload FROM outbox ORDER BY rowid")
        return [StoredMessage(*row) for row in rows]

    def open_alerts(self) -> list[str]:
        """Return the last payload of each live alert that was never cleared."""
        return [each for (each,) in self._read("SELECT payload FROM open_alerts ORDER BY rowid")]

    def note_alert(self, alert_id: str, payload: str, is_open: bool) -> None:
        """Store the latest event of an open alert, or forget an alert that has cleared."""
        if is_open:
            self._thread.submit(
                self._execute, "REPLACE INTO open_alerts VALUES (?, ?)", alert_id, payload
            )
        else:
            self._thread.submit(self._execute, "DELETE FROM open_alerts WHERE id = ?", alert_id)

    def add(self, seq: int, topic: str, payload: str) -> str:
        """Store a message, and return the key that removes it."""
        key = uuid4().hex
        self._thread.submit(
            self._execute, "INSERT INTO outbox VALUES (?, ?, ?, ?)", key, seq, topic, payload
        )
        self._warn_of_failure()
        return key

    def remove(self, key: str) -> None:
        self._thread.submit(self._execute, "DELETE FROM outbox WHERE key = ?", key)

    def close(self) -> None:
        self._thread.submit(lambda: self._database.close() if self._database else None)
        self._thread.shutdown()
        self._warn_of_failure()

    def _read(self, query: str) -> list[Any]:
        rows = self._thread.submit(self._execute, query).result() if self.path.exists() else []
        self._warn_of_failure()
        return rows

    def _warn_of_failure(self) -> None:
        if self._failure and self.is_sound:
            self.is_sound = False
            self._warn(
                f"{self.path} fails ({self._failure}), so unsent alerts will not outlast this run"
            )

    def _execute(self, statement: str, *parameters: object) -> list[Any]:
        """Run a statement in the outbox's thread, opening the file first if need be."""
        try:
            if not self._database:
                make_private_folder(self.path.parent)
                with contextlib.suppress(FileExistsError):
                    create_private_file(self.path)
                self._database = sqlite3.connect(self.path, isolation_level=None)
                self._database.executescript(_SCHEMA)
            return self._database.execute(statement, parameters).fetchall()
        except (OSError, sqlite3.Error) as error:
            self._failure = str(error)
            return []
