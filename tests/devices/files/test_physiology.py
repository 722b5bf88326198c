"""A reading that cannot be right for a person is corrected with a warning, or refused."""

import edfio
import numpy as np
import pytest

from devices import InputError, Role, open_recording
from tests.support import read_all

RANDOM = np.random.default_rng(0)
BREATHS_S = np.cumsum(RANDOM.uniform(1.5, 3.5, 400))
VE = np.round(30 + 15 * np.sin(BREATHS_S / 10) + RANDOM.normal(0, 1, 400), 1)
RR_MS = np.round(RANDOM.normal(850, 50, 600))
BEATS_S = np.cumsum(RR_MS) / 1000
SECONDS = np.arange(900)
SPO2 = np.round(85 + 4 * np.sin(SECONDS / 3))
SAMPLES_S = np.arange(9000) / 10
BELT = np.sin(2 * np.pi * SAMPLES_S / 4) + RANDOM.normal(0, 0.05, 9000)
same = np.testing.assert_allclose


@pytest.fixture
def table(tmp_path):
    def save(header, *columns):
        rows = np.column_stack(columns)
        np.savetxt(tmp_path / "table.csv", rows, "%.10g", ",", header=header, comments="")
        return tmp_path / "table.csv"

    return save


@pytest.fixture
def edf(tmp_path):
    def save(*channels):
        signals = [
            edfio.EdfSignal(
                np.asarray(values, float),
                len(values) / 900,
                label=label,
                physical_range=(-300, 300),
            )
            for label, values in channels
        ]
        edfio.Edf(signals).write(tmp_path / "night.edf")
        return tmp_path / "night.edf"

    return save


@pytest.mark.parametrize(
    ("header", "times_s", "values"),
    [
        ("time,ve", BREATHS_S, VE),
        ("time_s,ve", BREATHS_S, VE),
        ("time,ve", 15 * np.arange(1, 61), VE[:60]),
        ("time,ve", 30 * np.arange(1, 61), VE[:60]),
        ("time,rr", BEATS_S, RR_MS),
        ("time,spo2", SECONDS, SPO2),
        ("time,thorax", SAMPLES_S, BELT),
    ],
)
def test_minutes_are_not_read_as_seconds(table, header, times_s, values):
    role = header.partition(",")[2]
    with pytest.warns(UserWarning, match="read as min. --time-unit"):
        samples, _ = read_all(table(header, times_s / 60, values))
    same(samples[role], [times_s, values], atol=1e-5)
    same(read_all(table(header, times_s, values))[0][role], [times_s, values], atol=1e-5)


def test_beats_in_milliseconds_are_known_though_the_header_says_seconds(table):
    with pytest.warns(UserWarning, match="read as ms"):
        samples, _ = read_all(table("time_s,rr", 1000 * BEATS_S, RR_MS))
    same(np.diff(samples[Role.RR][0]), RR_MS[1:] / 1000)


@pytest.mark.parametrize(
    ("header", "times", "values", "words"),
    [
        ("time_s,rr", BEATS_S * 100, RR_MS, "advance 100 s for each second of RR"),
        ("time,ve", BREATHS_S / 600, VE, "breaths a second"),
    ],
)
def test_times_that_no_unit_explains_are_refused_until_the_user_settles_them(
    table, header, times, values, words
):
    with pytest.raises(InputError, match=f"{words}.*cannot be right.*--time-unit"):
        open_recording(table(header, times, values))
    with pytest.warns(UserWarning, match=words):
        open_recording(table(header, times, values), time_unit="s")


def test_beats_whose_clock_runs_twice_as_fast_get_a_warning(table):
    with pytest.warns(UserWarning, match="advance 2 s for each second of RR"):
        open_recording(table("time,rr", 2 * BEATS_S, RR_MS))


def test_minutes_that_were_rounded_are_known_too(table):
    with pytest.warns(UserWarning, match="read as min"):
        _, recording = read_all(table("time,rr", np.round(BEATS_S / 60, 2), RR_MS))
    assert recording.duration_s == pytest.approx(BEATS_S[-1], abs=3)


def test_a_log_of_the_latest_interval_stays_near_its_own_clock(table):
    times_s = SECONDS + RANDOM.uniform(0, 0.3, 900)
    samples, _ = read_all(table("time,rr", times_s, np.round(RANDOM.normal(1040, 30, 900))))
    same(samples[Role.RR][0], times_s, atol=3.1)


@pytest.mark.parametrize("rate_hz", [0.2, 1, 4, 30])
@pytest.mark.parametrize("jitter", [0, 0.1])
@pytest.mark.parametrize("is_held", [True, False])
@pytest.mark.parametrize(
    ("role", "times_s", "values"), [("rr", BEATS_S, RR_MS), ("ve", BREATHS_S, VE)]
)
def test_beats_and_breaths_that_were_sampled_at_a_rate_are_left_alone(
    table, rate_hz, jitter, is_held, role, times_s, values
):
    rows = np.arange(500 * rate_hz)
    grid_s = np.round((rows + RANDOM.uniform(0, jitter, len(rows))) / rate_hz, 3)
    sampled = np.interp(grid_s, times_s, values)
    if is_held:
        sampled = values[np.searchsorted(times_s, grid_s)]
    same(read_all(table(f"time,{role}", grid_s, sampled))[0][role], [grid_s, sampled])


