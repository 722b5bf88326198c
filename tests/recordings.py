"""Find the files of a released version, and read or damage a copy of its recording."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np

from devices._store import Night, StoredRecording

RELEASED = Path(__file__).parent / "streamer" / "released" / "10df400"
PEMBA, ZOE = "Pemba", "Zoë Müller"


def copy_of_night(folder, script=""):
    """Copy the released recording, and run SQL on the copy."""
    path = folder / "night.pbw"
    path.write_bytes((RELEASED / "night.pbw").read_bytes())
    return altered(path, script)


def altered(path, script):
    """Run SQL on a recording, and return its path."""
    with closing(sqlite3.connect(path)) as file:
        # Some builds of SQLite leave deleted rows in the file, where salvage would find them.
        file.executescript(f"PRAGMA secure_delete = ON; {script}")
    return path


def read_team_samples(path):
    """Return the times and values of each wearer's roles, and the warnings."""
    night, samples, warnings = Night(path), {}, []
    for name in night.names:
        recording = StoredRecording(night, name, warnings.append)
        chunks = list(recording)
        for role in (channel.role for channel in recording.channels):
            own = [(each.times_s, each.values) for each in chunks if each.role is role]
            samples[name, role] = np.concatenate([np.empty((2, 0)), *own], axis=1)
    return samples, "\n".join(warnings)


def seconds_lost(whole, salvaged):
    """Return how many seconds each signal has lost, after checking that no sample is wrong."""
    lost_s = {}
    for key, (times_s, values) in whole.items():
        found_s, found = salvaged[key]
        is_kept = np.isin(times_s, found_s)
        np.testing.assert_array_equal(found_s, times_s[is_kept])
        np.testing.assert_array_equal(found, values[is_kept])
        lost_s[key] = (1 - is_kept.mean()) * times_s[-1]
    return lost_s


def flowed(text):
    """Undo the wrapping of lines."""
    return " ".join(text.split())
