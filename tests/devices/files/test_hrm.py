"""Polar's .hrm files."""

import gzip

import numpy as np
import pytest

from devices import InputError, Role, open_recording
from tests.damage import assert_damage_is_met
from tests.exports import START
from tests.support import read_all

RR_MS = 1000 + np.tile([-40, 0, 40], 20)


def write(path, rows=RR_MS, interval=238, mode="SMode=000000000", version=106, laps=1):
    lines = [
        *("[Params]", f"Version={version}", mode, "Date=20250316", "StartTime=23:59:30.0"),
        *("Length=00:01:00.0", f"Interval={interval}", "", "[Note]", 'A "cold night', ""),
        *("[HRZones]", "185", "172", "", "[IntTimes]", *["00:00:30.0\t70\t60\t65\t80"] * laps),
        *("", "[HRData]", *rows, "", "[Trip]", "900", "800"),
    ]
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode())
    return path


@pytest.mark.parametrize("laps", [1, 13_000])
def test_only_the_intervals_under_hrdata_are_beats(tmp_path, laps):
    samples, recording = read_all(write(tmp_path / "night", laps=laps), warn=pytest.fail)
    np.testing.assert_allclose(samples[Role.RR], [np.cumsum(RR_MS) / 1000, RR_MS])
    assert recording.start == START


def test_it_may_be_in_a_gzip(tmp_path):
    path = write(tmp_path / "night")
    path.write_bytes(gzip.compress(path.read_bytes()))
    np.testing.assert_allclose(read_all(path)[0][Role.RR][1], RR_MS)


@pytest.mark.parametrize(
    ("version", "mode", "row", "altitude_m"),
    [
        (106, "SMode=00100000", "70\t4000", 4000),
        (106, "SMode=11100011", "70\t35\t80\t10000", 3048),
        (107, "SMode=101111101", "70 35 4000 200 12850 620", 4000),
        (106, "SMode=11000010", "70\t35\t80", None),
        (105, "Mode=110", "70\t35\t4000", 4000),
        (105, "Mode=010", "70\t35\t80", None),
        (102, "Mode=101", "70\t1000", 3048),
    ],
)
def test_the_mode_says_where_the_altitude_is(tmp_path, version, mode, row, altitude_m):
    path = write(tmp_path / "climb", [row] * 12, 5, mode, version)
    samples, _ = read_all(path, warn=pytest.fail)
    np.testing.assert_allclose(samples.pop(Role.HR), [5 * np.arange(12), [70] * 12])
    if altitude_m:
        np.testing.assert_allclose(samples.pop(Role.ALTITUDE)[1], altitude_m)
    assert samples == {}


def test_rows_that_do_not_fit_the_mode_give_no_altitude(tmp_path):
    path, warnings = write(tmp_path / "a", ["70\t35\t80\t4000"] * 12, 5, "SMode=00100000"), []
    assert list(read_all(path, warn=warnings.append)[0]) == [Role.HR]
    assert "only its pulse is read" in warnings[0]


def test_zeros_are_gaps(tmp_path):
    path = write(tmp_path / "climb", ["0\t0", *["70\t4000"] * 11], 5, "SMode=00100000")
    for _, values in read_all(path)[0].values():
        assert np.flatnonzero(np.isnan(values)).tolist() == [0]


def test_intervals_that_do_not_add_up_to_the_length_give_a_warning(tmp_path):
    warnings = []
    read_all(write(tmp_path / "night", RR_MS[:30]), warn=warnings.append)
    assert "its samples last 30 s, and its Length is 60 s" in warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"interval": 204}, "no samples"),
        ({"rows": []}, "no samples"),
        ({"interval": 0}, "Interval"),
    ],
)
def test_a_file_without_timed_samples_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        open_recording(write(tmp_path / "night", **change))


def test_damage_gives_samples_or_a_clear_error(tmp_path):
    assert_damage_is_met(write(tmp_path / "night"))
    assert_damage_is_met(write(tmp_path / "climb", ["70\t4000"] * 12, 5, "SMode=00100000"))
