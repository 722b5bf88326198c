"""Read and write the JSON file that holds all of a wearer's calibrations."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

from devices import InputError, Role
from devices._protocols import DeviceSpec
from devices._store import private_draft
from dsp import Calibration
from streamer._setup.team import Member
from streamer._signals import respiration_kinds

_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One calibration, as the file stores it."""

    time: str
    subject: str
    belts: dict[str, str]
    """The kind of device that gave each role. Another kind has other units."""
    k: float | None
    """The weight of the thorax against the abdomen. None with a single belt."""
    m: float
    """The litres for each unit of the weighted sum of the belts."""
    bag_l: float
    breaths: int
    """The number of breaths into the bag."""
    drift: float | None
    """The share by which the calibration before this one misread this one's bag."""

    @property
    def calibration(self) -> Calibration:
        return Calibration(self.m, self.k)


def belts_of(devices: Sequence[DeviceSpec]) -> dict[str, DeviceSpec]:
    """Return the first device that gives each role that a wearer's breathing is taken from."""
    first_for: dict[Role, DeviceSpec] = {}
    for spec in devices:
        for stream in spec.streams:
            for role in stream.roles:
                first_for.setdefault(role, spec)
    kinds = respiration_kinds(first_for)
    return {role.value: first_for[role] for role in kinds[0].roles} if kinds else {}


def kinds_of_belts(member: Member) -> dict[str, str]:
    """Return the kind of device for each of a wearer's belts, as `Entry.belts` stores it."""
    return {role: spec.kind.name for role, spec in belts_of(member.devices).items()}


def read_entries(path: Path) -> list[Entry]:
    """Return a file's calibrations, oldest first. A file that does not exist has none."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > _FORMAT:
            raise InputError(f"{path}: a newer pbwatch wrote it. Update this one.")
        names = [field.name for field in fields(Entry)]
        entries = [Entry(**{name: each[name] for name in names}) for each in stored["calibrations"]]
        for entry in entries:
            if (entry.calibration.k is None) != (len(entry.belts) == 1):
                raise ValueError("k goes with two belts")
    except FileNotFoundError:
        return []
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}). Check its path.") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: it is not a calibration file, or is damaged ({error}). "
            "Name another, which pbwatch calibrate will make."
        ) from None
    return entries


def write_entries(path: Path, entries: Sequence[Entry]) -> None:
    """Replace the file in one step, so that a power cut leaves either the old or the new."""
    text = json.dumps({"format": _FORMAT, "calibrations": list(map(asdict, entries))}, indent=2)
    with private_draft(path) as draft:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def calibrated(member: Member, warn: Callable[[str], None]) -> Member:
    """Return the member with their newest calibration, or warn and return them unchanged.

    The calibration must have been made on this wearer with these belts.
    """
    if (path := member.calibration_path) is None:
        return member
    entries = read_entries(path)
    if not entries:
        problem = "holds no calibration yet"
    elif entries[-1].subject != member.name:
        problem = f"is of {entries[-1].subject!r}"
    elif entries[-1].belts != kinds_of_belts(member):
        problem = "was made with other belts"
    else:
        return replace(member, calibration=entries[-1].calibration)
    warn(f"{path} {problem}, so {member.name}'s volumes are relative. Run pbwatch calibrate")
    return member
