"""The options that follow a device's address, as in rate=100."""

import math
from collections.abc import Iterable, Mapping
from typing import TypeVar

from devices.errors import InputError

_Choice = TypeVar("_Choice")


class Options:
    """Remembers which were asked for, so that a stray one can be told the valid names."""

    def __init__(self, given: Mapping[str, str] | None = None) -> None:
        self._given = dict(given or {})
        self._asked: dict[str, None] = {}

    def text(self, name: str) -> str | None:
        self._asked[name] = None
        return self._given.get(name)

    def choice(self, name: str, choices: Iterable[_Choice]) -> _Choice | None:
        if (text := self.text(name)) is None:
            return None
        by_text = {str(choice): choice for choice in choices}
        if text.lower() not in by_text:
            raise InputError(f"{name}={text} is not valid. Choose from: {', '.join(by_text)}.")
        return by_text[text.lower()]

    def number(self, name: str, low: float, high: float) -> float | None:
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
        for name in self._given:
            if name not in self._asked:
                raise InputError(
                    f"it has no option {name!r}. Its options: {', '.join(sorted(self._asked))}."
                )
