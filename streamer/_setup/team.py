"""Read the team's TOML file: who is monitored, with what, and where the events go."""

import os
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path

from devices import InputError
from devices._files import detect_encoding
from devices._protocols import DeviceSpec, parse_device
from dsp import Calibration
from streamer import _value_rules
from streamer._outputs.mqtt import parse_url
from streamer._setup.toml_table import TomlTable
from streamer.thresholds import Thresholds
from streamer.thresholds import _with as with_threshold

EXAMPLE = Path(__file__).with_name("team.example.toml")

_LARGEST_FILE_BYTES = 1 << 20


@dataclass(frozen=True)
class Member:
    """A wearer of the team, with their devices and their alarm thresholds."""

    name: str
    devices: tuple[DeviceSpec, ...]
    calibration_path: Path | None = None
    calibration: Calibration | None = None
    """None until `calibrated` has read it from `calibration_path`."""
    thresholds: Thresholds = field(default_factory=Thresholds)


@dataclass(frozen=True)
class Team:
    """The contents of a team file. A setting that the file leaves out is None."""

    members: tuple[Member, ...]
    station: str | None = None
    altitude_m: float | None = None
    mqtt_url: str | None = field(default=None, repr=False)
    mqtt_prefix: str | None = None
    mqtt_user: str | None = field(default=None, repr=False)
    mqtt_password: str | None = field(default=None, repr=False)
    mqtt_ca: Path | None = None
    home_assistant: bool | None = None

    def member(self, name: str) -> Member:
        for member in self.members:
            if member.name == name:
                return member
        names = ", ".join(member.name for member in self.members)
        raise InputError(f"the team has no wearer {name!r}. Its wearers: {names}.")


def read_team(path: Path) -> Team:
    """Read a team file. Raise InputError with the key and the remedy for any mistake."""
    try:
        top = TomlTable(tomllib.loads(_read_text(path)))
        return _team(top, path.parent)
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if "escape" in str(error) or "hex value" in str(error):
            hint = " Put a path with backslashes in 'single quotes'."
        raise InputError(f"{path}: it is not valid TOML: {error}.{hint}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def check_unshared(devices: Iterable[DeviceSpec]) -> None:
    """Raise InputError if a device is named twice.

    A port or a sensor serves one reader, and its samples must belong to one wearer.
    """
    seen: set[str] = set()
    for spec in devices:
        if spec.where.casefold() in seen:
            raise InputError(f"{spec.where} is named twice. Give each device once.")
        seen.add(spec.where.casefold())


def _read_text(path: Path) -> str:
    """Return a file's text, whatever encoding and line endings an editor gave it."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"it cannot be read ({error.strerror}). pbwatch monitor --example prints a team file."
        ) from None
    if len(data) > _LARGEST_FILE_BYTES:
        raise InputError("it is too large for a team file. A recording is for pbwatch replay.")
    text = data.decode(detect_encoding(data), "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _team(top: TomlTable, folder: Path) -> Team:
    """Read a team from the top table of its file. Paths are relative to `folder`."""
    mqtt = top.table("mqtt")
    thresholds = _thresholds(top, Thresholds())
    team = Team(
        station=top.get("station", str, _value_rules.name),
        altitude_m=top.get("altitude_m", float, _value_rules.altitude_m),
        mqtt_url=mqtt.get("url", str, _broker_url),
        mqtt_prefix=mqtt.get("prefix", str, _value_rules.prefix),
        mqtt_user=mqtt.get("user", str, str),
        mqtt_password=mqtt.get("password", str, str),
        mqtt_ca=mqtt.get("ca", str, lambda text: folder / _file_name(text)),
        home_assistant=mqtt.get("home_assistant", bool, bool),
        members=tuple(_member(table, folder, thresholds) for table in top.tables("wearer")),
    )
    for table in (top, mqtt):
        table.check_no_unknown_keys()
    if not team.members:
        raise InputError("it names no wearer. Add a [[wearer]] with a name and devices.")
    names = [member.name for member in team.members]
    for place, name in enumerate(names):
        if name in names[:place]:
            raise InputError(f"wearer[{place + 1}].name: {name!r} is taken. Give each their own.")
    check_unshared(spec for member in team.members for spec in member.devices)
    return team


def _member(table: TomlTable, folder: Path, thresholds: Thresholds) -> Member:
    name = table.get("name", str, _value_rules.name)
    devices = table.each("devices", str, parse_device)
    calibration = table.get("calibration", str, lambda text: folder / _file_name(text))
    thresholds = _thresholds(table, thresholds)
    table.check_no_unknown_keys()
    if not name:
        raise table.error("name", 'it is missing. Add one, as in name = "tent-1".')
    if not devices:
        raise table.error("devices", 'it is missing. Add some, as in devices = ["nonin:COM4"].')
    return Member(name, tuple(devices), calibration, thresholds=thresholds)


def _thresholds(owner: TomlTable, usual: Thresholds) -> Thresholds:
    """Return the `usual` thresholds, with the changes in the owner's `thresholds` table."""
    table = owner.table("thresholds")
    chosen = usual
    for name in (each.name for each in fields(Thresholds)):
        chosen = table.get(name, float, partial(with_threshold, chosen, name)) or chosen
    table.check_no_unknown_keys()
    return chosen


def _file_name(text: str) -> Path:
    if not Path(text).name or "\0" in text:
        raise ValueError("give a file's name")
    return Path(os.path.expanduser(text))  # noqa: PTH111 - Path's raises for an unknown user


def _broker_url(url: str) -> str:
    if url != "local":
        parse_url(url)
    return url
