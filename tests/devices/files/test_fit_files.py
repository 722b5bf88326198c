"""A sports watch's FIT file gives its samples at their times, however the watch wrote it."""

import gzip
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamer
from devices import InputError, Role
from devices._files import open_readers, reading_options
from devices._files.formats import fit as fit_format
from tests.fit_files import STAMP, Fit, activity, climb
from tests.support import read_all

START = datetime(2025, 3, 16, 23, 55, tzinfo=UTC)
INTERVALS_MS = np.round(857 + 90 * np.sin(np.arange(700) / 3))
BEATS_S = np.cumsum(INTERVALS_MS) / 1000
SECONDS = np.arange(601)
SMART_S = np.cumsum([0, *np.random.default_rng(1).integers(1, 10, 200)])
SMART_S = np.append(SMART_S[SMART_S < 600], 600)


@pytest.fixture
def read(tmp_path):
    """Read bytes as a file, and expect one warning for each phrase."""

    def read(data, *phrases):
        (path := tmp_path / "watch").write_bytes(bytes(data))
        warnings = []
        found = read_all(path, warn=warnings.append)
        assert len(warnings) == len(phrases), warnings
        assert all(phrase in each for phrase, each in zip(phrases, warnings, strict=True))
        return found

    return read


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("records_s", [SECONDS, SMART_S], ids=["each second", "smart"])
def test_unbroken_beats_are_timed_by_their_intervals(read, pack, records_s):
    found, recording = read(pack(bytes(activity(records_s, BEATS_S, INTERVALS_MS))))
    assert recording.start == START
    assert found[Role.RR][0] == pytest.approx(BEATS_S, abs=1e-4)
    assert found[Role.RR][1].tolist() == INTERVALS_MS.tolist()
    assert found[Role.HR][0].tolist() == records_s.tolist()
    rates_hz = {each.role: each.rate_hz for each in recording.channels}
    assert rates_hz == {Role.RR: None, Role.HR: 1 if records_s is SECONDS else None}


def test_the_pulse_of_a_watch_is_reported(tmp_path):
    path = activity(SECONDS, BEATS_S, INTERVALS_MS).write(tmp_path / "watch.fit")
    assert streamer.detect(path).summary.hr_bpm == pytest.approx(70, abs=0.1)


@pytest.mark.parametrize("is_paused", [False, True], ids=["strap lost", "timer paused"])
@pytest.mark.parametrize(("records_s", "error_s"), [(SECONDS, 2), (SMART_S, 9)])
def test_a_gap_in_the_beats_is_kept(read, is_paused, records_s, error_s):
    kept = (BEATS_S < 200) | (BEATS_S > 290)
    if is_paused:
        records_s = np.union1d(records_s[(records_s < 200) | (records_s > 290)], [200, 290])
    found, _ = read(activity(records_s, BEATS_S[kept], INTERVALS_MS[kept]))
    assert found[Role.RR][1].tolist() == INTERVALS_MS[kept].tolist()
    assert found[Role.RR][0] == pytest.approx(BEATS_S[kept], abs=error_s)


def test_beats_that_go_on_through_a_pause_fill_it(read):
    found, _ = read(activity(SECONDS[(SECONDS < 100) | (SECONDS > 400)], BEATS_S, INTERVALS_MS))
    assert found[Role.RR][0] == pytest.approx(BEATS_S, abs=1e-4)


@pytest.mark.parametrize(("scale", "lost_every"), [(1.024, 999), (0.98, 999), (1, 20)])
def test_beats_do_not_drift_from_the_clock(read, scale, lost_every):
    kept = np.arange(700) % lost_every != lost_every - 1
    found, _ = read(activity(SECONDS, BEATS_S[kept], np.round(scale * INTERVALS_MS[kept])))
    assert found[Role.RR][0] == pytest.approx(BEATS_S[kept], abs=4)


def test_beats_listed_after_the_records_are_used_only_if_they_fill_the_time(read):
    found, _ = read(activity(SECONDS).beats(list(INTERVALS_MS)))
    assert found[Role.RR][0] == pytest.approx(BEATS_S)
    found, _ = read(activity(SECONDS).beats(list(INTERVALS_MS[:500])), "are left out")
    assert list(found) == [Role.HR]
    assert read(Fit().beats(list(INTERVALS_MS)))[0][Role.RR][0] == pytest.approx(BEATS_S)


def test_beats_listed_after_the_records_keep_the_pauses_of_the_timer(read):
    records_s = SECONDS + 200 * (SECONDS > 300)
    found, _ = read(activity(records_s).beats(list(INTERVALS_MS)))
    assert found[Role.RR][0] == pytest.approx(BEATS_S + 200 * (BEATS_S > 300))


def test_beat_intervals_with_timestamps_of_their_own(read):
    fit = Fit()
    for second in (*range(0, 100, 4), *range(200, 300, 4)):
        fit.add("beat_intervals", timestamp=STAMP + second, time=[800] * 5)
    times_s, values = read(fit)[0][Role.RR]
    assert values.tolist() == [800] * 250
    assert times_s[[0, 124, 125]] == pytest.approx([0.8, 100, 200.8], abs=1e-4)


