"""Copy every readable row of a damaged recording into a temporary database."""

import io
import sqlite3
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from devices._store.database import LONGEST_S, PAGE_BYTES, SCHEMA, beside
from devices._store.pages import Pages, Value

# A page does not say which table it belongs to, but no two tables have the same types of column.
# The letters are for null, number, text and blob. A column that is the rowid is stored as null.
_LETTERS = {type(None): "-", int: "n", float: "n", str: "t", bytes: "b"}
_TABLES = {
    "tn": "night (rowid, details, end_s)",
    "-t": "wearers (id, details)",
    "-nt": "streams (id, wearer, details)",
    "nnnb": "samples (rowid, stream, first_s, count, data)",
    "nnnn": "gaps (rowid, stream, start_s, end_s, lost)",
    "-nnn": "gaps (rowid, stream, start_s, end_s, lost)",
    "ntn": "handovers (rowid, stream, role, from_s)",
    "ntt": "events (rowid, wearer, type, json)",
    "-tt": "events (rowid, wearer, type, json)",
}
_HANDOVERS_ROOT = 10  # the page that SCHEMA gives that table
_CACHE_KB = 32_000  # a larger copy goes to a private temporary file, which SQLite deletes


def salvage(path: Path) -> tuple[sqlite3.Connection, bool]:
    """Return a copy of the readable rows, with their rowids, and whether handovers may be lost."""
    copy = sqlite3.connect("", check_same_thread=False)
    try:
        copy.executescript(f"PRAGMA cache_size = -{_CACHE_KB}; PRAGMA journal_mode = OFF; {SCHEMA}")
        with ExitStack() as files, copy:
            log: BinaryIO = io.BytesIO()
            if beside(path, "-wal").is_file():
                log = files.enter_context(beside(path, "-wal").open("rb"))
            pages = Pages(files.enter_context(path.open("rb")), log)
            for rowid, values in pages.rows():
                if 0 < rowid < pages.count * PAGE_BYTES:  # there are fewer rows than bytes
                    _insert(copy, rowid, values)
            copy.execute(
                "DELETE FROM samples WHERE NOT coalesce(first_s BETWEEN 0 AND ?, 0)", (LONGEST_S,)
            )
            return copy, not pages.is_table_page(_HANDOVERS_ROOT)
    except BaseException:
        copy.close()
        raise


def _insert(copy: sqlite3.Connection, rowid: int, values: list[Value]) -> None:
    """Insert a row into the table that has such types of column, if there is one."""
    table = _TABLES.get("".join([_LETTERS[type(value)] for value in values]))
    if not table:
        return
    if "(id," in table:
        values = values[1:]  # the column `id` is the rowid
    marks = ", ".join("?" * (1 + len(values)))
    copy.execute(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", [rowid, *values])
