"""A wearer's calibrations, all of them, in one JSON file."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

from devices import InputError
from devices._protocols import DeviceSpec
from devices._store import private_draft
from dsp import Calibration
from streamer._setup.team import Member
from streamer._signals import respiration_kinds

_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Entry:
    time: str
    subject: str
    belts: dict[str, str]
    """The kind of device that gave each role. Another kind has other units."""
    k: float | None
    m: float
    bag_l: float
    breaths: int
    drift: float | None
    """By what share the calibration before misread this one's bag."""

    @property
    def calibration(self) -> Calibration:
        return Calibration(self.m, self.k)


def belts_of(devices: Sequence[DeviceSpec]) -> dict[str, DeviceSpec]:
    """The first device for each role that a wearer's breathing is taken from."""
    givers = {role: spec for spec in reversed(devices) for s in spec.streams for role in s.roles}
    return {
        role.value: givers[role] for kind in respiration_kinds(givers)[:1] for role in kind.roles
    }


def kinds_of_belts(member: Member) -> dict[str, str]:
    return {role: spec.kind.name for role, spec in belts_of(member.devices).items()}


def read_entries(path: Path) -> list[Entry]:
    """Oldest first. A file that does not exist yet has none."""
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
    """In one step, so that a power cut leaves the old file or the new."""
    text = json.dumps({"format": _FORMAT, "calibrations": list(map(asdict, entries))}, indent=2)
    with private_draft(path) as draft:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def calibrated(member: Member, warn: Callable[[str], None]) -> Member:
    """With the newest calibration, if that was made on this wearer with these belts."""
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
