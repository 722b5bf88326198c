import datetime
import wave

import numpy as np
import openpyxl
import pytest

from devices import InputError, Role, open_recording
from tests import exports
from tests.exports import BELT, BREATHS_S, SPO2, START, VE
from tests.support import read_all, strict_json

same = np.testing.assert_allclose
SPO2_WITH_A_GAP = np.where(np.arange(60) == 5, np.nan, SPO2)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"spell": lambda s: datetime.time(0, *divmod(s, 60))},
        {"spell": lambda s: datetime.timedelta(0, s)},
    ],
)
def test_cosmed_leaves_out_the_details_beside_it_and_sensors_that_were_not_worn(tmp_path, options):
    samples, _ = read_all(exports.cosmed(tmp_path / "test", **options))
    assert set(samples) == {Role.VE, Role.SPO2, Role.BREATHING_RATE}
    same(samples[Role.VE], [BREATHS_S, VE])


def test_cortex_is_found_on_a_later_sheet_under_its_details(tmp_path):
    samples, _ = read_all(exports.cortex(tmp_path / "test.csv"))
    same(samples[Role.VE], [BREATHS_S, VE])
    same(samples[Role.HR][1], [np.nan, *[90] * 39])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"spelling": "%H:%M:%S %d/%m/%Y"},
        {"spelling": '"%I:%M:%S%p %b %d, %Y"', "header": "Time,SpO2(%),Pulse Rate(bpm),Motion,"},
        {"spelling": "%I:%M:%S%p %b %d, %Y"},
    ],
)
def test_wellue_in_each_programs_spelling(tmp_path, options):
    samples, recording = read_all(exports.wellue(tmp_path / "ring", **options))
    assert recording.start == START
    same(samples[Role.SPO2], [4 * np.arange(60), SPO2_WITH_A_GAP])
    assert np.isnan(samples[Role.HR][1][5])


def test_opensignals_with_two_devices_keeps_the_time_of_lost_samples(tmp_path):
    with pytest.warns(UserWarning, match="lost, first before line 18"):
        samples, recording = read_all(exports.opensignals(tmp_path / "two", lost=range(14, 19)))
    assert recording.start == START
    same(samples[Role.VOLUME], np.delete([np.arange(600) / 10, BELT], range(14, 19), axis=1))


@pytest.mark.parametrize("options", [{}, {"decimal": ","}, {"has_times": False}])
def test_labchart_blocks_lie_at_their_own_times(tmp_path, options):
    samples, recording = read_all(exports.labchart(tmp_path / "chart", **options))
    assert recording.start == START
    same(samples[Role.THORAX], [np.r_[0:300, 1000:1300] / 10, BELT])


@pytest.mark.parametrize("inside", [None, "", "record/", "../../outside/"])
def test_hexoskin_as_a_folder_or_a_zip_which_is_never_unpacked(tmp_path, inside):
    path = exports.hexoskin(tmp_path / "record")
    if inside is not None:
        path = exports.zipped(tmp_path / "record.bin", path, inside)
    before = set(tmp_path.rglob("*"))
    samples, recording = read_all(path)

    assert set(tmp_path.rglob("*")) == before
    assert not (tmp_path / "../../outside").exists()
    assert recording.start == START
    assert recording.duration_s == 60
    assert set(samples) == {Role.THORAX, Role.ABDOMEN, Role.RR, Role.SPO2}
    same(samples[Role.THORAX], [np.arange(600) / 10, BELT + 32_300])
    same(samples[Role.RR], [0.75 * np.arange(1, 70), [750] * 69])


@pytest.mark.parametrize("empty", [np.zeros(0), np.full(15_360, 1360)])
def test_a_hexoskins_empty_lead_does_not_hide_its_full_one(tmp_path, empty):
    ecg = np.arange(15_360) % 200
    path = exports.hexoskin(tmp_path / "record", ECG_I=(256, ecg), ECG_II=(256, empty))
    same(read_all(path)[0][Role.ECG], [np.arange(15_360) / 256, ecg])


def test_a_hexoskins_empty_channels_have_no_role(tmp_path):
    empty = np.zeros(0)
    path = exports.hexoskin(tmp_path / "record", respiration_abdominal=(10, empty))
    (path / "RR_interval.csv").write_text("time [s],RR_interval [s/256](/api/)\n")
    roles = {channel.role for channel in read_all(path)[1].channels}
    assert roles == {Role.THORAX, Role.HR, Role.SPO2}