@pytest.mark.parametrize("order", "<>")
def test_each_field_in_its_unit_without_codes_and_whenever_it_first_appears(read, order):
    fit = Fit(order=order)
    fit.describe_developer_field("heart_rate")
    fit.add("record", timestamp=STAMP, heart_rate=None, altitude=-20, developer=b"\x63")
    fit.add("record", timestamp=STAMP + 1, heart_rate=0, altitude=100, enhanced_altitude=4000)
    fit.add("record", compressed=STAMP + 20, heart_rate=80, enhanced_altitude=None, altitude=4001)
    fit.add("record", compressed=STAMP + 40, respiration_rate=21, absolute_pressure=61_640)
    fit.add("record", timestamp=STAMP + 41, enhanced_respiration_rate=22.5, respiration_rate=22)
    fit.add("respiration_rate", timestamp=STAMP + 50, respiration_rate=-2)
    fit.add("respiration_rate", timestamp=STAMP + 51, respiration_rate=14.25)
    fit.add("spo2_data", timestamp=STAMP + 9000, reading_spo2=84, mode=3)
    fit.add("spo2_data", timestamp=STAMP + 9060, reading_spo2=70, mode=0)
    found, _ = read(fit)
    assert {role: np.array(each).T.tolist() for role, each in found.items()} == {
        Role.HR: [[20, 80]],
        Role.ALTITUDE: [[0, -20], [1, 4000], [20, 4001]],
        Role.PRESSURE: [[40, 616.4]],
        Role.BREATHING_RATE: [[40, 21], [41, 22.5], [51, 14.25]],
        Role.SPO2: [[9000, 84]],
    }


def test_all_day_monitoring_has_short_timestamps_and_late_readings(read):
    fit = Fit(kind=32).add("monitoring", timestamp=STAMP)
    for second in range(60, 80_000, 120):
        fit.add("monitoring", timestamp_16=(STAMP + second) % 65_536, heart_rate=60)
        if second > 600:
            fit.add("spo2_data", timestamp=STAMP + second - 600, reading_spo2=85, mode=3)
    found, recording = read(fit)
    assert recording.start == START + timedelta(seconds=60)
    assert found[Role.HR][0].tolist() == list(range(0, 79_940, 120))
    assert len(found[Role.SPO2][0]) == len(found[Role.HR][0]) - 5


def test_chained_files_are_one_recording(read):
    found, _ = read(bytes(activity(range(50))) + bytes(activity(range(80, 100))))
    assert found[Role.HR][0].tolist() == [*range(50), *range(80, 100)]


def records_at(stamps):
    return activity(np.array(stamps) - STAMP)


def test_a_clock_that_was_never_set_gives_no_date(read):
    found, recording = read(records_at(range(500, 560)))
    assert recording.start is None
    assert found[Role.HR][0].tolist() == list(range(60))


@pytest.mark.parametrize("first", [500, STAMP - 10**7, STAMP + 3600])
def test_a_clock_that_is_set_on_the_way_dates_the_start(read, first):
    stamps = [*range(first, first + 30), *range(STAMP + 30, STAMP + 60)]
    found, recording = read(records_at(stamps), "clock jumps")
    assert recording.start == START
    assert found[Role.HR][0].tolist() == list(range(60))


def test_records_that_step_back_or_lose_the_date_are_left_out(read):
    stamps = [STAMP, STAMP + 5, STAMP + 3, STAMP + 6, 0]
    found, recording = read(records_at(stamps), "out of order")
    assert (found[Role.HR][0].tolist(), recording.start) == ([0, 5, 6], START)


def test_the_start_is_in_the_zone_of_the_watch(tmp_path):
    fit = activity(range(9)).add("activity", timestamp=STAMP + 9, local_timestamp=STAMP + 20_709)
    (reader,) = open_readers([fit.write(tmp_path / "nepal")], reading_options(pytest.fail))
    assert reader.start.isoformat() == "2025-03-17T05:40:00+05:45"


def test_damage_gives_what_came_before_it_and_a_warning(read):
    data = bytes(activity(range(100)))
    cases = {
        data[:-2] + b"\0\0": ("checksum", 100),
        data[:-63]: ("cut short", 89),
        data[:4] + bytes(4) + data[8:-2]: ("cut short", 100),
        data[:-62] + b"\x09" + data[-61:]: ("damaged", 90),
    }
    for damaged, (phrase, count) in cases.items():
        assert len(read(damaged, phrase)[0][Role.HR][0]) == count


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        (Fit(kind=6).add("record", timestamp=STAMP, altitude=900), "a course to follow"),
        (Fit(kind=2), "holds no pulse"),
        (records_at(range(STAMP, STAMP + 10**7, 10**5)), "days or more"),
        (gzip.compress(bytes(Fit())[:4] + bytes(4) + bytes(Fit())[8:-2] + b"\2" * 10**7), "unpack"),
    ],
    ids=["course", "settings", "too long", "inflates"],
)
def test_what_is_no_recording_is_refused(read, data, phrase):
    with pytest.raises(InputError, match=phrase):
        read(data)


def test_a_file_is_decoded_once_unless_it_is_too_long_to_keep(read, monkeypatch):
    passes, messages = [], fit_format.read_messages
    monkeypatch.setattr(fit_format, "read_messages", lambda *a: passes.append(1) or messages(*a))
    data = bytes(climb(5000, has_beats=False, step_s=5))
    kept, _ = read(data)
    assert len(passes) == 1
    monkeypatch.setattr(fit_format, "_MOST_KEPT_SAMPLES", 100)
    np.testing.assert_equal(read(data)[0], kept)


WHOLE = bytes(climb(20))


@settings(max_examples=150, deadline=None)
@given(st.dictionaries(st.integers(12, len(WHOLE) - 1), st.integers(0, 255), max_size=6))
def test_any_damage_gives_samples_in_order_or_a_clear_error(tmp_path_factory, changes):
    path = tmp_path_factory.getbasetemp() / "damaged.fit"
    path.write_bytes(bytes(changes.get(at, byte) for at, byte in enumerate(WHOLE)))
    try:
        found, _ = read_all(path, warn=lambda _: None)
    except InputError as error:
        found, message = {}, str(error)
        assert str(path) in message
    for times_s, _ in found.values():
        assert np.diff(times_s, prepend=0).min(initial=0) >= 0
