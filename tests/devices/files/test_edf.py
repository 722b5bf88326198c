import datetime

import edfio
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from devices import InputError, Role, open_recording
from tests.support import read_all, tone

START = datetime.datetime(2025, 2, 3, 5, 6, 23, tzinfo=datetime.UTC)
RECORD_BYTES = 2 * (25 + 1 + 200)


def write(path, duration_s=30, kind=(edfio.Edf, edfio.EdfSignal), **options):
    file, signal = kind
    signals = [
        signal(tone(duration_s), 25, label="Flow"),  # Flow.40ms would make it a ResMed file
        signal(90 + tone(duration_s, rate_hz=1), 1, label="SaO2", physical_dimension="%"),
        signal(tone(duration_s, rate_hz=200), 200, label="EEG Fpz-Cz"),
    ]
    recording = edfio.Recording(startdate=START.date())
    file(signals, recording=recording, starttime=START.time(), **options).write(path)
    return path


def patch(path, at, text):
    data = path.read_bytes()
    path.write_bytes(data[:at] + text + data[at + len(text) :])


@pytest.fixture
def edf(tmp_path):
    return write(tmp_path / "night.edf")


@pytest.mark.parametrize(
    ("kind", "reference"),
    [
        ((edfio.Edf, edfio.EdfSignal), edfio.read_edf),
        ((edfio.Bdf, edfio.BdfSignal), edfio.read_bdf),
    ],
)
def test_values_and_times_match_edfio_whatever_the_extension(tmp_path, kind, reference):
    path = write(tmp_path / "night.rec", 1500, kind, annotations=[])
    samples, recording = read_all(path)

    assert recording.start == START
    assert recording.duration_s == 1500
    assert set(samples) == {Role.FLOW, Role.SPO2}
    for role, signal in zip(samples, reference(path).signals, strict=False):
        times_s, values = samples[role]
        np.testing.assert_allclose(values, signal.data, atol=1e-9)
        np.testing.assert_array_equal(times_s, np.arange(len(values)) / signal.sampling_frequency)


def test_the_breaks_of_edf_plus_d_are_gaps(tmp_path):
    path = write(tmp_path / "breaks.edf", 12, annotations=[])
    data = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(data.replace(b"+10\x14", b"+70\x14").replace(b"+11\x14", b"+71\x14"))
    samples, recording = read_all(path)
    assert samples[Role.SPO2][0].tolist() == [*range(10), 70, 71]
    assert recording.duration_s == 72


@pytest.mark.parametrize(
    ("damage", "words", "duration_s"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "29 whole records of 30", 29),
        (lambda path: path.write_bytes(path.read_bytes() + b"junk"), "ignoring 4 bytes", 30),
        (lambda path: patch(path, 236, b"-1      "), "no count of records", 30),
        (lambda path: patch(path, 236, b"99999999"), "cut short", 30),
        (lambda path: patch(path, 236, b"10      "), "reading all 30", 30),
        (lambda path: patch(path, 168, b"99.99.xx"), "not a date", 30),
    ],
)
def test_what_is_whole_is_read_with_a_warning(edf, damage, words, duration_s):
    expected = read_all(edf)[0][Role.FLOW][1][: 25 * duration_s]
    damage(edf)
    with pytest.warns(UserWarning, match=words):
        samples, _ = read_all(edf)
    np.testing.assert_array_equal(samples[Role.FLOW][1], expected)


def test_a_blank_channel_is_passed_over(edf):
    patch(edf, 256 + 2 * 16, b" " * 16)
    patch(edf, 256 + 3 * (16 + 80 + 8) + 2 * 8, b" " * 8)
    assert set(read_all(edf)[0]) == {Role.FLOW, Role.SPO2}


@pytest.mark.parametrize("size", [8, 255, 600, 1024, 1024 + RECORD_BYTES - 1])
def test_a_file_cut_before_any_record_is_refused(edf, size):
    edf.write_bytes(edf.read_bytes()[:size])
    with pytest.raises(InputError, match=r"cut off.*Copy it again"):
        open_recording(edf)


def test_a_rate_that_contradicts_the_header_is_refused(edf):
    assert open_recording(edf, rate_hz=25).duration_s == 30
    with pytest.raises(InputError, match="--rate 50 contradicts"):
        open_recording(edf, rate_hz=50)


@settings(max_examples=300)
@example(at=600, junk=b"-1")  # makes some SpO2 values negative
@given(
    at=st.integers(0, 1023),
    junk=st.sampled_from([b"9999", b"-1", b"0   ", b"1e99", b"\0\xff", b"nan "]),
)
def test_a_damaged_header_gives_samples_or_a_clear_error(tmp_path_factory, at, junk):
    path = write(tmp_path_factory.getbasetemp() / "damaged.edf", 4)
    patch(path, at, junk)
    try:
        samples, _ = read_all(path, warn=lambda _: None)
    except InputError as error:
        message = str(error)
    else:
        message = f"{path}: read"
        for role, (_, values) in samples.items():
            assert values[~np.isfinite(values)].tolist() == [], role
    assert message.startswith(f"{path}: ")
