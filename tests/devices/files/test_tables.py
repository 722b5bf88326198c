import datetime

import numpy as np
import pytest

from devices import Channel, InputError, Role, open_recording
from tests.support import read_all

CLEAN = "time_s,Chest,SpO2 (%)\n" + "".join(
    f"{n / 4},{n % 7 - 2.5},{90 + n % 3}\n" for n in range(40)
)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="table.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


def timed(times, label="time", column="flow"):
    return f"{label};{column}\n" + "".join(f"{time};{60 + n % 9}\n" for n, time in enumerate(times))


def assert_clean(samples):
    assert set(samples) == {Role.THORAX, Role.SPO2}
    np.testing.assert_allclose(samples[Role.THORAX][0], np.arange(40) / 4, atol=1e-9)
    np.testing.assert_array_equal(samples[Role.THORAX][1], np.arange(40) % 7 - 2.5)
    np.testing.assert_array_equal(samples[Role.SPO2][1], 90 + np.arange(40) % 3)


SPELLINGS = {
    "clean": CLEAN,
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(" (%)", "").replace(",", "   "),
    "blanks inside names": CLEAN.replace("Chest", "Resp chest").replace(",", "   "),
    "R's row numbers": "time_s Chest SpO2\n"
    + "".join(f"{n} {row.replace(',', ' ')}\n" for n, row in enumerate(CLEAN.splitlines()[1:], 1)),
    "R's row numbers, with commas": "time_s,Chest,SpO2\n"
    + "".join(f"{n},{row}\n" for n, row in enumerate(CLEAN.splitlines()[1:], 1)),
    "columns of words first": "".join(f"a,b,c,d,{row}\n" for row in CLEAN.splitlines()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quotes": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "capitals and spaces": CLEAN.upper().replace(",", " , "),
    "a title": "Night 3, Zoë\n\n" + CLEAN,
    "a row of units": CLEAN.replace("(%)\n", "\ns,mV,%\n"),
    "full-width forms": CLEAN.replace("(%)", "\uff08%\uff09").replace("0.0,", "\uff10\uff0e0,"),
    "a commented header": "# " + CLEAN,
    "empty rows and columns": CLEAN.replace("\n", ",\n,,,\n"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_table_reads_the_same_however_it_is_spelt(saved, name):
    samples, recording = read_all(saved(SPELLINGS[name]))
    assert_clean(samples)
    assert recording.channels == (Channel(Role.THORAX, 4), Channel(Role.SPO2, 4))
    assert recording.duration_s == pytest.approx(10)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(saved, encoding):
    assert_clean(read_all(saved(SPELLINGS["a title"], encoding))[0])


def test_without_a_header_columns_go_by_number(saved):
    path = saved(CLEAN.partition("\n")[2])
    assert_clean(read_all(path, channels={"time": "1", "thorax": "2", "spo2": "3"})[0])
    assert_clean(read_all(path, channels={"thorax": "2", "spo2": "3"}, rate_hz=4)[0])
    with pytest.raises(InputError, match=r"no header.*--channel"):
        open_recording(path)


MIDNIGHT = datetime.datetime(2025, 3, 7, tzinfo=datetime.UTC)


@pytest.mark.parametrize(
    ("label", "spell", "has_clock"),
    [
        ("time_ms", lambda moment: (moment - MIDNIGHT).total_seconds() * 1000 + 5000, False),
        ("timestamp", lambda moment: moment.timestamp(), True),
        ("timestamp", lambda moment: round(moment.timestamp() * 1000), True),
        ("time", lambda moment: moment.isoformat(), True),
        ("time", lambda moment: f"{moment:%H:%M:%S.%f}", False),
    ],
)
def test_kinds_of_time(saved, label, spell, has_clock):
    start = MIDNIGHT - datetime.timedelta(seconds=5)
    rows = [
        f"{spell(start + datetime.timedelta(seconds=n / 4))},{line.partition(',')[2]}"
        for n, line in enumerate(CLEAN.splitlines()[1:])
    ]
    samples, recording = read_all(saved("\n".join([f"{label},thorax,spo2", *rows])))
    assert_clean(samples)
    assert recording.start == (start if has_clock else None)


@pytest.mark.parametrize(
    ("spelling", "has_clock"),
    [
        ("%Y%m%d%H%M%S", True),
        ("%Y%m%dT%H%M%SZ", True),
        ("%d.%m.%Y %H.%M.%S", True),
        ("%y-%m-%d %H:%M:%S", True),
        ("%Y-%m-%d %H:%M:%S GMT+0", True),
        ("%H%M%S", False),
    ],
)
def test_packed_and_dotted_clocks_pass_midnight(saved, spelling, has_clock):
    start = MIDNIGHT - datetime.timedelta(minutes=5)
    moments = (start + datetime.timedelta(seconds=n) for n in range(600))
    samples, recording = read_all(saved(timed((f"{m:{spelling}}" for m in moments), column="hr")))
    np.testing.assert_array_equal(samples[Role.HR][0], np.arange(600))
    assert recording.start == (start if has_clock else None)


@pytest.mark.parametrize(
    ("label", "times", "step_s"),
    [
        ("Time (minute)", range(99), 60),
        ("time", range(0, 990, 10), 10),
        ("time", [f"{n // 24} days {n % 24:02}:00:00" for n in range(99)], 3600),
    ],
)
def test_elapsed_times(saved, label, times, step_s):
    times_s, _ = read_all(saved(timed(times, label, "hr")))[0][Role.HR]
    np.testing.assert_array_equal(times_s, step_s * np.arange(99))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (timed([f"00:{n}" for n in range(30, 60)], column="hr"), "--time-unit h"),
        (timed(range(30), "time (ticks)", "hr"), "'ticks'.*--time-unit"),
        (timed([f"2025-03-16 22:00:{n:02} EDT" for n in range(30)], column="hr"), "EDT.*--utc"),
        (timed([f"25-03-16 22:00:{n:02}" for n in range(30)], column="hr"), "--date-order ymd"),
        ("time;hr\n" + "".join(f"{n};60;97\n" for n in range(30)), "3 cells, and its header 2"),
        ("time,hr,note\n" + "".join(f"{n + 1},{n},60,ok\n" for n in range(30)), "4 cells"),
        ("time;hr;baro (cubits)\n0;60;500\n1;60;500\n", "'cubits'.*read as hPa"),
        ("time;spo2;hr\n0;90;70 bpm\n1;90;71 bpm\n", "'70 bpm', on line 2"),
    ],
)
def test_what_may_be_misread_gets_a_warning(saved, text, words):
    with pytest.warns(UserWarning, match=words):
        read_all(saved(text))


def test_rs_row_numbers_are_known_though_the_last_column_is_words(saved):
    rows = [f"{n} {row.replace(',', ' ')} ok\n" for n, row in enumerate(CLEAN.splitlines()[1:], 1)]
    assert_clean(read_all(saved("".join(["time_s Chest SpO2 note\n", *rows])))[0])


def test_milliseconds_in_bursts_are_no_packed_clock(saved):
    stamps_ms = [500 * packet + row for packet in range(200) for row in range(25)]
    recording = open_recording(saved(timed(stamps_ms, "time_ms")), warn=lambda _: None)
    assert recording.channels[0].rate_hz == 50


def test_one_damaged_time_among_bursts_leaves_their_rate(saved):
    stamps_ms = [500 * packet + row for packet in range(200) for row in range(25)]
    stamps_ms[1010] = 9_000_000
    recording = open_recording(saved(timed(stamps_ms, "time_ms")), warn=lambda _: None)
    assert recording.channels[0].rate_hz == pytest.approx(50, rel=0.01)


def test_commas_that_both_part_cells_and_mark_decimals_are_refused(saved):
    text = "time,resp\n" + "".join(f"{n // 10},{n % 10},0,{n % 7}\n" for n in range(99))
    with pytest.raises(InputError, match="both its separator and its decimal mark"):
        open_recording(saved(text))


def test_a_waveform_that_was_timed_a_packet_at_a_time_is_spread_out(saved):
    packets = np.delete(np.arange(2000), range(500, 520))
    arrivals_s = packets / 2 + np.random.default_rng(0).uniform(0, 0.05, len(packets))
    stamps_s = (arrivals_s[:, None] + 1e-4 * np.arange(25)).ravel().round(5)
    with pytest.warns(UserWarning, match="in bursts"):
        samples, recording = read_all(saved(timed(stamps_s)))
    assert recording.channels[0].rate_hz == pytest.approx(50, rel=0.001)
    true_s = (packets[:, None] / 2 + np.arange(25) / 50).ravel()
    np.testing.assert_allclose(samples[Role.FLOW][0], true_s, atol=0.06)


def test_missing_intervals_leave_a_gap(saved):
    with pytest.warns(UserWarning, match="times after them are estimates"):
        times_s, values = read_all(saved("rr\n800\n800\nNA\nNA\n800\n"))[0][Role.RR]
    np.testing.assert_allclose(times_s[np.isfinite(values)], [0.8, 1.6, 4])


def test_a_last_number_that_lacks_a_digit_is_left_out(saved):
    with pytest.warns(UserWarning, match="cut short"):
        assert_clean(read_all(saved(CLEAN + "10.0,0.5,9"))[0])


def test_milliseconds_with_no_unit_are_known_where_seconds_would_be_too_slow(saved):
    with pytest.warns(UserWarning, match="read as ms. --time-unit"):
        assert open_recording(saved(timed(range(0, 4000, 20)))).channels[0].rate_hz == 50
    assert open_recording(saved(timed(range(0, 4000, 20), column="hr"))).channels[0].rate_hz == 0.05


@pytest.mark.parametrize("separator", [",", " "])
def test_a_date_and_a_time_in_two_columns(saved, separator):
    rows = [["Date", "Time", "HR"], *(["07.03.2025", f"00:00:{n:02}", "60"] for n in range(9))]
    samples, recording = read_all(saved("\n".join(map(separator.join, rows))))
    assert recording.start == MIDNIGHT
    np.testing.assert_array_equal(samples[Role.HR], [range(9), [60] * 9])


def test_hours_and_minutes_alone_need_saying(saved):
    path = saved(
        timed([f"{(23 + n // 600) % 24}:{n // 10 % 60:02}" for n in range(900)], column="hr")
    )
    with pytest.warns(UserWarning, match="'23:00' is read as minutes.*--time-unit h"):
        open_recording(path)
    np.testing.assert_allclose(
        read_all(path, time_unit="h")[0][Role.HR][0], 6 * np.arange(900), 1e-5
    )


def test_a_spreadsheets_days_are_known_by_their_size(saved):
    days = [45722.5 + n / 86400 for n in range(50)]
    with pytest.warns(UserWarning, match="read as d"):
        samples, recording = read_all(saved(timed(days, column="hr")))
    assert recording.start == MIDNIGHT - datetime.timedelta(hours=12)
    np.testing.assert_allclose(samples[Role.HR][0], np.arange(50))


def test_a_date_that_reads_both_ways_gives_no_clock_until_it_is_settled(saved):
    path = saved(timed([f"03/04/2025 10:00:{n:02}" for n in range(50)], column="hr"))
    with pytest.warns(UserWarning, match="'03/04/2025'.*--date-order"):
        assert open_recording(path).start is None
    assert open_recording(path, date_order="dmy").start.month == 4
    assert open_recording(path, date_order="mdy", utc_offset_h=5.75).start.isoformat() == (
        "2025-03-04T04:15:00+00:00"
    )


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"])
def test_midnight_far_down_the_file_settles_a_date(saved, spelling):
    start = MIDNIGHT - datetime.timedelta(hours=4)
    moments = (start + datetime.timedelta(seconds=n) for n in range(15_000))
    samples, recording = read_all(saved(timed((f"{m:{spelling}}" for m in moments), column="hr")))
    assert recording.start == start
    np.testing.assert_array_equal(samples[Role.HR][0], np.arange(15_000))


def test_a_clock_that_leaves_summer_time_is_read_on(saved):
    clocks = [f"26.10.2025 02:{(58 + n // 60) % 60:02}:{n % 60:02}" for n in range(240)]
    with pytest.warns(UserWarning, match="goes back an hour"):
        times_s, _ = read_all(saved(timed(clocks, column="hr")))[0][Role.HR]
    np.testing.assert_array_equal(times_s, np.arange(240))


def test_rows_that_share_a_coarse_time_are_spread_over_it(saved):
    times_s, _ = read_all(saved(timed(n // 25 for n in range(60_000))))[0][Role.FLOW]
    np.testing.assert_allclose(times_s, np.arange(60_000) / 25)


@pytest.mark.parametrize("row", [0, 1, 50, 98, 99])
@pytest.mark.parametrize("outlier", [0, 4e9, 1_700_090_000])
def test_one_outlying_time_costs_only_its_row(saved, row, outlier):
    times = [outlier if n == row else 1_700_000_000 + n for n in range(100)]
    with pytest.warns(UserWarning, match=f"disordered time, first on line {row + 2}"):
        samples, recording = read_all(saved(timed(times)))
    first = int(row == 0)
    assert samples[Role.FLOW][0].tolist() == [n - first for n in range(100) if n != row]
    assert recording.start.timestamp() == 1_700_000_000 + first
    assert recording.duration_s <= 100


@pytest.mark.parametrize(
    ("label", "cells", "expected"),
    [
        ("rr", ["980", "1,024", "995"], [980, 1024, 995]),
        ("rr", ["980", "1.024", "995"], [980, 1024, 995]),
        ("rr", ["0,980", "1,024", "1"], [980, 1024, 1000]),
        ("rr_ms", ["1,010", "1,024", "1,100"], [1010, 1024, 1100]),
        ("altitude (ft)", ["10,000", "10,000", "20,000"], [3048, 3048, 6096]),
        ("baro_kpa", ["50,125", "50,250", "50,375"], [501.25, 502.5, 503.75]),
        ("baro (Torr)", ["750", "750", "750"], [999.918] * 3),
        ("SpO2", ["0.97", "0.58", "1"], [97, 58, 100]),
    ],
)
def test_a_column_shows_its_thousands_and_its_unit(saved, label, cells, expected):
    text = f"time;hr;{label}\n" + "".join(f"{n};60;{cell}\n" for n, cell in enumerate(cells))
    *_, (_, values) = sorted(read_all(saved(text))[0].items(), key=lambda each: each[0] != "hr")
    np.testing.assert_allclose(values[1], expected)


def test_a_column_of_breaths_a_minute_is_not_taken_for_beats(saved):
    path = saved("time,HR,RR\n" + "".join(f"{n},70,{14 + n % 3}\n" for n in range(20)))
    assert [channel.role for channel in open_recording(path).channels] == ["hr", "breathing_rate"]


@pytest.mark.parametrize("rows", ["rr\nms\n800\n1000\n900", "RR\n0.8\n1.0\n0.9", "rr\n0,8\n1\n0,9"])
def test_rr_intervals_carry_their_own_times_and_unit(saved, rows):
    times_s, values = read_all(saved(rows))[0][Role.RR]
    np.testing.assert_allclose([times_s, values], [[0.8, 1.8, 2.7], [800, 1000, 900]])


def test_breaths_may_share_a_time(saved):
    path = saved("   4   4\n  5   9\n  6   9\n  7  13\n")
    samples, recording = read_all(path, channels={"ve": "1", "time": "2"})
    assert recording.channels == (Channel(Role.VE, None),)
    assert [each.tolist() for each in samples[Role.VE]] == [[4, 9, 9, 13], [4, 5, 6, 7]]


def test_missing_values_are_gaps_and_words_are_reported(saved):
    path = saved("time,flow\n0,1\n0.1,\n0.2,NA\n0.3,oops\n0.4\n0.5,2\n")
    with pytest.warns(UserWarning, match="'oops', on line 5"):
        values = read_all(path)[0][Role.FLOW][1]
    np.testing.assert_array_equal(values, [1, *[np.nan] * 4, 2])


def test_thousands_are_read_where_their_mark_is_plain(saved):
    cells = ["1,234.5", "-1.234,5", "1\xa0234", "1'234'567.5", "1,234"]
    text = "time;flow\n" + "".join(f"{n / 4};{cell}\n" for n, cell in enumerate(cells))
    assert read_all(saved(text))[0][Role.FLOW][1].tolist() == [
        1234.5,
        -1234.5,
        1234,
        1234567.5,
        1.234,
    ]


def test_a_first_row_without_a_time_is_skipped(saved):
    with pytest.warns(UserWarning, match="first on line 2"):
        assert_clean(read_all(saved(CLEAN.replace("%)\n", "%)\nn/a,1,90\n")))[0])


def test_an_empty_line_in_a_single_column_keeps_its_place(saved):
    samples, _ = read_all(saved("flow\n1\n\n3\n4\n\n"), rate_hz=10)
    np.testing.assert_array_equal(samples[Role.FLOW], [[0, 0.2, 0.3], [1, 3, 4]])


@pytest.mark.parametrize("last_line", ["1", "10.0,0.", "1e"])
def test_a_cut_last_line_costs_only_itself(saved, last_line):
    samples, _ = read_all(saved(CLEAN + last_line), warn=lambda _: None)
    assert_clean({role: (t[:40], values[:40]) for role, (t, values) in samples.items()})


@pytest.mark.parametrize(("ending", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_very_short_lines_lose_no_row_between_pieces(saved, ending, encoding):
    intervals_ms = np.random.default_rng(0).integers(900, 1100, 70_000)
    path = saved(ending.join(["rr_ms", *map(str, intervals_ms), ""]), encoding)
    times_s, _ = read_all(path)[0][Role.RR]
    np.testing.assert_allclose(np.diff(times_s), intervals_ms[1:] / 1000, atol=1e-6)


def test_a_long_file_loses_no_row_between_pieces(saved):
    samples, _ = read_all(saved("time,flow\n" + "".join(f"{n / 50},{n}\n" for n in range(60_000))))
    np.testing.assert_array_equal(samples[Role.FLOW], [np.arange(60_000) / 50, np.arange(60_000)])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("flow\n1\n2\n", {}, "no column of times, and no rate.*--rate"),
        (CLEAN, {"rate_hz": 50}, "--rate 50 contradicts.*4 Hz"),
        (CLEAN, {"channels": {"ecg": "lead9"}}, "no channel 'lead9'.*2 'Chest'"),
        (CLEAN, {"channels": {"ecg": "4"}}, "no channel '4'"),
        (CLEAN, {"channels": {"ecg": "2"}}, "ecg needs 50 or more"),
        (CLEAN, {"channels": {"lungs": "2"}}, "'lungs' is not a role.*thorax"),
        (timed([*range(20), *range(10**6, 10**6 + 20)]), {}, "line 22 jumps ahead"),
        (timed([*range(100), *range(100)]), {}, "line 102 is 99 s before"),
        (timed(range(50, 0, -1)), {}, "run backwards"),
        (timed(range(0, 4000, 20)), {"time_unit": "s"}, "unit of time"),
        (CLEAN, {"time_unit": "weeks"}, "'weeks' is not one of: s, ms"),
        (CLEAN, {"encoding": "runes"}, "'runes' is no encoding"),
        ("<?xml version='1.0'?><Workbook/>", {}, "Save it as .xlsx"),
        ("time,flow\n3 May,1\n4 May,1\n", {}, "'3 May', on line 2, is not a time"),
        ("time,hr\n0.93055,60\n0.93060,61\n", {}, "--time-unit d"),
        ("time heart rate spo2\n0 60 90\n1 61 91\n", {}, "more words than its rows have cells"),
        ("time,flow\n", {}, "no rows of numbers"),
        ("time,flow\n0,1\n", {}, "do not advance"),
        ("time,eeg\n0,1\n1,1\n", {}, "no label names a signal"),
        ("\0\1\2\3" * 99, {}, "in no format that pbwatch reads"),
    ],
)
def test_what_cannot_be_read_says_why(saved, text, options, words):
    with pytest.raises(InputError, match=words):
        read_all(saved(text), **options)
