"""Define what a protocol is: the blocks of samples that it gives, and the steps that it takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from devices._protocols.options import Options
from devices.errors import PbwatchError
from devices.samples import Role, _Floats

SERIAL = ""
"""Takes the place of a Bluetooth characteristic when the link is a serial port."""


class DeviceError(PbwatchError):
    """Says that a device cannot be used at present, with the cause and the remedy."""


class Timing(Enum):
    """Says how a device tells when its samples were taken."""

    STAMPED = auto()
    """It stamps them by its own clock, so every loss, repeat and swap shows."""
    COUNTED = auto()
    """It only sends them in order, so a long loss shows only against the host's clock."""
    ON_ARRIVAL = auto()
    """It gives no time, so a sample is timed when it arrives."""


@dataclass(frozen=True)
class Stream:
    """Describes channels that are sampled together. `rate_hz` is None for irregular samples."""

    roles: tuple[Role, ...]
    rate_hz: float | None
    timing: Timing


@dataclass(frozen=True, eq=False)
class Block:
    """Holds samples timed by the device's clock, one row each, with NaN for a missing value.

    The block covers the time after `start_s`, up to and including `end_s`.
    """

    stream: Stream
    times_s: _Floats
    values: _Floats
    start_s: float
    end_s: float

    @classmethod
    def regular(cls, stream: Stream, times_s: _Floats, values: ArrayLike) -> Self:
        """Make a block of a stream with a fixed rate. It starts one period before its samples."""
        assert stream.rate_hz
        rows = np.asarray(values, np.float64).reshape(len(times_s), len(stream.roles))
        return cls(stream, times_s, rows, times_s.item(0) - 1 / stream.rate_hz, times_s.item(-1))

    @classmethod
    def numbered(cls, stream: Stream, numbers: ArrayLike, values: ArrayLike) -> list[Self]:
        """Return a list with one block, timed by its samples' numbers, or none if it is empty."""
        assert stream.rate_hz
        times_s = np.asarray(numbers) / stream.rate_hz
        return [cls.regular(stream, times_s, values)] if len(times_s) else []

    @classmethod
    def reading(cls, stream: Stream, values: Sequence[float]) -> Self:
        """Make a block of one sample, which will be timed by its arrival."""
        return cls(stream, np.zeros(1), np.array([values], np.float64), 0.0, 0.0)


@dataclass(frozen=True)
class Battery:
    """Holds what a device reports of its battery. `is_low` is the device's own flag."""

    percent: int | None = None
    volts: float | None = None
    is_low: bool = False


class Send(NamedTuple):
    """Asks the link to write bytes to a characteristic, or to the serial port."""

    data: bytes
    to: str = SERIAL
    wants_response: bool = True
    """Whether to ask for an acknowledgement, if the characteristic leaves the choice."""


class Subscribe(NamedTuple):
    """Asks for a characteristic's notifications. A serial port ignores this step."""

    to: str


class Wait(NamedTuple):
    """Asks for a pause of `seconds`, which ends early once `until` returns a true value."""

    seconds: float
    until: Callable[[], object] | None = None


class PortSettings(NamedTuple):
    """Sets a serial port's speed and parity.

    A port always has 8 bits, 1 stop bit and no flow control.
    """

    baud: int = 115_200
    odd_parity: bool = False


class Warn(NamedTuple):
    """Asks for the user to be warned of a problem that does not stop the device."""

    problem: str


Step = Send | Subscribe | Wait | PortSettings | Warn


class Protocol(ABC):
    """Holds the state of one connection to one device. Its constructor checks the options."""

    streams: tuple[Stream, ...]
    port = PortSettings()
    """How a serial port is opened."""
    battery: Battery | None = None
    main_stream: Stream | None = None
    """The stream without which the device counts as lost, even if its other streams come."""

    def __init__(self, options: Options) -> None:  # noqa: B027 - most kinds have no options
        pass

    @abstractmethod
    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        """Decode bytes from a characteristic or the port, and return any complete blocks.

        No input may make it raise, or use ever more memory.
        """

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        """Yield the steps that start the device and keep it going.

        `offered` holds the device's characteristics. `receive` is called meanwhile, so a step may
        depend on the answers so far.
        """
        return iter(())

    def farewell(self) -> Iterable[Step]:
        """Return the steps that stop the device."""
        return []


@dataclass(frozen=True, kw_only=True)
class Kind:
    """Describes a kind of device: its protocol for each link, and how `scan` recognises it."""

    name: str
    serial: type[Protocol] | None = None
    ble: type[Protocol] | None = None
    name_pattern: str | None = None
    """A regular expression for the name that it advertises, or for its port's description."""
    service: str | None = None
    """The UUID of a Bluetooth service that identifies it."""
    example_options: str = ""
    """Options that `scan` suggests, for a kind that cannot work without any."""


def standard_uuid(short: int) -> str:
    """Expand one of the Bluetooth SIG's 16-bit UUIDs to its full form."""
    return f"0000{short:04x}-0000-1000-8000-00805f9b34fb"