@pytest.mark.parametrize(
    "values", [RANDOM.normal(0, 1, 9000), np.sin(2 * np.pi * 50 * np.arange(9000) / 1000)]
)
def test_noise_and_hum_are_not_taken_for_quick_breathing(table, values):
    recording = open_recording(table("time,thorax", np.arange(9000) / 1000, values))
    assert recording.channels[0].rate_hz == 1000


@pytest.mark.parametrize(("header", "scale"), [("when,RR", 1), ("n,RR", 1000), ("1,IBI", 1 / 60)])
def test_beats_keep_their_gaps_whatever_their_column_of_times_is_called(table, header, scale):
    kept = np.r_[0:200, 260:600]
    samples, _ = read_all(table(header, scale * BEATS_S[kept], RR_MS[kept]))
    same(samples[Role.RR], [BEATS_S[kept], RR_MS[kept]], atol=1e-5)


@pytest.mark.parametrize("first", [0, 10**9])
def test_a_count_of_beats_is_not_taken_for_their_times(table, first):
    same(read_all(table("beat,RR", first + np.arange(600), RR_MS))[0][Role.RR][0], BEATS_S)


def test_unix_times_under_an_unknown_label_are_used_or_else_pointed_out(table):
    kept = np.r_[0:200, 260:900]
    path = table("received,SpO2", 1_742_169_300 + SECONDS[kept], SPO2[kept])
    same(read_all(path)[0][Role.SPO2][0], kept)
    with pytest.warns(UserWarning, match="gaps are closed up.*--channel time=1"):
        open_recording(path, rate_hz=1)


FLICKER = 0.01 * RANDOM.integers(0, 2, 9000)


@pytest.mark.parametrize(
    "dead",
    [np.zeros(9000), FLICKER, RANDOM.normal(0, 0.2, 9000), np.where(SAMPLES_S < 60, BELT, 0)],
)
def test_of_two_channels_the_one_with_a_signal_is_used_and_named(edf, table, dead):
    for path in edf(("Flow", dead), ("Flow", BELT)), table("t,Flow,Flow", SAMPLES_S, dead, BELT):
        with pytest.warns(UserWarning, match=r"\('Flow'\) is used as flow, because"):
            same(read_all(path)[0][Role.FLOW][1], BELT, atol=0.01)


def test_the_best_channel_stays_though_it_begins_late_and_so_does_a_named_or_only_one(edf):
    late = np.where(SAMPLES_S > 300, BELT, 0)
    same(read_all(edf(("Flow", late), ("Therm", -BELT)))[0][Role.FLOW][1], late, atol=0.01)
    flat = np.zeros(9000)
    named, _ = read_all(edf(("Flow", flat), ("Flow", BELT)), channels={"flow": "1"})
    same(named[Role.FLOW][1], flat, atol=0.01)
    same(read_all(edf(("Flow", flat)))[0][Role.FLOW][1], flat, atol=0.01)


def test_a_lead_that_has_only_noise_is_passed_over(edf):
    noise = RANDOM.normal(0, 1, 900 * 128)
    beats = 100 * np.convolve(np.arange(len(noise)) % 110 == 0, np.hanning(7), "same") + noise
    with pytest.warns(UserWarning, match="'V5'.* is used as ecg"):
        same(read_all(edf(("II", noise), ("V5", beats)))[0][Role.ECG][1], beats, atol=0.01)


def test_an_oximeter_that_gives_only_codes_is_passed_over(table):
    with pytest.warns(UserWarning, match="'SpO2 2'.* is used as spo2"):
        samples, _ = read_all(table("time,SpO2 1,SpO2 2", SECONDS, 127 + 0 * SPO2, SPO2))
    same(samples[Role.SPO2][1], SPO2)


def test_an_empty_column_neither_takes_a_role_nor_changes_the_unit_of_time(tmp_path):
    rows = "".join(f"{n},{85 + n % 5},\n" for n in range(40_000))
    (path := tmp_path / "table.csv").write_text(f"time,SpO2,ECG\n{rows}")
    samples, _ = read_all(path)
    assert list(samples) == [Role.SPO2]
    assert samples[Role.SPO2][0][-1] == 39_999


def test_a_pulse_wave_is_not_taken_for_the_pulse_rate(edf):
    times_s = np.arange(900 * 64) / 64
    wave = 120 + 80 * np.sin(2 * np.pi * 1.2 * times_s)
    with pytest.warns(UserWarning, match="'Pulse'.* is a waveform"):
        assert list(read_all(edf(("Pulse", wave), ("SpO2", SPO2)))[0]) == [Role.SPO2]
    fibrillation = RANDOM.uniform(50, 140, 1800).repeat(32)
    assert list(read_all(edf(("Pulse", fibrillation)))[0]) == [Role.HR]


