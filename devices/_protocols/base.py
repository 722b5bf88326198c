"""What a protocol is, and what it gives."""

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
"""Stands for a characteristic where the link is a serial port."""


class DeviceError(PbwatchError):
    """A device cannot be used at present. The message gives the cause and the remedy."""


class Timing(Enum):
    """How a device tells when its samples were taken."""

    STAMPED = auto()
    """By its own clock, so that every loss, repeat and swap shows."""
    COUNTED = auto()
    """By their order alone, so that a long loss shows only against the host's clock."""
    ON_ARRIVAL = auto()
    """Not at all."""


@dataclass(frozen=True)
class Stream:
    """Channels that are sampled together. `rate_hz` is None where samples are irregular."""

    roles: tuple[Role, ...]
    rate_hz: float | None
    timing: Timing


@dataclass(frozen=True, eq=False)
class Block:
    """Samples on the device's clock, one row each, with NaN where there is no value.

    The block accounts for the time after `start_s`, up to and including `end_s`.
    """

    stream: Stream
    times_s: _Floats
    values: _Floats
    start_s: float
    end_s: float

    @classmethod
    def regular(cls, stream: Stream, times_s: _Floats, values: ArrayLike) -> Self:
        assert stream.rate_hz
        rows = np.asarray(values, np.float64).reshape(len(times_s), len(stream.roles))
        return cls(stream, times_s, rows, times_s.item(0) - 1 / stream.rate_hz, times_s.item(-1))

    @classmethod
    def numbered(cls, stream: Stream, numbers: ArrayLike, values: ArrayLike) -> list[Self]:
        """The block of the samples with these serial numbers, if there are any."""
        assert stream.rate_hz
        times_s = np.asarray(numbers) / stream.rate_hz
        return [cls.regular(stream, times_s, values)] if len(times_s) else []

    @classmethod
    def reading(cls, stream: Stream, values: Sequence[float]) -> Self:
        """One sample that has no time but its arrival."""
        return cls(stream, np.zeros(1), np.array([values], np.float64), 0.0, 0.0)


@dataclass(frozen=True)
class Battery:
    """As much as the device says. `is_low` is its own flag."""

    percent: int | None = None
    volts: float | None = None
    is_low: bool = False


class Send(NamedTuple):
    data: bytes
    to: str = SERIAL
    wants_response: bool = True
    """How to write, if the characteristic allows both ways."""


class Subscribe(NamedTuple):
    """Ask for a characteristic's notifications. A serial port needs no asking."""

    to: str


class Wait(NamedTuple):
    seconds: float
    until: Callable[[], object] | None = None


class PortSettings(NamedTuple):
    """Always with 8 bits, 1 stop bit and no flow control."""

    baud: int = 115_200
    odd_parity: bool = False


class Warn(NamedTuple):
    problem: str


Step = Send | Subscribe | Wait | PortSettings | Warn


class Protocol(ABC):
    """One connection to one device. Making it checks the options."""

    streams: tuple[Stream, ...]
    port = PortSettings()
    """How a serial port is opened."""
    battery: Battery | None = None
    main_stream: Stream | None = None
    """One of several that must come, whatever else does."""

    def __init__(self, options: Options) -> None:  # noqa: B027 - most kinds have no options
        pass

    @abstractmethod
    def receive(self, data: bytes, source: str = SERIAL) -> list[Block]:
        """Take bytes from a characteristic or the port. No input makes it raise or hoard."""

    def converse(self, offered: frozenset[str]) -> Iterator[Step]:
        """The steps that start the device and keep it going, given its characteristics.

        `receive` is called meanwhile, so a step may depend on the answers so far.
        """
        return iter(())

    def farewell(self) -> Iterable[Step]:
        """The steps that stop it."""
        return []


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of device, with its protocol for each link, and how `scan` knows it."""

    name: str
    serial: type[Protocol] | None = None
    ble: type[Protocol] | None = None
    name_pattern: str | None = None
    """A pattern for the name that it advertises, or its port's description."""
    service: str | None = None
    """A service that marks it."""
    example_options: str = ""
    """For a kind that cannot work without options."""


def standard_uuid(short: int) -> str:
    return f"0000{short:04x}-0000-1000-8000-00805f9b34fb"
