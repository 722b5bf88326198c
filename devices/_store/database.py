"""Define the tables of a .pbw file, which is an SQLite database, and create and open the file."""

import contextlib
import errno
import os
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from devices._store.private import create_private_file, private_draft
from devices.errors import InputError

FORMAT = 1
"""The version of the format that is written, and the newest that can be read."""
PAGE_BYTES = 512
"""Pages are small, because a row of samples may be a third of SQLite's usual page, and would
leave much of each page empty."""
LARGEST_ROW_BYTES = 16 << 20
"""A larger row is taken to be damaged."""
LONGEST_S = 366 * 86_400
"""A later time is taken to be damaged."""

_APPLICATION_ID = int.from_bytes(b"PBW!")
_NEWEST_PLAUSIBLE_FORMAT = 99  # a higher number is damage

# These are in the header that starts every SQLite file.
_MAGIC = b"SQLite format 3\0"
_JOURNAL_MODE_FIELD, _WAL_MODE = slice(18, 20), b"\2\2"
_USER_VERSION_FIELD = slice(60, 64)
_APPLICATION_ID_FIELD = slice(68, 72)

_SETTINGS = f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA journal_mode = OFF"
SCHEMA = f"""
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


class Statement(NamedTuple):
    """Holds one SQL statement, with the values for its question marks."""

    sql: str
    parameters: tuple[object, ...]


def is_recording(path: Path) -> bool:
    """Tell whether a file is a .pbw, by its first bytes or, since those may be damaged, by name."""
    with contextlib.suppress(OSError):
        if path.is_file():
            return _is_pbw(_head(path)) or path.suffix.lower() == ".pbw"
    return False


def beside(path: Path, ending: str) -> Path:
    """Return the path of the -wal or -shm file. SQLite keeps those beside a link's target."""
    return Path(f"{path.resolve()}{ending}")


def is_taken(path: Path) -> bool:
    """Tell whether a file or a write-ahead log of this name exists.

    SQLite would apply the log of an older recording to a new file of the same name.
    """
    return os.path.lexists(path) or os.path.lexists(f"{path}-wal")


def create_database(path: Path, header: Iterable[Statement]) -> None:
    """Create the file with its `header` rows, whole or not at all, and never in place of another.

    Only its owner can read it. SQLite gives the -wal and -shm files the same mode.
    """
    with private_draft(path) as draft:
        with contextlib.closing(sqlite3.connect(draft)) as database, database:
            database.executescript(f"{_SETTINGS}; BEGIN; {SCHEMA}")
            for statement in header:
                database.execute(statement.sql, statement.parameters)
        _move_into_place(draft, path)


def connect_to_write(path: Path) -> sqlite3.Connection:
    """Open an existing file so that each commit reaches the disk, and others can read meanwhile."""
    database = sqlite3.connect(f"{_uri(path)}?mode=rw", uri=True, check_same_thread=False)
    try:
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
    except sqlite3.Error:
        database.close()
        raise
    return database


def connect_to_read(path: Path) -> sqlite3.Connection | None:
    """Open the file so that nothing is changed, and no file is made beside it.

    It returns None if SQLite would have to make a -shm file. It raises sqlite3.Error if the file
    is damaged, and InputError if its format is too new.
    """
    head = _head(path)
    version = int.from_bytes(head[_USER_VERSION_FIELD])
    if _is_pbw(head) and FORMAT < version <= _NEWEST_PLAUSIBLE_FORMAT:
        raise InputError(
            f"{path}: a newer pbwatch wrote it, in format {version}, and this one reads up to "
            f"{FORMAT}. Update pbwatch."
        )
    if not _is_pbw(head) or version != FORMAT or path.stat().st_size % PAGE_BYTES:
        raise sqlite3.DatabaseError("its header or its length is wrong")
    if not beside(path, "-wal").exists():
        options = "immutable=1" if head[_JOURNAL_MODE_FIELD] == _WAL_MODE else "mode=ro"
    elif beside(path, "-shm").exists():
        options = "mode=ro&readonly_shm=1"
    else:
        return None
    # It is closed when it is collected as garbage, which any thread may do.
    database = sqlite3.connect(f"{_uri(path)}?{options}", uri=True, check_same_thread=False)
    try:
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, LARGEST_ROW_BYTES)
        database.execute("PRAGMA cell_size_check = ON")
        found = {f"{sql};" for (sql,) in database.execute("SELECT sql FROM sqlite_master")}
        if not found.issuperset(each for each in SCHEMA.splitlines() if "CREATE" in each):
            raise sqlite3.DatabaseError("its tables are not those of a recording")
    except BaseException:
        database.close()
        raise
    return database


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_APPLICATION_ID_FIELD.stop)


def _is_pbw(head: bytes) -> bool:
    application_id = int.from_bytes(head[_APPLICATION_ID_FIELD])
    return head.startswith(_MAGIC) and application_id == _APPLICATION_ID


def _uri(path: Path) -> str:
    return path.absolute().as_uri()


def _move_into_place(draft: Path, path: Path) -> None:
    """Give the draft its final name. A link, unlike a rename, fails if that name is taken."""
    if is_taken(path):
        raise FileExistsError(errno.EEXIST, "it exists", str(path))
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:  # a memory stick has no links
        create_private_file(path)
        draft.replace(path)