def test_rr_in_breaths_a_minute_is_known_in_any_format(edf):
    samples, _ = read_all(edf(("RR", 14 + SECONDS % 3), ("SpO2", SPO2)))
    assert set(samples) == {Role.BREATHING_RATE, Role.SPO2}


@pytest.mark.parametrize("level", [33, 91])
def test_a_thermocouple_on_the_skin_is_not_taken_for_airflow(table, level):
    skin = level + SAMPLES_S / 900 + RANDOM.normal(0, 0.01, 9000)
    with pytest.warns(UserWarning, match="'Thermocouple'.* is a steady temperature"):
        samples, _ = read_all(table("t,Thermocouple,Thorax", SAMPLES_S, skin, BELT))
    assert list(samples) == [Role.THORAX]


@pytest.mark.parametrize(
    ("label", "values"),
    [
        ("Thermocouple", 30 + 0.05 * BELT),
        ("Thermistor", 30 + np.convolve(RANDOM.normal(0, 1, 9000), np.hanning(30), "same") / 4),
        ("Thermistor", np.where(SAMPLES_S > 300, BELT, 0)),
        ("Nasal Therm", 22 + np.where(SAMPLES_S > 300, 8 + BELT, 0)),
    ],
    ids=["faint", "irregular", "put on late", "named as nasal"],
)
def test_a_thermistor_at_the_nose_stays_airflow(table, label, values):
    assert list(read_all(table(f"t,{label}", SAMPLES_S, values))[0]) == [Role.FLOW]


def made_ecg(rate_hz, span_s):
    times_s = np.arange(round(span_s * rate_hz)) / rate_hz
    qrs = np.exp(-(((times_s % 0.85 - 0.4) / 0.015) ** 2))
    return times_s, qrs + 0.1 * np.sin(times_s) + RANDOM.normal(0, 0.01, len(times_s))


@pytest.mark.parametrize("rate_hz", [100, 500])
def test_an_ecg_alone_shows_that_its_times_are_minutes(table, rate_hz):
    times_s, ecg = made_ecg(rate_hz, 60)
    with pytest.warns(UserWarning, match="beats a second, so its times are read as min"):
        recording = open_recording(table("time,ecg", times_s / 60, ecg))
    assert recording.channels[0].rate_hz == pytest.approx(rate_hz)


@pytest.mark.parametrize("hum", [0, 2])
def test_an_ecg_that_really_is_sampled_fast_is_left_alone(table, hum):
    times_s, ecg = made_ecg(6000, 8)
    ecg += hum * np.sin(2 * np.pi * 50 * times_s)
    assert open_recording(table("time,ecg", times_s, ecg)).channels[0].rate_hz == 6000


@pytest.mark.parametrize("mean_ms", [450, 850, 1200])
@pytest.mark.parametrize("form", ["{} ", "{}|", "{};", "{},", "[{}, ]"])
def test_a_cell_may_list_the_intervals_of_a_whole_packet(tmp_path, form, mean_ms):
    intervals_ms = np.round(RR_MS * mean_ms / 850).astype(int)
    beats_s = np.cumsum(intervals_ms) / 1000
    before, separator = form.rstrip("]").split("{}")
    rows = ["time,hr,rr"]
    for second in range(1, int(beats_s[-1]) + 2):
        listed = separator.join(map(str, intervals_ms[np.ceil(beats_s) == second]))
        rows.append(f'{second},70,"{before}{listed}{"]" if before else ""}"')
    (path := tmp_path / "strap.csv").write_text("\n".join(rows) + "\n")
    times_s, values = read_all(path)[0][Role.RR]
    is_beat = np.isfinite(values)
    same(values[is_beat], intervals_ms)
    same(times_s[is_beat], beats_s, atol=1.01)


FINE_RR_MS = np.round(RANDOM.uniform(700, 900, 600), 3)


@pytest.mark.parametrize(
    ("written", "intervals_ms"),
    [
        (lambda ms: f"{ms:.3f}", FINE_RR_MS),
        (lambda ms: f"{ms:.3f}".replace(".", ","), FINE_RR_MS),
        (lambda ms: f"{ms:,.0f}", RR_MS + 150),
        (lambda ms: f"{ms:,.0f}".replace(",", " "), RR_MS + 150),
    ],
    ids=["decimal point", "decimal comma", "thousands comma", "thousands space"],
)
def test_a_mark_inside_one_interval_is_read_as_it_is_meant(tmp_path, written, intervals_ms):
    rows = [f"70;{written(each)}\n" for each in intervals_ms]
    (path := tmp_path / "strap.csv").write_text("".join(["hr;rr (ms)\n", *rows]))
    same(read_all(path)[0][Role.RR][1], intervals_ms)


def test_an_altitude_with_three_decimals_is_not_taken_for_thousands(tmp_path):
    altitudes_m = 512.345 + SECONDS / 8
    rows = [f"{second},85,{each:.3f}\n" for second, each in enumerate(altitudes_m)]
    (path := tmp_path / "climb.csv").write_text("".join(["time,spo2,altitude\n", *rows]))
    same(read_all(path)[0][Role.ALTITUDE][1], altitudes_m)
