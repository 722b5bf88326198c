"""The base class of every format's reader, and the types that a reader gives."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from devices._files import roles
from devices._files.content import Content
from devices._files.limits import LONGEST_SPAN_S, MOST_CHANNELS
from devices._files.options import Options
from devices._files.signal import Signal
from devices.errors import InputError
from devices.samples import Role, _Floats

FINGERPRINT_BYTES = 1 << 16
_RATE_TOLERANCE = 0.02


class NoSamplesError(InputError):
    """The file holds only annotations, or was begun and never written to."""


@dataclass(frozen=True)
class Piece:
    """A piece holds each role's times and values for one part of a file, up to `end_s`.

    No later piece has a sample before `end_s`. A table's piece ends at the time of its last row,
    and the next piece may begin with a row that shares that time.
    """

    samples: dict[Role, tuple[_Floats, _Floats]]
    end_s: float


class Reader(ABC):
    """Reads one file in one format.

    The constructor reads and checks the header, sets the attributes below, and calls `choose`.
    `pieces` then reads the samples as they are asked for, from the start each time it is called.
    """

    format: str
    """The format's name, as `pbwatch info` shows it."""
    start: datetime | None = None
    """The date and time of the file's start, if it gives both."""
    time_of_day_s: float | None = None
    """The seconds from midnight to the file's start, if it has a clock but no date."""
    duration_s: float
    """The file's length. It is an estimate if the format does not state it."""
    signals: list[Signal]
    """Every channel or column of the file, whether it is used or not."""
    chosen: dict[Role, int]
    """For each role that the file has, the index of its signal in `signals`."""
    unitless_step: float | None = None
    """The usual step between its times, if it gives them no unit. They are read as seconds."""
    content: Content | None = None
    """The file's bytes, if the format has opened them. Opening a gzip again would unpack it all."""
    has_sequels = False
    """Whether the device writes one night as several files, with breaks between them."""
    lack: InputError | None = None
    """The error to raise if the channels are known, but their times need an option from the user.

    It is kept, not raised, so that `pbwatch info` can show the channels first.
    """

    def __init__(self, path: Path, options: Options) -> None:
        self.path = path
        self.options = options
        self._warned: set[str] = set()

    @property
    def used(self) -> dict[Role, Signal]:
        """Return the signal of each chosen role, except a table's column of times."""
        return {role: self.signals[at] for role, at in self.chosen.items() if role is not Role.TIME}

    @abstractmethod
    def pieces(self) -> Iterator[Piece]:
        """Yield the samples in order, with times in seconds from the file's start."""

    def choose(self) -> None:
        """Give the signals their roles, by their labels and by what the user asked for."""
        self.use(roles.choose(self.signals, self.options.channels))

    def use(self, chosen: dict[Role, int]) -> None:
        """Set the signals that `pieces` reads. A format may extend it, to prepare for them."""
        self.chosen = chosen

    def exclude(self, place: int, reason: str) -> None:
        """Rule out a signal for this reason, so that the next best gets its role."""
        self.signals[place] = replace(self.signals[place], unfit=reason)
        self.choose()

    def trying(self, places: Mapping[Role, int]) -> Self:
        """Return a copy that reads these signals in these roles, and gives no warnings."""
        other = copy.copy(self)
        other.options = replace(self.options, warn=lambda _: None)
        other._warned = set()
        other.use(self.chosen | dict(places))
        return other

    def fingerprint(self) -> bytes:
        """Return enough of the file's content to tell it from other recordings."""
        return (self.content or Content(self.path)).head[:FINGERPRINT_BYTES]

    def set_start(self, text: str, spelling: str = "") -> None:
        """Set `start` from a header's text, or warn if it is not a date and time.

        `spelling` is a format for `strptime`, without the fraction of a second. The default is ISO.
        """
        if spelling and "." in text and "." not in spelling:
            spelling += ".%f"
        try:
            start = datetime.strptime(text, spelling) if spelling else datetime.fromisoformat(text)
        except ValueError:
            self.warn(f"its start, {text!r}, is not a date and time; events will have none")
        else:
            self.start = start.replace(tzinfo=start.tzinfo or self.options.zone)

    def read_bytes(self, offset: int, size: int) -> NDArray[np.uint8]:
        """Return a part of the file that its length has shown to be there."""
        with self.path.open("rb") as file:
            file.seek(offset)
            data = file.read(size)
        if len(data) < size:
            raise self.error("it became shorter while it was read. Try again with a copy.")
        return np.frombuffer(data, np.uint8)

    def error(self, problem: str) -> InputError:
        """Return an error whose message names the file, for the caller to raise."""
        return InputError(f"{self.path}: {problem}")

    def warn(self, problem: str, topic: str = "") -> None:
        """Warn of a problem in this file, only once for each topic or else for each message."""
        if (topic or problem) not in self._warned:
            self._warned.add(topic or problem)
            self.options.warn(f"{self.path}: {problem}")

    def check_width(self, channels: int) -> None:
        """Raise InputError if this many channels are over the limit."""
        if channels > MOST_CHANNELS:
            raise self.error(
                f"it has {channels:,} channels, and the limit is {MOST_CHANNELS:,}. "
                "Export only those that are needed, a column each."
            )

    def check_span(self, span_s: float) -> None:
        """Raise InputError if a recording of this length is over the limit."""
        if span_s > LONGEST_SPAN_S or math.isnan(span_s):
            raise self.error(
                f"it spans {span_s / 86_400:,.0f} days or more, and the limit is "
                f"{LONGEST_SPAN_S / 86_400:g}. Check its rate and its unit of time, or split it."
            )

    def refuse_other_rate(self) -> None:
        """Raise InputError if the user gave a rate that matches none of the file's own rates."""
        given_hz = self.options.rate_hz
        rates_hz = sorted({signal.rate_hz for signal in self.signals if signal.rate_hz})
        if (
            given_hz
            and rates_hz
            and all(abs(given_hz / own - 1) > _RATE_TOLERANCE for own in rates_hz)
        ):
            own = " and ".join(f"{rate_hz:.4g}" for rate_hz in rates_hz)
            raise self.error(
                f"--rate {given_hz:g} contradicts the file's own times, which give {own} Hz. "
                "Leave --rate out."
            )


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn the system's errors in reading `path` into an InputError with a remedy."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be read ({error.strerror or error}). "
            "Check its permissions, and close any program that has it open."
        ) from error
