"""Format users' text, times and numbers for display."""

import math
import os
import re
import shlex
import subprocess
import unicodedata
from datetime import UTC, datetime, timedelta

_JOINERS = "\u200c\u200d"  # part of the spelling in Devanagari, Persian and other scripts


def printable(text: str) -> str:
    """Spell out control characters, so that a name or a label cannot drive the terminal."""
    return "".join(
        each if each.isprintable() or each in _JOINERS else ascii(each)[1:-1] for each in text
    )


def is_mark(character: str) -> bool:
    """Say whether a character belongs to the letter before it, as a vowel sign does."""
    return unicodedata.category(character).startswith("M") or character in _JOINERS


def terminal_width(text: str) -> int:
    """Return the cells that a text takes in most terminals, which give each spacing mark one."""
    from rich.cells import cell_len  # --help must not wait for rich

    return sum(1 if unicodedata.category(each) == "Mc" else cell_len(each) for each in text)


def clock(seconds: float) -> str:
    """Return a time since the start as h:mm:ss."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def length_of_time(seconds: float) -> str:
    """Return a length of time as people would say it: 45 s, 12 min, or 2 h 05 min."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def time_of_day(instant: datetime) -> str:
    """Return the time in this computer's zone, with the date if it is not within half a day."""
    is_near = abs(instant - datetime.now(UTC)) < timedelta(hours=12)
    return format(instant.astimezone(), "%H:%M:%S" if is_near else "%d %b %H:%M")


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    """Return a number with its unit, or "--" if there is no value."""
    if value is None or math.isnan(value):
        return "--"
    return f"{value:.{decimals}f}{unit}"


def counted(count: int, one: str, many: str = "") -> str:
    """Return a count with its noun, as in "1 episode". `many` is for an irregular plural."""
    if count == 1:
        return f"{count:,} {one}"
    return f"{count:,} {many or one + 's'}"


def quoted(word: str) -> str:
    """Quote a text so that this system's shell reads it as one word."""
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)


def without_passwords(text: str) -> str:
    """Hide the user and password of any broker's URL in a text.

    An error message may repeat a URL that was given in the wrong place.
    """
    return re.sub(r"(mqtts?:/+)\S*@", r"\1***@", text, flags=re.IGNORECASE)
