"""Parse and check the text that names a device: KIND:WHERE,option=value."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import serial

from devices._base import LOWEST_RATES_HZ
from devices._protocols.base import Kind, Protocol, Stream
from devices._protocols.options import Options
from devices._protocols.registry import KINDS
from devices.errors import InputError

_PORT = re.compile(r"com\d+$|[/\\]|\.\.?/|\w+://", re.IGNORECASE)
_ADDRESS = re.compile(r"([0-9a-f]{2}:){5}[0-9a-f]{2}", re.IGNORECASE)
_LONGEST_DELAY_S = 2.0
_LAST_TCP_PORT = 65_535


@dataclass(frozen=True)
class DeviceSpec:
    """Describes one device as the user named it, with the streams that it will give."""

    kind: Kind
    where: str
    """A port, a URL, or a Bluetooth name or address."""
    is_serial: bool
    options: Mapping[str, str] = field(hash=False)
    streams: tuple[Stream, ...]
    delay_s: float
    """The delay inside the device. Arrival times cannot show it, so the user gives it."""
    pair: bool

    def __str__(self) -> str:
        return f"{self.kind.name}:{self.where}"

    @property
    def text(self) -> str:
        """The whole text that names the device, with its options."""
        return ",".join([str(self), *(f"{name}={value}" for name, value in self.options.items())])

    def protocol(self) -> Protocol:
        """Make a new protocol. Each connection needs its own."""
        return _protocol_class(self.kind, self.is_serial)(Options(self.options))


def parse_device(text: str) -> DeviceSpec:
    """Parse KIND:WHERE,option=value. Raise InputError, with the remedy, if it is wrong."""
    try:
        return _parse(text)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None


def _parse(text: str) -> DeviceSpec:
    """Parse KIND:WHERE and its options, or raise InputError."""
    head, *settings = (part.strip() for part in text.split(","))
    name, _, where = (part.strip() for part in head.partition(":"))
    if (kind := KINDS.get(name.lower())) is None:
        raise InputError(f"{name!r} is no kind of device. Kinds: {', '.join(sorted(KINDS))}.")
    if not where:
        raise InputError(f"say where it is, as {kind.name}:WHERE. pbwatch scan prints the text.")
    is_serial = _is_serial(kind, where)
    given: dict[str, str] = {}
    for setting in filter(None, settings):
        option, _, value = (part.strip() for part in setting.partition("="))
        if not value:
            raise InputError(f"{setting!r} is not OPTION=VALUE. A list is joined by +, not commas.")
        if given.setdefault(option.lower(), value) != value:
            raise InputError(f"{option} is given twice. Keep one.")

    options = Options(given)
    streams = _protocol_class(kind, is_serial)(options).streams
    delay_s = options.number("delay", 0, _LONGEST_DELAY_S) or 0.0
    pair = not is_serial and options.choice("pair", ("yes", "no")) == "yes"
    options.check_all_used()
    for stream in streams:
        _check_stream(stream)
    return DeviceSpec(kind, where, is_serial, given, streams, delay_s, pair)


def _is_serial(kind: Kind, where: str) -> bool:
    """Return whether `where` is a serial port. Raise InputError if the kind lacks that link."""
    is_port = bool(_PORT.match(where))
    if re.fullmatch(r"tty[A-Z]+\d+|rfcomm\d+", where):
        raise InputError(f"it needs a serial port's whole path, as in /dev/{where}.")
    if is_port and not kind.serial:
        raise InputError("it uses Bluetooth LE, not a port. Give its name or address.")
    if not is_port and not kind.ble:
        if _ADDRESS.match(where):
            remedy = "Pair it in the system's settings, which gives it one"
        else:
            remedy = "See pbwatch scan"
        raise InputError(f"it needs a serial port, such as /dev/rfcomm0 or COM4. {remedy}.")
    if "://" in where:
        _check_url(where)
    return is_port


def _check_url(url: str) -> None:
    """Raise InputError if pyserial could never open the URL. Nothing is opened here."""
    if url.lower().startswith(("socket:", "rfc2217:")):
        address = re.fullmatch(r"\w+://[^/?]+:(\d{1,5})/?(\?.*)?", url)
        if not address or int(address[1]) > _LAST_TCP_PORT:
            raise InputError("its URL needs a host and a port, as in socket://127.0.0.1:7000.")
    try:
        serial.serial_for_url(url, do_not_open=True)
    except serial.SerialException:
        pass  # hwgrep:// looks for its port at once, which may be plugged in later
    except (ValueError, re.error) as error:
        raise InputError(f"pyserial does not know that URL ({error}).") from None


def _check_stream(stream: Stream) -> None:
    """Raise InputError if a stream has a role twice, or too low a rate for a role."""
    for role, count in Counter(stream.roles).items():
        if count > 1:
            raise InputError(f"{role} is named twice. Give each role once.")
        lowest_hz = LOWEST_RATES_HZ.get(role, 0)
        if stream.rate_hz and stream.rate_hz < lowest_hz:
            raise InputError(f"{role} needs a rate of {lowest_hz:g} or more.")


def _protocol_class(kind: Kind, is_serial: bool) -> type[Protocol]:
    protocol = kind.serial if is_serial else kind.ble
    assert protocol
    return protocol
