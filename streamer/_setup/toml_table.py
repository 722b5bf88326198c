"""Take values from TOML, and name the key of whatever is wrong."""

import difflib
from collections.abc import Callable
from typing import Any, TypeVar

from devices import InputError

_Raw = TypeVar("_Raw")
_Value = TypeVar("_Value")

_WANTED = {
    str: 'text in "quotes"',
    float: "a number, with no quotes or unit",
    bool: "true or false",
    list: "a list in [brackets]",
    dict: "a table under its own [heading]",
}


class TomlTable:
    """Reads typed values from one table of a TOML file.

    It remembers which keys were asked for, so that the error for an unknown key can list them.
    """

    def __init__(self, values: dict[str, Any], path: str = "") -> None:
        self._values = values
        self._path = path
        self._asked: set[str] = set()

    def get(self, key: str, kind: type[_Raw], parse: Callable[[_Raw], _Value]) -> _Value | None:
        """Return a key's parsed value, or None if it is absent.

        `parse` may raise ValueError, whose message gives the remedy.
        """
        self._asked.add(key)
        return self._parse(key, self._values[key], kind, parse) if key in self._values else None

    def each(self, key: str, kind: type[_Raw], parse: Callable[[_Raw], _Value]) -> list[_Value]:
        """Return the parsed items of a list, or none if the key is absent."""
        items = enumerate(self.get(key, list, list) or (), 1)
        return [self._parse(f"{key}[{place}]", item, kind, parse) for place, item in items]

    def table(self, key: str) -> "TomlTable":
        """Return the table under a key, which is empty if the key is absent."""
        return TomlTable(self.get(key, dict, dict) or {}, f"{self._path}{key}.")

    def tables(self, key: str) -> list["TomlTable"]:
        """Return the tables that each begin with [[key]]."""
        if not isinstance(self._values.get(key, []), list):
            raise self.error(key, f"begin each with [[{key}]], in double brackets.")
        items = enumerate(self.each(key, dict, dict), 1)
        return [TomlTable(values, f"{self._path}{key}[{place}].") for place, values in items]

    def check_no_unknown_keys(self) -> None:
        """Raise InputError for a key that nothing has asked for. Call it after reading the rest."""
        for key in self._values:
            if key not in self._asked:
                valid = sorted(self._asked)
                guess = "".join(f" Is it {k}?" for k in difflib.get_close_matches(key, valid, 1))
                raise self.error(
                    key, f"there is no such key.{guess} Keys here: {', '.join(valid)}."
                )

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self._path}{key}: {problem}")

    def _parse(
        self, key: str, raw: Any, kind: type[_Raw], parse: Callable[[_Raw], _Value]
    ) -> _Value:
        value = float(raw) if kind is float and type(raw) is int and abs(raw) < 1e300 else raw
        if not isinstance(value, kind):
            raise self.error(key, f"it must be {_WANTED[kind]}.")
        try:
            return parse(value)
        except ValueError as error:
            raise self.error(key, str(error).rstrip(".") + ".") from None
