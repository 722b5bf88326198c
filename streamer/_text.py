"""Users' text and times, made fit to show."""

import os
import re
import shlex
import subprocess
from datetime import datetime


def printable(text: str) -> str:
    """Spell out control characters, so that a name or a label cannot drive the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def clock(seconds: float) -> str:
    """Time since the start, as h:mm:ss."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def time_of_day(instant: datetime) -> str:
    """In this computer's time zone."""
    return f"{instant.astimezone():%H:%M:%S}"


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    return "--" if value is None or value != value else f"{value:.{decimals}f}{unit}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def quoted(word: str) -> str:
    """As one word for this system's shell."""
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)


def without_passwords(text: str) -> str:
    """A message may repeat a URL that was given in the wrong place."""
    return re.sub(r"(mqtts?:/+)\S*@", r"\1***@", text, flags=re.IGNORECASE)
