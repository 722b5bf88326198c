"""What every file format provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from devices.errors import InputError
from devices.samples import Role, _Floats

PIECE_BYTES = 1 << 18
HIGHEST_RATE_HZ = 100_000.0
LONGEST_BREAK_S = 48 * 3600.0  # a longer jump in a file's times is a wrong timestamp


@dataclass(frozen=True)
class Options:
    """What the user said of a file, and where to tell them of its faults."""

    channels: Mapping[Role, str]
    rate_hz: float | None
    warn: Callable[[str], None]


@dataclass(frozen=True)
class Signal:
    """A channel or a column, as its file describes it."""

    label: str
    unit: str = ""
    rate_hz: float | None = None


@dataclass(frozen=True)
class Piece:
    """The times and values that each role has in a part of a file, all before `end_s`.

    No later piece has a sample before `end_s`, but for one that shares the last one's time.
    """

    samples: dict[Role, tuple[_Floats, _Floats]]
    end_s: float


class Reader(ABC):
    """Construction reads and checks the header. Samples are read as they are asked for."""

    start: datetime | None = None
    duration_s: float
    """An estimate where the format does not say."""
    signals: list[Signal]
    chosen: dict[Role, int]
    """The place in `signals` of each role that the file has."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path = path
        self.options = options

    @abstractmethod
    def pieces(self) -> Iterator[Piece]:
        """The samples, on seconds from the file's start."""

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def warn(self, problem: str) -> None:
        self.options.warn(f"{self.path}: {problem}")

    def refuse_other_rate(self, rates_hz: list[float]) -> None:
        """A --rate is needless where the file knows its own, and wrong if it disagrees."""
        given_hz = self.options.rate_hz
        if given_hz and rates_hz and all(abs(given_hz / own - 1) > 0.02 for own in rates_hz):
            own = " and ".join(f"{rate_hz:.4g}" for rate_hz in sorted(set(rates_hz)))
            raise self.error(
                f"--rate {given_hz:g} contradicts the file's own times, which give {own} Hz. "
                "Leave --rate out."
            )
