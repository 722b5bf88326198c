"""What is set up before a night: the team file, belt calibrations and the checks before a trip."""

from streamer._setup import calibrating, checks
from streamer._setup.calibrating import LARGEST_DRIFT, Belts, CalibrationError
from streamer._setup.calibrations import (
    Entry,
    belts_of,
    calibrated,
    kinds_of_belts,
    read_entries,
    write_entries,
)
from streamer._setup.checks import Check, Outcome
from streamer._setup.team import EXAMPLE, Member, Team, check_unshared, read_team

__all__ = [
    "EXAMPLE",
    "LARGEST_DRIFT",
    "Belts",
    "CalibrationError",
    "Check",
    "Entry",
    "Member",
    "Outcome",
    "Team",
    "belts_of",
    "calibrated",
    "calibrating",
    "check_unshared",
    "checks",
    "kinds_of_belts",
    "read_entries",
    "read_team",
    "write_entries",
]
