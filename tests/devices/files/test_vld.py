"""Wellue's .vld files."""

import datetime
import struct

import numpy as np
import pytest

from devices import InputError, Role, open_recording
from tests.damage import assert_damage_is_met
from tests.exports import SPO2, START
from tests.support import read_all

READINGS = [(spo2, 130, 0) for spo2 in SPO2]


def write(path, readings=READINGS, interval_s=4, version=3, month=3):
    sizes = (40 + 5 * len(readings), interval_s * len(readings))
    header = struct.pack("<HH5BII23x", version, 2025, month, 16, 23, 59, 30, *sizes)
    path.write_bytes(header + b"".join(bytes([*reading, 9, 0]) for reading in readings))
    return path


@pytest.mark.parametrize("interval_s", [2, 4])
def test_the_interval_follows_from_the_header_and_the_start_is_local(tmp_path, interval_s):
    path = write(tmp_path / "20250316235930", interval_s=interval_s)
    samples, recording = read_all(path, utc_offset_h=5.75, warn=pytest.fail)
    np.testing.assert_array_equal(samples[Role.SPO2], [interval_s * np.arange(60), SPO2])
    assert set(samples[Role.HR][1]) == {130}
    assert recording.duration_s == 60 * interval_s
    assert recording.start == START - datetime.timedelta(hours=5.75)


def test_codes_and_flagged_readings_are_gaps(tmp_path):
    path = write(tmp_path / "night", [(255, 255, 0), (0, 0, 0), (90, 60, 1), *READINGS])
    for _, values in read_all(path)[0].values():
        assert np.flatnonzero(np.isnan(values)).tolist() == [0, 1, 2]


def test_a_file_that_is_cut_in_half_keeps_its_interval(tmp_path):
    path = write(tmp_path / "night", interval_s=2)
    path.write_bytes(path.read_bytes()[: 40 + 5 * 30 + 2])
    warnings = []
    samples, _ = read_all(path, warn=warnings.append)
    np.testing.assert_array_equal(samples[Role.SPO2], [2 * np.arange(30), SPO2[:30]])
    assert warnings == [f"{path}: it is cut short; reading the 30 whole readings of 60"]


def test_a_wrong_date_gives_no_start(tmp_path):
    warnings = []
    assert open_recording(write(tmp_path / "night", month=0), warn=warnings.append).start is None
    assert "its start is not a date" in warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 5}, "version 5"), ({"interval_s": 3}, "2 or 4 s"), ({"readings": []}, "first")],
)
def test_an_unknown_layout_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        open_recording(write(tmp_path / "night", **change))


def test_damage_gives_samples_or_a_clear_error(tmp_path):
    assert_damage_is_met(write(tmp_path / "night"))
