"""Tables whose header, times or end are not as plain as a row of names over rows of numbers."""

import datetime
import gzip

import numpy as np
import pytest

from devices import InputError, Role, open_recording
from tests import exports
from tests.exports import BREATHS_S, START, VE
from tests.support import read_all

same = np.testing.assert_allclose
RANDOM = np.random.default_rng(0)
RR_MS = np.round(RANDOM.normal(850, 120, 600))
BEATS_S = np.cumsum(RR_MS) / 1000
BREATHS = [[round(t / 60, 6), 33.3, ve, 100] for t, ve in zip(BREATHS_S, VE, strict=True)]
EVENTS = [[], ["Max VO2", 5.17, "L/min"], [], ["Events"], *[[0.5, "Start"], [1.0, "95 W"]] * 30]


@pytest.fixture(params=["text", "workbook"])
def saved(request, tmp_path):
    def save(rows):
        if request.param == "workbook":
            return exports.workbook(tmp_path / "table", rows)
        lines = (", ".join(f'"{c} "' if isinstance(c, str) else str(c) for c in r) for r in rows)
        (tmp_path / "table").write_text("\n".join(lines) + "\n")
        return tmp_path / "table"

    return save


@pytest.fixture
def text(tmp_path):
    def save(lines):
        (tmp_path / "table").write_text("\n".join(lines) + "\n", "utf-8")
        return tmp_path / "table"

    return save


HEADERS = {
    "Parvo's": [
        ["=========="],
        ["", ".", ".", ""],
        ["TIME", "VE/", "VE", "HR"],
        ["", "VO2", "BTPS", ""],
        ["min", "BT/ST", "L/min", "bpm"],
        ["----------"],
    ],
    "units in the middle": [
        ["Time", "VE", "VE", "HR"],
        ["min", "", "L/min", "1/min"],
        ["", "/VCO2", "STPD", ""],
    ],
    "an empty row": [["Time", "x", "VE", "HR"], [], ["min", "", "L/min", "bpm"]],
    "units on top": [["min", "%", "L/min", "bpm"], ["Time", "BR%", "VE", "HR"]],
    "names in halves": [["Time", "Work", "Minute", "Heart"], ["(min)", "", "Ventilation", "Rate"]],
    "a namesake": [["Time", "VE", "VE", "HR"], ["", "predicted", "", ""], ["min", "%", "", "bpm"]],
    "units that begin with a digit": [
        ["Tid", "BF", "V'E", "HF"],
        ["min", "1/min", "L/min", "1/min"],
    ],
}


@pytest.mark.parametrize("name", HEADERS)
def test_a_header_may_span_rows(saved, name):
    samples, _ = read_all(saved([["A Lab"], [], *HEADERS[name], *BREATHS]))
    same(samples[Role.VE], [BREATHS_S, VE], atol=1e-4)
    same(samples[Role.HR][1], 100)


def test_blocks_under_the_table_are_no_part_of_it(saved):
    samples, _ = read_all(saved([*HEADERS["Parvo's"], *BREATHS, *EVENTS]))
    same(samples[Role.VE], [BREATHS_S, VE], atol=1e-4)


@pytest.mark.parametrize(
    "block",
    [
        [["Means"], ["time_min", "x", "VE", "HR"], *BREATHS[::4]],
        [["Recovery"], ["Time", "HR", "SpO2", "Load"], *[[9 + n, 99, 99, 99] for n in range(9)]],
    ],
)
def test_another_table_under_the_first_is_left_out_with_a_warning(saved, block):
    with pytest.warns(UserWarning, match="another table begins on line 4[23]"):
        samples, _ = read_all(saved([["time_min", "x", "VE", "HR"], *BREATHS, *block]))
    same(samples[Role.VE], [BREATHS_S, VE], atol=1e-4)


def test_the_rows_go_on_after_a_note_or_a_repeated_header(saved):
    header = ["time_min", "x", "VE", "HR"]
    rows = [header, *BREATHS[:15], ["Exercise"], *BREATHS[15:30], header, *BREATHS[30:]]
    with pytest.warns(UserWarning, match="skipping text among its rows, first on line 17"):
        same(read_all(saved(rows))[0][Role.VE], [BREATHS_S, VE], atol=1e-4)


