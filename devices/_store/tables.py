"""Query a recording: the file itself until it proves damaged, and then what can be salvaged."""

import sqlite3
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from devices._store.database import connect_to_read
from devices._store.salvage import salvage
from devices.errors import InputError

_Result = TypeVar("_Result")

# Damage also shows as text that is not UTF-8, and as a length that cannot be allocated.
_FAILURES = (sqlite3.Error, UnicodeDecodeError, MemoryError)
_NO_ACCESS = ("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_BUSY", "SQLITE_PROTOCOL")


class Tables:
    """Runs SQL queries on a recording. If one fails, it salvages the file and runs it again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_damaged = False
        """Whether any damage has been found. A reader that finds some may set it."""
        self.is_salvaged = False
        """Whether queries go to a salvaged copy. An intact file that is locked is salvaged too."""
        self.has_lost_handovers = False
        """Whether salvage found the first page of the table `handovers` to be damaged."""
        try:
            database = connect_to_read(path)
        except _FAILURES as error:
            database = None
            self.is_damaged = _is_damage(error)
        except OSError as error:
            raise InputError(
                f"{path}: it cannot be read ({error.strerror}). Check its path and its owner."
            ) from error
        self._use(database or self._salvaged_copy())

    def rows(self, query: str, *parameters: object) -> list[Any]:
        return self.scan(list, query, *parameters)

    def value(self, query: str, *parameters: object, default: object = None) -> Any:
        """Return the result of a query for a single value, or `default` if it gives no row."""
        for (value,) in self.rows(query, *parameters):
            return value
        return default

    def scan(
        self, reduce: Callable[[Iterator[Any]], _Result], query: str, *parameters: object
    ) -> _Result:
        """Pass a query's rows to `reduce`, which is called again if damage interrupts it."""
        if not self.is_salvaged:
            try:
                return reduce(self._database.execute(query, parameters))
            except _FAILURES as error:
                self.is_damaged |= _is_damage(error)
                self._switch_to_salvaged_copy()
        return reduce(self._database.execute(query, parameters))

    def treat_as_damaged(self) -> None:
        """Note that the file is damaged, and answer from the salvaged rows from now on."""
        self.is_damaged = True
        self._switch_to_salvaged_copy()

    def has_every_row(self, table: str) -> bool:
        """Tell whether no row is missing before the last. Rows are only ever appended."""
        return bool(self.value(f"SELECT count(*) = coalesce(max(rowid), 0) FROM {table}"))

    def _switch_to_salvaged_copy(self) -> None:
        if not self.is_salvaged:
            self._close()
            self._use(self._salvaged_copy())

    def _use(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._close = weakref.finalize(self, database.close)

    def _salvaged_copy(self) -> sqlite3.Connection:
        try:
            database, self.has_lost_handovers = salvage(self.path)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"{self.path}: what it holds cannot be salvaged ({error}). Check its disk, and "
                "that the folder for temporary files has room for a copy."
            ) from error
        self.is_salvaged = True
        return database


def _is_damage(error: Exception) -> bool:
    """Tell whether an error means damage, and not just that SQLite cannot open or lock the file."""
    name = getattr(error, "sqlite_errorname", None) or ""
    return not name.startswith(_NO_ACCESS)
