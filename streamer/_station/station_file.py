"""What a live station keeps on its computer: a lock on its name, its client id, and its `seq`."""

import contextlib
import hashlib
import json
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self
from uuid import uuid4

import filelock

from devices import InputError
from devices._store import private_draft

# A run that crashes cannot say where its `seq` got to. This is a month of a team of 34.
_RESERVED_SEQS = 100_000_000


class StationFile:
    """Locks a station's name for one monitor. The system unlocks it if that monitor dies."""

    def __init__(self, folder: Path, station: str, warn: Callable[[str], None]) -> None:
        digest = hashlib.sha256(station.encode(errors="surrogatepass")).hexdigest()
        self._path = folder / "stations" / f"{digest[:16]}.json"
        self._lock = filelock.FileLock(self._path.with_suffix(".lock"), timeout=0)
        self._station = station
        self._warn = warn
        self._token = ""  # random, and kept from run to run
        self._next_seq = 0

    @property
    def client_id(self) -> str:
        """The MQTT client id, which is the same in every run on this computer.

        A new connection therefore ends a dead one at once. The id differs between computers, or two
        stations of one name would keep disconnecting each other.
        """
        name = json.dumps([self._station, socket.gethostname(), self._token])
        return f"pbwatch{hashlib.sha256(name.encode()).hexdigest()[:16]}"

    def reserve_seqs(self, least: int) -> int:
        """Return this run's first `seq`. It is above the last run's even if the clock went back."""
        first = max(least, self._next_seq, time.time_ns() // 1_000_000)
        self.save(first + _RESERVED_SEQS)
        return first

    def save(self, next_seq: int) -> None:
        """Store the `seq` that the next run may start from."""
        # A full disk has its own alert.
        with contextlib.suppress(OSError), private_draft(self._path) as draft:
            draft.write_text(json.dumps({"token": self._token, "next_seq": next_seq}))
            draft.replace(self._path)

    def __enter__(self) -> Self:
        """Take the lock and read what the last run saved. Raise InputError if the lock is held."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"the station {self._station!r} is already being monitored on this computer. "
                "Stop that monitor first, or give this one another name with --station."
            ) from None
        except (OSError, NotImplementedError) as error:
            self._warn(f"a second monitor of this station cannot be kept out ({error})")
            return self
        try:
            saved = json.loads(self._path.read_bytes())
            self._token, self._next_seq = str(saved["token"]), int(saved["next_seq"])
        except (OSError, ValueError, KeyError, TypeError):
            self._token = uuid4().hex
        return self

    def __exit__(self, *exception: object) -> None:
        self._lock.release()
