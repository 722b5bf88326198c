"""Read the options that follow a device's address, such as rate=100."""

import math
from collections.abc import Iterable, Mapping
from typing import TypeVar

from devices.errors import InputError

_Choice = TypeVar("_Choice")


class Options:
    """Gives a device's options by name, with None for one that was not given.

    It remembers the names that were asked for, so that the error for an unknown option can list the
    valid ones.
    """

    def __init__(self, given: Mapping[str, str] | None = None) -> None:
        self._given = dict(given or {})
        self._asked: dict[str, None] = {}

    def text(self, name: str) -> str | None:
        self._asked[name] = None
        return self._given.get(name)

    def choice(self, name: str, choices: Iterable[_Choice]) -> _Choice | None:
        """Return the choice that an option names. Raise InputError if it names none."""
        if (text := self.text(name)) is None:
            return None
        by_text = {str(choice): choice for choice in choices}
        if text.lower() not in by_text:
            raise InputError(f"{name}={text} is not valid. Choose from: {', '.join(by_text)}.")
        return by_text[text.lower()]

    def number(self, name: str, low: float, high: float) -> float | None:
        """Return an option as a number. Raise InputError unless it is from `low` to `high`."""
        if (text := self.text(name)) is None:
            return None
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise InputError(f"{name}={text} is not valid. Give a number from {low:g} to {high:g}.")
        return value

    def check_all_used(self) -> None:
        """Raise InputError if an option was given that nothing asked for."""
        for name in self._given:
            if name not in self._asked:
                raise InputError(
                    f"it has no option {name!r}. Its options: {', '.join(sorted(self._asked))}."
                )
