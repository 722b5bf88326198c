import datetime

import numpy as np
import pytest
import wfdb

from devices import InputError, Role, open_recording
from tests.support import read_all


def write(folder, sample_format="212", frames=1001, **options):
    digital = np.random.default_rng(0).integers(-127, 128, (frames, 3))
    digital[5, 0] = {"80": -(2**7), "212": -(2**11)}.get(
        sample_format, -(2 ** (int(sample_format) - 1))
    )
    wfdb.wrsamp(
        "night",
        fs=125,
        units=["au", "mV", "mV"],
        sig_name=["RESP,", "V1", "MLII"],
        d_signal=digital,
        fmt=[sample_format] * 3,
        adc_gain=[3.5, 200, 100],
        baseline=[0, 7, -11],
        write_dir=str(folder),
        **options,
    )
    return folder / "night.hea"


@pytest.mark.parametrize("sample_format", ["16", "24", "32", "80", "212"])
def test_values_match_the_wfdb_package_across_pieces(tmp_path, sample_format):
    samples, recording = read_all(write(tmp_path, sample_format, frames=50_001))
    expected = wfdb.rdrecord(str(tmp_path / "night")).p_signal

    assert recording.duration_s == 50_001 / 125
    assert np.isnan(samples[Role.VOLUME][1][5])
    np.testing.assert_allclose(samples[Role.VOLUME][1], expected[:, 0])
    np.testing.assert_allclose(samples[Role.ECG][1], expected[:, 2])


@pytest.mark.parametrize(("sample_format", "dtype", "zero"), [(61, ">i2", 0), (160, "<u2", 32768)])
def test_rates_within_a_frame_an_offset_and_a_skew(tmp_path, sample_format, dtype, zero):
    header = tmp_path / "mixed.hea"
    header.write_text(
        f"mixed 2 50 3\nmixed.dat {sample_format}x2+4 1 16 0 0 0 0 ECG\n"
        f"mixed.dat {sample_format}:1+4 1 16 0 0 0 0 Resp\n"
    )
    (tmp_path / "mixed.dat").write_bytes(b"junk" + (np.arange(12) + zero).astype(dtype).tobytes())
    samples, _ = read_all(header)
    assert [each.tolist() for each in samples[Role.VOLUME]] == [[0, 0.02, 0.04], [5, 8, 11]]
    assert samples[Role.ECG][1].tolist() == [0, 1, 3, 4, 6, 7]
    assert samples[Role.ECG][0][-1] == 0.05


@pytest.mark.parametrize("name", ["night", "night.dat", "night.hea"])
def test_a_record_opens_by_any_of_its_names(tmp_path, name):
    start = datetime.datetime(2024, 5, 17, 22, 30)
    write(tmp_path, base_datetime=start)
    assert open_recording(tmp_path / name).start == start.replace(tzinfo=datetime.UTC)


def test_cut_samples_are_read_with_a_warning_and_missing_ones_are_refused(tmp_path):
    header, samples = write(tmp_path), tmp_path / "night.dat"
    samples.write_bytes(samples.read_bytes()[:2255])
    with pytest.warns(UserWarning, match="501 whole samples of 1001"):
        assert len(read_all(header)[0][Role.ECG][1]) == 501
    samples.unlink()
    with pytest.raises(InputError, match=r"'night\.dat', are missing"):
        open_recording(header)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("night 2 125\nnight.dat 16 200 12 0 0 0 0 ECG", "1 of 2 signals"),
        ("night/2 1 125\na 10\nb 10", "headers of its segments are missing"),
        ("night 1 0\nnight.dat 16 200 12 0 0 0 0 ECG", "cannot be right"),
        ("night 1 125\nnight.dat 310 200 12 0 0 0 0 ECG", "format 310"),
        ("night 0 125", "no signals"),
        ("a shopping list", "not a line of a WFDB header"),
    ],
)
def test_a_header_that_cannot_be_used_says_why(tmp_path, text, words):
    (tmp_path / "night.hea").write_text(text)
    with pytest.raises(InputError, match=words):
        open_recording(tmp_path / "night.hea", warn=lambda _: None)


def test_another_lead_stands_in_for_a_segment_unless_the_user_named_one(tmp_path):
    for name, lead, value in (("one", "II", 1), ("two", "V1", 2)):
        header = f"{name} 1 125 2\n{name}.dat 16 1 16 0 0 0 0 {lead}\n"
        (tmp_path / f"{name}.hea").write_text(header)
        np.full(2, value, "<i2").tofile(tmp_path / f"{name}.dat")
    (path := tmp_path / "night.hea").write_text("night/2 1 125 4\none 2\ntwo 2\n")

    _, values = read_all(path)[0][Role.ECG]
    assert values.tolist() == [1, 1, 2, 2]
    _, values = read_all(path, channels={"ecg": "II"})[0][Role.ECG]
    assert values.tolist() == [1, 1]


def test_segments_match_the_wfdb_package_through_a_gap_and_a_change_of_layout(tmp_path):
    random = np.random.default_rng(0)
    for name, labels in (("one", ["II", "RESP"]), ("two", ["RESP"])):
        values, units = random.normal(size=(500, len(labels))), ["mV"] * len(labels)
        formats = ["16"] * len(labels)
        wfdb.wrsamp(name, 125, units, labels, values, fmt=formats, write_dir=str(tmp_path))
    (tmp_path / "layout.hea").write_text(
        "layout 2 125 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/mV 16 0 0 0 0 RESP\n"
    )
    header = tmp_path / "night.hea"
    header.write_text("night/4 2 125 1250\nlayout 0\none 500\n~ 250\ntwo 500\n")
    expected = wfdb.rdrecord(str(tmp_path / "night")).p_signal

    samples, recording = read_all(header.rename(tmp_path / "any name.txt"))
    assert recording.duration_s == 10
    for role, column in zip((Role.ECG, Role.VOLUME), expected.T, strict=True):
        np.testing.assert_allclose(samples[role][0] * 125, np.flatnonzero(np.isfinite(column)))
        np.testing.assert_allclose(samples[role][1], column[np.isfinite(column)])