def test_a_loggers_message_does_not_end_its_table(text):
    rows = [f"{n / 10} {n % 7}" for n in range(600)]
    with pytest.warns(UserWarning, match="skipping text among its rows"):
        samples, _ = read_all(text(["t resp", *rows[:99], "Resp sensor reconnected", *rows[99:]]))
    same(samples[Role.VOLUME][0], np.arange(600) / 10)


def test_times_in_brackets_are_no_headings(text):
    rows = [f"[2025-03-16 23:50:{n:02}],92,62,OK" for n in range(60)]
    same(read_all(text(["Time,SpO2,HR,Sensor", *rows]))[0][Role.SPO2][0], np.arange(60))


def test_a_few_times_that_step_back_do_not_close_up_gaps(text):
    true_s = np.arange(12_000) / 25 + 5 * (np.arange(12_000) // 1500)
    stamps_s = true_s - 0.05 * (np.arange(12_000) % 700 == 699)
    samples, _ = read_all(
        text(["t,flow", *(f"{t:.3f},{n}" for n, t in enumerate(stamps_s))]), warn=print
    )
    times_s, rows = samples[Role.FLOW]
    same(times_s, true_s[rows.astype(int)], atol=0.06)


def test_times_that_turn_into_text_are_not_dropped_silently(saved):
    rows = [["time_min", "x", "VE", "HR"], *BREATHS[:20], *(["xxxx", *r[1:]] for r in BREATHS[20:])]
    with pytest.warns(UserWarning, match="missing or disordered time, first on line 22"):
        read_all(saved(rows))


def test_short_first_rows_are_data(text):
    rows = [f"{n};{70 + n % 5}" + ";42,5;12;1" * (n > 30) for n in range(200)]
    samples, _ = read_all(text(["time;HR [bpm];HRV [ms];Other [rpm];", *rows]), warn=print)
    same(samples[Role.HR], [np.arange(200), 70 + np.arange(200) % 5])


def test_a_column_is_never_timed_by_another_columns_times(text):
    path = text(
        ["time,Chest,time,SpO2", *(f"{n / 10},{n % 7},{n},{85 + n % 5}" for n in range(99))]
    )
    with pytest.warns(UserWarning, match="'SpO2' has a column of times of its own.*spo2=4"):
        assert list(read_all(path)[0]) == [Role.THORAX]
    samples, _ = read_all(path, channels={"spo2": "4"})
    assert list(samples) == [Role.SPO2]
    same(samples[Role.SPO2][0], np.arange(99))


@pytest.mark.parametrize(
    ("day", "clock"),
    [
        ("{serial}", "{:%H:%M:%S}"),
        ("{serial}", "{fraction:.9f}"),
        ("{:%d.%m.%y}", "{:%H.%M.%S}"),
        ("{0.day}.{0.month}.{0.year}", "{0.hour}.{0:%M.%S}"),
        ("{0.year}年{0.month}月{0.day}日", "{0.hour}時{0:%M}分{0:%S}秒"),
        ("{:%Y/%m/%d}", "{half}{0:%I:%M:%S}"),
        ("{:%Y-%m-%d}", "{0:%H} h {0:%M} min {0:%S} s"),
    ],
)
def test_dates_and_clocks_of_other_places_pass_midnight(text, day, clock):
    lines = ["Date,Time,SpO2(%)"]
    for second in range(90):
        moment = START + datetime.timedelta(seconds=second)
        serial, fraction = divmod(moment.timestamp() / 86_400 + 25_569, 1)
        parts = {
            "serial": int(serial),
            "fraction": fraction,
            "half": ("午前", "午後")[moment.hour > 11],
        }
        lines.append(f"{day.format(moment, **parts)},{clock.format(moment, **parts)},90")
    samples, recording = read_all(text(lines))
    assert recording.start == START
    same(samples[Role.SPO2][0], np.arange(90))


def test_a_date_that_cannot_be_read_is_pointed_out(text):
    with pytest.warns(UserWarning, match="its date, 'Day 4', cannot be read"):
        open_recording(text(["Date,Time,SpO2", *(f"Day 4,23:00:{n:02},90" for n in range(60))]))


def test_dotted_clocks_need_no_date(text):
    lines = [f"{START + datetime.timedelta(seconds=n):%H.%M.%S},90" for n in range(90)]
    same(read_all(text(["Time,SpO2", *lines]))[0][Role.SPO2][0], np.arange(90))


@pytest.mark.parametrize("stamp", ["first only", "shared", "counted back"])
def test_a_waveform_gets_its_rate_however_its_packets_are_stamped(text, stamp):
    packets = np.delete(np.arange(400), range(200, 220))
    true_s = (73 * packets[:, None] + np.arange(73)) / 130
    late_s = RANDOM.uniform(0, 0.04, (len(packets), 1))
    stamps_s = late_s + (true_s if stamp == "counted back" else true_s[:, :1].repeat(73, 1))
    cells = [f"{each:.4f}" for each in stamps_s.ravel()]
    if stamp == "first only":
        cells = [cell * (n % 73 == 0) for n, cell in enumerate(cells)]
    path = text(["time,ecg", *(f"{cell},{n % 50}" for n, cell in enumerate(cells))])
    samples, recording = read_all(path, rate_hz=130, warn=print)
    assert recording.channels[0].rate_hz == pytest.approx(130, rel=0.002)
    same(samples[Role.ECG][0], true_s.ravel(), atol=0.05)
    assert np.diff(samples[Role.ECG][0]).min() > 0.98 / 130


def test_a_rate_that_rises_later_does_not_run_away_from_the_clock(text):
    stamps_s = np.r_[np.arange(15_000) // 25, 600 + np.arange(15_000) // 50]
    with pytest.warns(UserWarning, match="later rows come faster"):
        _, recording = read_all(text(["time,flow", *(f"{t},{t % 4}" for t in stamps_s)]))
    assert recording.duration_s == pytest.approx(900, abs=12)


def test_acceleration_with_a_jittery_clock_has_a_rate(text):
    times_s = np.arange(2000) / 52 + RANDOM.uniform(0, 0.004, 2000)
    recording = open_recording(text(["time,acc_x,acc_y,acc_z", *(f"{t},0,0,1" for t in times_s)]))
    assert [each.rate_hz for each in recording.channels] == pytest.approx([52] * 3, rel=0.01)


@pytest.mark.parametrize(
    "stamps_s",
    [np.ceil(BEATS_S), np.ceil(BEATS_S / 5) * 5 - 4, BEATS_S + RANDOM.uniform(0, 1.5, 600)],
)
def test_beats_that_were_stamped_on_arrival_follow_their_intervals_and_keep_their_gap(
    text, stamps_s
):
    kept = np.r_[0:300, 400:600]
    lines = (f"{t:.3f},{rr:.0f}" for t, rr in zip(stamps_s[kept], RR_MS[kept], strict=True))
    times_s, values = read_all(text(["time_s,rr", *lines]))[0][Role.RR]
    same(values, RR_MS[kept])
    same(times_s, BEATS_S[kept], atol=2 + np.abs(stamps_s - BEATS_S).max())
    assert np.mean(np.abs(np.diff(times_s) - values[1:] / 1000) < 1e-5) > 0.98


@pytest.mark.parametrize("writer", [exports.wellue, exports.labchart, exports.opensignals])
def test_a_gzip_reads_as_the_file_in_it(tmp_path, writer):
    plain, packed = writer(tmp_path / "plain"), tmp_path / "packed"
    data = plain.read_bytes()
    packed.write_bytes(gzip.compress(data[:999]) + gzip.compress(data[999:]))
    (samples, recording), (expected, original) = read_all(packed), read_all(plain)
    np.testing.assert_equal(samples, expected)
    assert (recording.start, recording.id) == (original.start, original.id)


def test_a_gzip_that_is_cut_is_read_so_far_and_a_damaged_one_is_refused(tmp_path):
    rows = "".join(f"{n},{RANDOM.integers(80, 99)}\n" for n in range(60_000))
    data, path = gzip.compress(f"time,spo2\n{rows}".encode()), tmp_path / "packed"
    path.write_bytes(data[: len(data) * 3 // 4])
    warnings = []
    times_s, _ = read_all(path, warn=warnings.append)[0][Role.SPO2]
    assert "gzip is cut short" in warnings[0]
    assert 40_000 < len(times_s) < 50_000
    same(times_s, np.arange(len(times_s)))
    path.write_bytes(data[:-6] + bytes(6))
    with pytest.raises(InputError, match="gzip is damaged"):
        open_recording(path)
    path.write_bytes(gzip.compress(data))
    with pytest.raises(InputError, match=r"does not hold text\. Unpack it"):
        open_recording(path)
