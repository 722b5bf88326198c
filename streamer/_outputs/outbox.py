"""Alerts and summaries that a broker has not yet taken, kept on disk across restarts."""

import hashlib
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from uuid import uuid4

from streamer._outputs.broker import BrokerAddress

_SCHEMA = """
PRAGMA user_version = 1;
CREATE TABLE IF NOT EXISTS outbox (key TEXT UNIQUE, seq INTEGER, topic TEXT, payload TEXT);
"""


def outbox_path(folder: Path, address: BrokerAddress) -> Path:
    return folder / "outbox" / f"{hashlib.sha256(str(address).encode()).hexdigest()[:16]}.sqlite"


class Outbox:
    """Writes from a thread. If the disk fails, `warn` says so, and messages wait in memory."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path = path
        self._warn = warn
        self._thread = ThreadPoolExecutor(1)
        self._database: sqlite3.Connection | None = None
        self._failure: str | None = None
        self.is_sound = True

    def load(self) -> list[tuple[str, int, str, str]]:
        """The key, seq, topic and payload of each message that waits, oldest first."""
        query = "SELECT key, seq, topic, payload FROM outbox ORDER BY rowid"
        rows = self._thread.submit(self._execute, query).result() if self.path.exists() else []
        self._check()
        return rows

    def add(self, seq: int, topic: str, payload: str) -> str:
        key = uuid4().hex
        self._thread.submit(
            self._execute, "INSERT INTO outbox VALUES (?, ?, ?, ?)", key, seq, topic, payload
        )
        self._check()
        return key

    def remove(self, key: str) -> None:
        self._thread.submit(self._execute, "DELETE FROM outbox WHERE key = ?", key)

    def close(self) -> None:
        self._thread.submit(lambda: self._database.close() if self._database else None)
        self._thread.shutdown()
        self._check()

    def _check(self) -> None:
        if self._failure and self.is_sound:
            self.is_sound = False
            self._warn(
                f"{self.path} fails ({self._failure}), so unsent alerts will not outlast this run"
            )

    def _execute(self, statement: str, *parameters: object) -> list[tuple[str, int, str, str]]:
        try:
            if not self._database:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._database = sqlite3.connect(self.path, isolation_level=None)
                self._database.executescript(_SCHEMA)
            return self._database.execute(statement, parameters).fetchall()
        except (OSError, sqlite3.Error) as error:
            self._failure = str(error)
            return []
