"""BIDS physiological recordings."""

import gzip
import json

import numpy as np
import pytest

from devices import InputError, Role, open_recording
from tests.damage import assert_damage_is_met
from tests.exports import BELT
from tests.support import read_all

NAME = "sub-01_task-sleep_physio"
TIMES_S = np.arange(600) / 100
ROWS = [f"{n % 7}\t{value}\t0" for n, value in enumerate(BELT)]
FIELDS = {"SamplingFrequency": 100, "StartTime": -22.3, "Columns": ["cardiac", "respiratory", "x"]}


def write(folder, rows=ROWS, ending=".tsv.gz", **fields):
    """Write a table and its sidecar, and return the table's path."""
    folder.mkdir(parents=True, exist_ok=True)
    data = "".join(f"{row}\n" for row in rows).encode()
    path = folder / f"{NAME}{ending}"
    path.write_bytes(gzip.compress(data) if ending.endswith("gz") else data)
    sidecar_of(path).write_text(json.dumps(FIELDS | fields))
    return path


def sidecar_of(path):
    return path.with_name(f"{NAME}.json")


def assert_is_the_belt(path, times_s=TIMES_S, values=BELT, **options):
    samples, recording = read_all(path, **{"warn": pytest.fail} | options)
    assert list(samples) == [Role.VOLUME]
    np.testing.assert_allclose(samples[Role.VOLUME], [times_s, values], atol=1e-9)
    assert recording.start is None


@pytest.mark.parametrize("ending", [".tsv", ".tsv.gz"])
def test_either_the_table_or_its_sidecar_may_be_given(tmp_path, ending):
    path = write(tmp_path, ending=ending)
    assert_is_the_belt(path)
    assert_is_the_belt(sidecar_of(path))


def test_missing_values_are_gaps_even_in_the_first_rows(tmp_path):
    path = write(tmp_path, ["n/a\tn/a\tn/a"] * 2 + ROWS[2:])
    assert_is_the_belt(path, values=np.where(np.arange(600) < 2, np.nan, BELT))


def test_a_column_has_its_units(tmp_path):
    path = write(tmp_path, Columns=["x", "respiratory", "altitude"], altitude={"Units": "ft"})
    path.write_bytes(b"0\t1\t10000\n" * 9)
    assert read_all(path)[0][Role.ALTITUDE][1][0] == 3048


@pytest.mark.parametrize(
    ("description", "is_ecg"),
    [("ECG, lead II", True), ("continuous pulse measurement", False), ("PPG or ECG", False)],
)
def test_cardiac_is_an_ecg_only_if_it_is_described_as_one(tmp_path, description, is_ecg):
    path = write(tmp_path, cardiac={"Description": description, "Units": "mV"})
    assert (Role.ECG in read_all(path)[0]) == is_ecg
    assert Role.ECG in read_all(path, channels={"ecg": "cardiac"})[0]


def test_the_files_name_may_say_that_cardiac_is_an_ecg(tmp_path):
    path = write(tmp_path)
    name = NAME.replace("_physio", "_recording-ecg_physio")
    assert Role.ECG in read_all(path.rename(tmp_path / f"{name}.tsv.gz"))[0]


def test_a_fast_column_called_pulse_is_no_heart_rate(tmp_path):
    assert_is_the_belt(write(tmp_path, Columns=["pulse", "respiratory", "trigger"]))


@pytest.mark.parametrize("header", ["cardiac\trespiratory\tx", "in1\tin2\tin3"])
def test_a_header_is_no_sample(tmp_path, header):
    assert_is_the_belt(write(tmp_path, [header, *ROWS]))


@pytest.mark.parametrize(("first", "per_second"), [(0, 1), (-22.3, 1), (5_000_000, 1000)])
def test_a_column_of_times_shows_gaps(tmp_path, first, per_second):
    times_s = TIMES_S + 30 * (np.arange(600) >= 300)
    rows = [f"{first + t * per_second:.3f}\t{v}" for t, v in zip(times_s, BELT, strict=True)]
    assert_is_the_belt(write(tmp_path, rows, Columns=["timestamp", "respiratory"]), times_s)


def test_times_that_disagree_with_the_rate_are_left_with_a_warning(tmp_path):
    rows = [f"{n}\t{value}" for n, value in enumerate(BELT)]
    warnings = []
    assert_is_the_belt(write(tmp_path, rows, Columns=["time", "respiratory"]), warn=warnings.append)
    assert "'time' disagrees with its sidecar's 100 Hz" in warnings[0]


def test_a_sidecar_is_inherited_within_the_data_set_only(tmp_path):
    root = tmp_path / "study"
    path = write(root / "sub-01" / "func", SamplingFrequency=7)
    sidecar_of(path).rename(root / "task-sleep_physio.json")
    (root / "task-other_physio.json").write_text('{"Columns": ["flow", "x", "y"]}')
    (root / "sub-01" / "sub-01_physio.json").write_text('{"SamplingFrequency": 100}')
    assert_is_the_belt(path)
    with pytest.raises(InputError, match="no table of the same name"):
        open_recording(root / "task-sleep_physio.json")

    (root / "task-sleep_physio.json").rename(tmp_path / "task-sleep_physio.json")
    with pytest.raises(InputError, match="no list of Columns"):
        open_recording(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "is missing"),
        ('{"Sampling', "cannot be read as JSON"),
        ("[1]", "cannot be read as JSON"),
        (json.dumps(FIELDS | {"SamplingFrequency": 0}), "no SamplingFrequency"),
        (json.dumps(FIELDS | {"Columns": ["respiratory"]}), "3 cells, and its sidecar 1"),
    ],
)
def test_without_a_good_sidecar_the_table_needs_options(tmp_path, text, message):
    path = write(tmp_path)
    sidecar_of(path).unlink()
    if text:
        sidecar_of(path).write_text(text)
    with pytest.raises(InputError, match=f"{message}.*--rate"):
        open_recording(path)
    assert_is_the_belt(path, rate_hz=100, channels={"volume": "2"})


def test_damage_gives_samples_or_a_clear_error(tmp_path):
    path = write(tmp_path, ending=".tsv")
    assert_damage_is_met(path, sidecar_of(path))
    assert_damage_is_met(write(tmp_path, ending=".tsv"))
