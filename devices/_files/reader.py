"""What every file format provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from devices._files.limits import LONGEST_SPAN_S, MOST_CHANNELS
from devices._files.options import Options
from devices.errors import InputError
from devices.samples import Role, _Floats

PIECE_BYTES = 1 << 18


@dataclass(frozen=True)
class Signal:
    """A channel or a column, as its file describes it."""

    label: str
    unit: str = ""
    rate_hz: float | None = None
    alias: str = ""
    """What its format knows it to be, where the label does not say."""
    unfit: str = ""
    """Why it gets no role unless the user gives it one."""


@dataclass(frozen=True)
class Piece:
    """The times and values that each role has in a part of a file, all before `end_s`.

    No later piece has a sample before `end_s`, but for one that shares the last one's time.
    """

    samples: dict[Role, tuple[_Floats, _Floats]]
    end_s: float


class Reader(ABC):
    """Construction reads and checks the header. Samples are read as they are asked for."""

    format: str
    start: datetime | None = None
    time_of_day_s: float | None = None
    """Of the start, where the file has a clock and no date."""
    duration_s: float
    """An estimate where the format does not say."""
    signals: list[Signal]
    chosen: dict[Role, int]
    """The place in `signals` of each role that the file has."""
    has_sequels = False
    """Its device writes one night as several files, with breaks between them."""
    lack: InputError | None = None
    """Why the samples cannot be read until the user says more, though the channels are known."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path = path
        self.options = options
        self._warned: set[str] = set()

    @property
    def used(self) -> dict[Role, Signal]:
        """A table's column of times is no channel."""
        return {role: self.signals[at] for role, at in self.chosen.items() if role is not Role.TIME}

    @abstractmethod
    def pieces(self) -> Iterator[Piece]:
        """The samples, on seconds from the file's start."""

    def fingerprint(self) -> bytes:
        """Enough of its content to tell it from other recordings."""
        with self.path.open("rb") as file:
            return file.read(1 << 16)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def warn(self, problem: str, topic: str = "") -> None:
        """Once for each topic."""
        if (topic or problem) not in self._warned:
            self._warned.add(topic or problem)
            self.options.warn(f"{self.path}: {problem}")

    def check_width(self, channels: int) -> None:
        if channels > MOST_CHANNELS:
            raise self.error(
                f"it has {channels:,} channels, and the limit is {MOST_CHANNELS:,}. "
                "Export only those that are needed, a column each."
            )

    def check_span(self, span_s: float) -> None:
        if not span_s <= LONGEST_SPAN_S:
            raise self.error(
                f"it spans {span_s / 86_400:,.0f} days or more, and the limit is "
                f"{LONGEST_SPAN_S / 86_400:g}. Check its rate and its unit of time, or split it."
            )

    def refuse_other_rate(self) -> None:
        """A --rate is needless where the file knows its own, and wrong if it disagrees."""
        given_hz = self.options.rate_hz
        rates_hz = sorted({signal.rate_hz for signal in self.signals if signal.rate_hz})
        if given_hz and rates_hz and all(abs(given_hz / own - 1) > 0.02 for own in rates_hz):
            own = " and ".join(f"{rate_hz:.4g}" for rate_hz in rates_hz)
            raise self.error(
                f"--rate {given_hz:g} contradicts the file's own times, which give {own} Hz. "
                "Leave --rate out."
            )


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be read ({error.strerror or error}). "
            "Check its permissions, and close any program that has it open."
        ) from error
