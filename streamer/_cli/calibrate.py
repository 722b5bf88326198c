"""`pbwatch calibrate`: guide a wearer through the calibration of their belts."""

import contextlib
import json
import os
import re
import sys
import threading
from argparse import Namespace
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

from devices import InputError, Role
from devices._base import BELTS
from devices._live import Connector, Device, Synchroniser, Timeline, hardware, running
from devices._transports import Radio
from dsp import Calibration
from dsp._base import Floats
from streamer._cli.compiling import compile_kernels
from streamer._cli.loop import run_async
from streamer._cli.monitor import chosen_team
from streamer._cli.notices import Notices
from streamer._setup import (
    LARGEST_DRIFT,
    Belts,
    CalibrationError,
    Entry,
    Member,
    belts_of,
    calibrating,
    kinds_of_belts,
    read_entries,
    write_entries,
)
from streamer._text import printable, quoted

_TRIES = 3


def calibrate(arguments: Namespace) -> int:
    member = _chosen_member(arguments)
    path = member.calibration_path or _usual_path(member.name, arguments.team)
    entries = read_entries(path)
    _check_storable(path, entries, member.name)
    compile_kernels()
    try:
        result, sizes = run_async(_guide(member, hardware(Radio()), arguments))
    except CalibrationError as error:
        Notices().tell(f"error: {error} Nothing was stored.")
        return 1

    belts = kinds_of_belts(member)
    previous = entries[-1] if entries and entries[-1].belts == belts else None
    entry = Entry(
        time=datetime.now(UTC).isoformat(timespec="seconds"),
        subject=member.name,
        belts=belts,
        k=result.k,
        m=result.m,
        bag_l=arguments.bag,
        breaths=len(sizes),
        drift=calibrating.drift(previous.calibration, sizes, arguments.bag) if previous else None,
    )
    print(json.dumps(asdict(entry)) if arguments.json else _describe(entry, previous))
    write_entries(path, [*entries, entry])
    _instruct(f"Stored in {path}. {_how_to_use(path, member, arguments)}")
    if previous and abs(entry.drift or 0) > LARGEST_DRIFT:
        Notices().warn(
            f"the belts have drifted by over {LARGEST_DRIFT:.0%} since {previous.time}. "
            "Do not trust the litres of what was recorded in between"
        )
    return 0


async def _guide(
    member: Member, connect: Connector, arguments: Namespace
) -> tuple[Calibration, Floats]:
    """Take the wearer through each step. Return the calibration and the bag breaths' sizes."""
    specs = belts_of(member.devices)
    timeline = Timeline()
    devices = [Device(each, connect, timeline.now_s, Notices().warn) for each in {*specs.values()}]
    belts = Belts(Synchroniser(devices), [Role(role) for role in specs], timeline.now_s)
    async with running(devices):
        _instruct("Connecting. Put the belts on snugly, and lie as you will sleep.")
        while not belts.are_streaming:
            await belts.next_second()
        k = None
        if len(specs) == 2:
            _instruct(f"Breathe as usual for {arguments.natural:g} s. Keep still, and do not talk.")
            k = await calibrating.find_k(belts, arguments.natural, _show_progress)
        for tries_left in reversed(range(_TRIES)):
            _instruct(
                f"Pinch your nose, and breathe through the {arguments.bag:g} L bag, filling and "
                "emptying it fully each time. Press Enter as you begin."
            )
            await _wait_for_enter(belts)
            try:
                sizes = await calibrating.bag_breaths(belts, arguments.breaths, _show_progress)
                _instruct("Take the bag away.")
                return calibrating.fit(k, sizes, arguments.bag), sizes
            except CalibrationError as error:
                if not tries_left or not belts.are_streaming:
                    raise
                _instruct(f"That will not do: {error} Rest for a minute, then once more.")
    raise AssertionError("the last try returns or raises")


def _chosen_member(arguments: Namespace) -> Member:
    """Return the one wearer to calibrate. Raises InputError if they have no belt."""
    member, *others = chosen_team(arguments).members
    if others:
        names = ", ".join(each.name for each in (member, *others))
        raise InputError(f"choose one wearer with --subject: {names}.")
    roles = set(belts_of(member.devices))
    if not roles or not roles.issubset(BELTS):
        raise InputError(f"{member.name} has no belt, so there is nothing to calibrate.")
    return member


def _usual_path(name: str, team_file: Path | None) -> Path:
    """Return the default file of a wearer's calibrations, beside the team file if there is one."""
    stem = re.sub(r"[^\w-]", "_", name)[:60]
    return (team_file.parent if team_file else Path()) / f"{stem}.calibration.json"


def _check_storable(path: Path, entries: list[Entry], name: str) -> None:
    """Check that the result can be stored, before the wearer spends six minutes on it."""
    if entries and entries[-1].subject != name:
        raise InputError(
            f"{path} holds the calibrations of {entries[-1].subject!r}. "
            "Give that --subject, or another --calibration."
        )
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(
            f"{path}: it cannot be written. Check that its folder exists and is yours."
        )


async def _wait_for_enter(belts: Belts) -> None:
    """Wait for the Enter key, and keep reading the belts meanwhile."""
    lines: list[bytes] = []
    # A daemon thread does not delay Ctrl-C.
    threading.Thread(target=lambda: lines.append(_read_line()), daemon=True).start()
    while not lines:
        await belts.next_second()
    if not lines[0]:
        raise CalibrationError("the input ended before Enter was pressed. Run it in a terminal.")


def _read_line() -> bytes:
    """Read a line from standard input, or return nothing at its end.

    It avoids `sys.stdin`, whose lock a waiting thread would still hold when Python exits.
    """
    line = b""
    with contextlib.suppress(OSError):
        while not line.endswith(b"\n") and (byte := os.read(0, 1)):
            line += byte
    return line


def _describe(entry: Entry, previous: Entry | None) -> str:
    k = f"K = {entry.k:.3g}, " if entry.k else ""
    lines = [f"{k}M = {entry.m:.4g} L a unit, from {entry.breaths} breaths of {entry.bag_l:g} L."]
    if previous and entry.drift is not None:
        verdict = "over" if abs(entry.drift) > LARGEST_DRIFT else "within"
        lines.append(f"Drift since {previous.time}: {entry.drift:+.0%}, {verdict} the limit.")
    return "\n".join(map(printable, lines))


def _how_to_use(path: Path, member: Member, arguments: Namespace) -> str:
    """Say what the user must still do for the monitor to give litres."""
    if not arguments.team or arguments.calibration:
        return f"For litres, give the monitor: --calibration {quoted(str(path))}"
    if not member.calibration_path:
        return f'For litres, add to this wearer in the team file: calibration = "{path.name}"'
    return "From the monitor's next start, volumes are in litres."


def _instruct(text: str) -> None:
    """Print a line for the wearer on standard error, in place of the line of progress."""
    _show_progress("")
    print(printable(text), file=sys.stderr, flush=True)


def _show_progress(progress: str) -> None:
    if sys.stderr.isatty():
        print(f"\r  {progress:<30}\r", end="", file=sys.stderr, flush=True)