def test_a_resmed_night_joins_its_sessions_and_its_oximetry(tmp_path):
    folder = exports.resmed(tmp_path / "20250316")
    samples, recording = read_all(folder)
    assert recording.start == START
    assert recording.duration_s == 660
    same(samples[Role.FLOW], [np.r_[0:600, 6000:6600] / 10, np.tile(BELT, 2)])
    same(samples[Role.SPO2], [np.arange(60), SPO2_WITH_A_GAP])

    warnings = []
    named, _ = read_all(*sorted(folder.glob("*.edf")), warn=warnings.append)
    np.testing.assert_equal(named, samples)
    assert [each for each in warnings if "left out" not in each] == []


@pytest.mark.parametrize("spell", ["{:.0f}".format, lambda ms: f"{ms / 1000}".replace(".", ",")])
def test_a_bare_list_of_intervals_is_read_and_said_to_be(tmp_path, spell):
    rr_ms = np.round(np.random.default_rng(0).normal(980, 40, 200))
    (path := tmp_path / "beats.txt").write_text("\n".join(map(spell, rr_ms)))
    with pytest.warns(UserWarning, match="read as RR intervals"):
        same(read_all(path)[0][Role.RR], [np.cumsum(rr_ms) / 1000, rr_ms])
    np.savetxt(path, np.column_stack([np.cumsum(rr_ms), rr_ms]) / 1000, "%.3f")
    same(read_all(path)[0][Role.RR], [np.cumsum(rr_ms) / 1000, rr_ms])


@pytest.mark.parametrize("values", [BELT, np.repeat(BELT, 9), np.arange(200) % 7])
def test_a_bare_waveform_is_not_taken_for_intervals(tmp_path, values):
    np.savetxt(path := tmp_path / "belt.txt", values, "%d")
    with pytest.raises(InputError, match=r"no header.*--channel"):
        open_recording(path)


def test_info_says_what_each_channel_is_or_why_not(tmp_path, cli):
    status, out, _ = cli("info", exports.hexoskin(tmp_path / "record"))
    assert status == 0
    assert "2025-03-16 23:59:30" in out
    assert "0:01:00" in out
    (found,) = strict_json(cli("info", tmp_path / "record", "--json")[1])
    channels = {each["label"]: each for each in found["channels"]}
    assert channels["respiration_thoracic"]["role"] == "thorax"
    assert channels["respiration_thoracic"]["rate_hz"] == 10
    assert "holds its last value" in channels["heart_rate"]["unused"]


def test_info_shows_a_file_that_lacks_its_rate_and_keeps_labels_text(tmp_path, cli):
    (path := tmp_path / "table.csv").write_text("ECG,\x1b[2Jx\n1,2\n3,4\n")
    status, out, err = cli("info", path)
    assert status == 2
    assert "--rate" in err
    assert "ecg" in out
    assert "[2Jx" in out
    assert "\x1b" not in out + err


def test_every_real_sample_opens_but_the_one_with_no_rate(real_data, cli):
    paths = sorted((real_data / "formats").iterdir())
    assert "neurokit-100hz.csv" in [path.name for path in paths]
    for path in paths:
        status, out, err = cli("replay", path, "--json")
        if path.name == "neurokit-100hz.csv":
            assert status == 2
            assert "--rate" in err
        else:
            assert err == "", path.name
            assert status == 0, path.name
            assert strict_json(out)[-1]["type"] == "summary", path.name


def test_real_samples_match_independent_readers(real_data):
    def values(name, role):
        return read_all(real_data / "formats" / name)[0][role][1]

    def column(name, place, **options):
        return np.loadtxt(real_data / "formats" / name, usecols=place, **options)

    same(values("labchart.txt", Role.FLOW), column("labchart.txt", 2, skiprows=9))
    same(values("opensignals-bitalino.txt", Role.ECG), column("opensignals-bitalino.txt", 6))
    same(values("o2ring.csv", Role.SPO2), column("o2ring.csv", 1, delimiter=",", skiprows=1))
    with wave.open(str(real_data / "formats/hexoskin/ECG_II.wav")) as file:
        ecg = np.frombuffer(file.readframes(file.getnframes()), "<i2")
    same(values("hexoskin", Role.ECG)[: len(ecg)], ecg)
    sheet = openpyxl.load_workbook(real_data / "formats/cortex.xlsx").active
    same(values("cortex.xlsx", Role.VE), [cell.value for cell in sheet["D"][54:]])
