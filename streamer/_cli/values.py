"""Parse and check the values of options. Each function is, or returns, a `type` for argparse."""

import argparse
import math
from collections.abc import Callable

from streamer import _value_rules


def within(low: float, high: float) -> Callable[[str], float]:
    """Return a parser of numbers from `low` to `high`."""

    def parse(text: str) -> float:
        value = _number(text)
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {low:g} to {high:g}")
        return value

    return parse


def _number(text: str) -> float:
    """Read a number, or return NaN, which lies in no range."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def speed(text: str) -> float:
    """Parse a multiple of real time. `max` is infinity."""
    times = math.inf if text.lower() == "max" else _number(text)
    if math.isnan(times) or times <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a positive number nor max")
    return times


def whole(low: int, high: float = math.inf) -> Callable[[str], int]:
    """Return a parser of whole numbers from `low` to `high`."""

    def parse(text: str) -> int:
        if not text.isdecimal() or not low <= int(text) <= high:
            span = f"{low} up" if high == math.inf else f"{low} to {high}"
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {span}")
        return int(text)

    return parse


def seconds(text: str) -> int:
    """Parse seconds or h:mm:ss, and round to a whole second."""
    parts = [_number(part) for part in text.split(":")]
    total = sum(part * 60**place for place, part in enumerate(parts[::-1]))
    if len(parts) not in (1, 3) or not all(0 <= part < 1e9 for part in parts):
        raise argparse.ArgumentTypeError(f"{text!r} is neither seconds nor h:mm:ss")
    return round(total)


def assignment(text: str) -> tuple[str, str]:
    """Parse ROLE=NAME."""
    role, _, name = text.partition("=")
    if not role or not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not ROLE=NAME, as in flow=2 or ecg=MLII")
    return role, name


def _checked(rule: Callable[[str], str]) -> Callable[[str], str]:
    """Make a parser from a rule that raises ValueError."""

    def parse(text: str) -> str:
        try:
            return rule(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


name = _checked(_value_rules.name)
prefix = _checked(_value_rules.prefix)
