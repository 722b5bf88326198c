"""The pulse is a count of beats, and a device's breathing rate is shown but decides nothing."""

from dataclasses import replace

import numpy as np
import pytest

import streamer
from devices import Channel, Chunk, InputError, Role
from devices._simulator.bench import Bench
from streamer._inspection import InspectablePipeline
from streamer.thresholds import Thresholds
from tests.support import read_all, run, tone
from tests.virtual import STEADY, device_on, monitored, virtually

SECONDS = 720
PULSE = {"hr": (70 + np.random.default_rng(0).normal(0, 1, SECONDS), 1)}
RATE = 20 + np.sin(np.arange(SECONDS) * 2 * np.pi / 20)


def repeated(*intervals_ms):
    return np.tile(intervals_ms, round(1000 * SECONDS / sum(intervals_ms))).astype(float)


@pytest.mark.parametrize(
    ("rr_ms", "bpm"),
    [
        (repeated(750, 430, 1070), 80),
        (repeated(450, 1050), 80),
        (repeated(*[750] * 9, 400, 1100), 80),
        (repeated(*[750] * 9, 420, 380, 1450), 80),
        (repeated(*[750] * 9, 1500), 80),
        (repeated(*[750] * 9, 300, 450), 80),
        (repeated(*[750] * 99, 30_000), 80),
        (np.repeat([1000.0, 500, 1000], [240, 480, 240]), 80),
    ],
    ids=["trigeminy", "bigeminy", "ectopic", "couplet", "missed", "false", "gap", "doubles"],
)
def test_ectopic_beats_count_and_faults_of_detection_do_not(rr_ms, bpm):
    assert streamer.detect({"rr": rr_ms}).summary.hr_bpm == pytest.approx(bpm, abs=0.4)


def test_a_strap_that_misses_every_fourth_beat_gives_the_right_pulse():
    rr_ms = np.where(np.random.default_rng(0).random(900) < 0.25, 2000.0, 1000.0)
    assert streamer.detect({"rr": rr_ms}).summary.hr_bpm == pytest.approx(60, abs=1.5)


def test_the_pulse_from_an_ecg_counts_ectopic_beats_too():
    ecg = np.zeros(130 * (SECONDS + 1))
    ecg[(np.cumsum(repeated(750, 430, 1070)) * 0.13).astype(int)] = 1
    found = streamer.detect({"ecg": (np.convolve(ecg, np.hanning(9), "same"), 130)})
    assert [each.hr_bpm for each in (*found.windows, found.summary)] == pytest.approx(
        [80] * 6, abs=0.3
    )


def test_both_rates_are_present_values_and_do_not_depend_on_the_chunks():
    rr_ms = repeated(750, 430, 1070)
    samples = {
        Role.RR: (np.cumsum(rr_ms) / 1000 - 0.1, rr_ms),
        Role.BREATHING_RATE: (np.arange(0, SECONDS, 7.0), RATE[::7]),
    }
    channels = [Channel(role) for role in samples]
    pipeline, events = InspectablePipeline(channels), []
    for end_s in range(3, SECONDS + 1, 3):
        for role, (times_s, values) in samples.items():
            inside = (times_s >= end_s - 3) & (times_s < end_s)
            events += pipeline.push(Chunk(role, times_s[inside], values[inside], end_s))
    assert pipeline.vitals().hr_bpm == pytest.approx(80, abs=4)
    assert pipeline.vitals().breaths_per_min == pytest.approx(20, abs=0.3)
    whole = run(channels, [Chunk(role, *each, SECONDS) for role, each in samples.items()])
    assert repr(events + pipeline.finish()) == repr(whole)


@pytest.mark.parametrize(
    "per_min", [RATE, 3 * RATE, 20 * (RATE > 20)], ids=["usual", "fast", "stops"]
)
def test_a_reported_rate_changes_no_verdict_and_raises_no_alert(per_min):
    thresholds = Thresholds(high_for_s=120)
    alone = streamer.detect(PULSE, thresholds=thresholds)
    found = streamer.detect(PULSE | {"breathing_rate": (per_min, 1)}, thresholds=thresholds)
    assert repr([replace(each, breaths_per_min=None) for each in found.windows]) == repr(
        alone.windows
    )
    assert found.alerts == alone.alerts == []


@pytest.mark.parametrize(
    ("per_min", "rate_hz", "expected"),
    [
        (RATE, 1, 20),
        (np.tile([19.0, 21], 6), 1 / 60, 20),
        (np.full(SECONDS, 20), 1, 20),
        (np.where(np.arange(SECONDS) % 60 < 20, 0, RATE), 1, 20),
        (np.where(np.arange(SECONDS) % 60 < 20, 255, RATE), 1, 20),
        (np.zeros(SECONDS), 1, None),
        (np.full(SECONDS, 20.4), 1, None),
        (RATE[:300], 1, None),
    ],
    ids=["each second", "each minute", "steady", "zeros", "codes", "none", "stuck", "ended"],
)
def test_a_window_has_the_mean_of_the_real_readings(per_min, rate_hz, expected):
    window = streamer.detect(PULSE | {"breathing_rate": (per_min, rate_hz)}).windows[-1]
    assert window.breaths_per_min == pytest.approx(expected, abs=0.01)


def test_a_breathing_signal_gives_the_rate_if_it_can():
    found = streamer.detect({"volume": (tone(SECONDS), 25), "breathing_rate": (RATE, 1)})
    assert found.windows[0].breaths_per_min == pytest.approx(15, abs=0.2)


def test_means_of_ventilation_are_not_counted_as_breaths():
    random = np.random.default_rng(0)
    times_s = np.arange(15, SECONDS, 15) + random.uniform(0, 3, 47)
    means = {"ve": (random.normal(30, 2, 47), times_s)}
    assert {each.breaths_per_min for each in streamer.detect(means).windows} == {None}
    found = streamer.detect(means | {"breathing_rate": (random.normal(24, 1, 47), times_s)})
    assert [each.breaths_per_min for each in found.windows] == pytest.approx([24] * 4, abs=1)


def test_a_breathing_rate_is_no_recording_by_itself_and_is_not_in_hertz():
    with pytest.raises(InputError, match="no signal"):
        streamer.detect({"breathing_rate": (RATE, 1)})
    with pytest.raises(InputError, match="breaths a minute"):
        streamer.detect(PULSE | {"breathing_rate": (RATE / 60, 1)})


def test_a_live_column_of_breathing_rate_is_shown_and_recorded(tmp_path):
    device = device_on(STEADY, "lines", "COM9", "rate=1,columns=hr+breathing_rate")
    connect, path = Bench({device.spec: device}).connect, tmp_path / "night.pbw"
    log = virtually(monitored({"a": [device.spec]}, connect, 30, record_path=path))
    assert log.of("status")[-1].breaths_per_min == STEADY.breaths_per_min
    assert set(read_all(path)[0][Role.BREATHING_RATE][1]) == {STEADY.breaths_per_min}
