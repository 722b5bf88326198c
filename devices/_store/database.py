"""The SQLite file: making it, and opening it to read."""

import contextlib
import errno
import os
import sqlite3
from collections.abc import Iterable
from pathlib import Path

from devices._store.private import create_private_file, private_draft
from devices.errors import InputError

FORMAT = 1

Statement = tuple[str, tuple[object, ...]]

_APPLICATION_ID = int.from_bytes(b"PBW!")
_MAGIC = b"SQLite format 3\0"
# A second of samples may be a third of the usual page, which would then be left a third empty.
_SETTINGS = "PRAGMA page_size = 512; PRAGMA journal_mode = OFF"
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE night (details TEXT NOT NULL, end_s REAL NOT NULL);
CREATE TABLE wearers (id INTEGER PRIMARY KEY, details TEXT NOT NULL);
CREATE TABLE streams (id INTEGER PRIMARY KEY, wearer INTEGER NOT NULL, details TEXT NOT NULL);
CREATE TABLE samples (stream INTEGER, first_s REAL, count INTEGER, data BLOB);
CREATE INDEX samples_by_time ON samples (stream, first_s);
CREATE TABLE gaps (stream INTEGER, start_s REAL, end_s REAL, lost INTEGER);
CREATE TABLE handovers (stream INTEGER, role TEXT, from_s REAL);
CREATE TABLE events (wearer INTEGER, type TEXT, json TEXT);
"""


def is_recording(path: Path) -> bool:
    """By its content. False, too, for whatever cannot be read."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(72)
            return head.startswith(_MAGIC) and int.from_bytes(head[68:]) == _APPLICATION_ID
    return False


def is_taken(path: Path) -> bool:
    """A log left by another recording of that name would be played into the new one."""
    return os.path.lexists(path) or os.path.lexists(f"{path}-wal")


def create(path: Path, header: Iterable[Statement]) -> None:
    """Create the file whole or not at all, and never in place of another.

    Only its owner can read it. SQLite gives the -wal and -shm files the same mode.
    """
    with private_draft(path) as draft:
        with contextlib.closing(sqlite3.connect(draft)) as database, database:
            database.executescript(f"{_SETTINGS}; BEGIN; {_SCHEMA}")
            for statement in header:
                database.execute(*statement)
        _place(draft, path)


def connect_to_write(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(f"{_uri(path)}?mode=rw", uri=True, check_same_thread=False)
    try:
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
    except sqlite3.Error:
        database.close()
        raise
    return database


def connect_to_read(path: Path) -> sqlite3.Connection:
    """Raises sqlite3.Error if it is damaged."""
    try:
        database = _checked(f"{_uri(path)}?mode=ro")
    except sqlite3.OperationalError:  # one that was cut off, on a medium that cannot be written
        database = _checked(f"{_uri(path)}?immutable=1")
    if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        database.close()
        raise InputError(
            f"{path}: a newer pbwatch wrote it, in format {version}, and this one reads up to "
            f"{FORMAT}. Update pbwatch."
        )
    return database


def _checked(uri: str) -> sqlite3.Connection:
    database = sqlite3.connect(uri, uri=True)
    try:
        database.execute("SELECT 1 FROM sqlite_schema").fetchall()
    except sqlite3.Error:
        database.close()
        raise
    return database


def _uri(path: Path) -> str:
    return path.absolute().as_uri()


def _place(draft: Path, path: Path) -> None:
    if is_taken(path):
        raise FileExistsError(errno.EEXIST, "it exists", str(path))
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:  # a memory stick has no links
        create_private_file(path)
        draft.replace(path)
