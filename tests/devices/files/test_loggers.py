"""The text files that straps and belts save on their own open with no option."""

import datetime

import numpy as np
import pytest

from devices import Channel, Role
from tests.exports import BELT, START
from tests.support import read_all

same = np.testing.assert_allclose
RR_MS = np.round(np.random.default_rng(0).normal(850, 50, 100)).astype(int)
BEATS_S = np.cumsum(RR_MS) / 1000
AXES = (Role.ACCEL_X, Role.ACCEL_Y, Role.ACCEL_Z)
POLAR, ZEPHYR = "%Y-%m-%dT%H:%M:%S.%f", "%d/%m/%Y %H:%M:%S.%f"
MOVESENSE_TITLE = f"{'':80}{{:<80}}16.03.2523.59.30200 "


@pytest.fixture
def read(tmp_path):
    def save_and_read(*lines, **options):
        (tmp_path / "log").write_text("\n".join([*lines, ""]))
        return read_all(tmp_path / "log", **options)

    return save_and_read


def at(seconds, spelling):
    return f"{START + datetime.timedelta(seconds=seconds):{spelling}}"[:-3]


@pytest.mark.parametrize(
    ("header", "row", "rate_hz", "roles"),
    [
        ("sensor timestamp [ns];X [mg];Y [mg];Z [mg]", "{ns};{v};{v};{v}", 25, AXES),
        ("sensor timestamp [ns];timestamp [ms];ecg [uV]", "{ns};{ms};{v}", 125, [Role.ECG]),
        ("HR [bpm];HRV [ms];Breathing interval [rpm];", "{v}", 1, [Role.HR]),
    ],
)
def test_polar_sensor_loggers_samples(read, header, row, rate_hz, roles):
    rows = [
        f"{at(n / rate_hz, POLAR)};"
        + row.format(ns=599616 * 10**12 + n * 10**9 // rate_hz, ms=1000 * n / rate_hz, v=v // 5)
        for n, v in enumerate(BELT)
    ]
    samples, recording = read(f"Phone timestamp;{header}", *rows)
    assert recording.start == START
    assert recording.channels == tuple(Channel(role, rate_hz) for role in roles)
    same(samples[roles[-1]], [np.arange(600) / rate_hz, BELT // 5])


@pytest.mark.parametrize(
    ("header", "row", "spelling"),
    [
        ("Phone timestamp;RR-interval [ms]", "{};{}", POLAR),
        ("Phone timestamp;PP-interval [ms];error estimate [ms];blocker", "{};{};20;0", POLAR),
        ("Time,RtoR", "{},{}", ZEPHYR),
    ],
)
def test_beats_with_their_times(read, header, row, spelling):
    times_s = BEATS_S - BEATS_S[0]
    rows = [row.format(at(t, spelling), rr) for t, rr in zip(times_s, RR_MS, strict=True)]
    same(read(header, *rows)[0][Role.RR], [times_s, RR_MS])


def test_one_negative_code_is_no_flip_of_sign(read):
    rows = [f"{at(t, ZEPHYR)},{rr}" for t, rr in zip(BEATS_S, [-1, *RR_MS[1:]], strict=True)]
    same(read("Time,RtoR", *rows)[0][Role.RR][1][1:], RR_MS[1:])


def test_zephyrs_intervals_that_repeat_until_their_sign_flips(read):
    times_s = np.arange(0, BEATS_S[-1], 0.056)
    beats = np.searchsorted(np.r_[0, BEATS_S], times_s, "right") - 1
    signed = RR_MS[beats] * (-1) ** beats
    rows = [f"{at(t, ZEPHYR)},{rr}" for t, rr in zip(times_s, signed, strict=True)]
    same(read("Time,RtoR", *rows)[0][Role.RR][1], RR_MS)


@pytest.mark.parametrize(
    ("header", "rate_hz", "roles"),
    [
        ("BreathingWaveform", 25, [Role.VOLUME]),
        ("EcgWaveform", 250, [Role.ECG]),
        ("Vertical,Lateral,Sagittal", 100, AXES),
    ],
)
def test_zephyrs_waveforms(read, header, rate_hz, roles):
    rows = [at(n / rate_hz, ZEPHYR) + f",{v}" * len(roles) for n, v in enumerate(BELT)]
    _, recording = read(f"Time,{header}", *rows)
    assert recording.start == START
    assert recording.channels == tuple(Channel(role, rate_hz) for role in roles)


def test_zephyrs_summary_gives_rates_and_no_waveform(read):
    header = "Time,HR,BR,Posture,PeakAccel,BRAmplitude,ECGAmplitude,ECGNoise,HRConfidence,HRV"
    samples, _ = read(header, *(f"{at(n, ZEPHYR)},70,14,9,1,9,1,1,99,40" for n in range(60)))
    assert set(samples) == {Role.HR, Role.BREATHING_RATE}


@pytest.mark.parametrize(("first", "step"), [(START.timestamp(), 0.005), (81_000, 5)])
def test_movesenses_title_names_the_ecg(read, first, step):
    rows = [f"{first + n * step:.3f},{v}" for n, v in enumerate(BELT)]
    title = MOVESENSE_TITLE.format("ECG")
    samples, recording = read(title, "Timestamp,Sample", *rows, warn=print)
    assert recording.start == START
    same(samples[Role.ECG], [np.arange(600) / 200, BELT])


def test_movesenses_beats_start_at_the_titles_local_time(read):
    title, rows = MOVESENSE_TITLE.format("HeartRate"), [f"70.5,{rr}" for rr in RR_MS]
    samples, recording = read(title, "Average,RRData", *rows, utc_offset_h=1)
    assert recording.start == START - datetime.timedelta(hours=1)
    same(samples[Role.RR], [BEATS_S, RR_MS])


def test_empaticas_beats_count_from_its_header_and_keep_their_gaps(read):
    kept = np.r_[0:100:7, 1:100:7]
    kept.sort()
    rows = [f"{83 + BEATS_S[n]:.6f},{RR_MS[n] / 1000}" for n in kept]
    samples, recording = read(f"{START.timestamp():.6f}, IBI", *rows)
    assert recording.start == START
    same(samples[Role.RR], [83 + BEATS_S[kept], RR_MS[kept]])


def vernier(sets):
    names = ("Time(s)", "Force(N)", "Respiration Rate(bpm)")
    header = ",".join(f'"Data Set {n}:{name}"' for n in range(1, sets + 1) for name in names)
    return [
        header,
        *(",".join(f"{n / 10},{v + k}," for k in range(sets)) for n, v in enumerate(BELT)),
    ]


def test_verniers_force_is_a_belt(read):
    same(read(*vernier(1))[0][Role.VOLUME], [np.arange(600) / 10, BELT])


def test_verniers_other_sets_of_data_are_pointed_out(read):
    with pytest.warns(UserWarning, match="2 sets of data.*--channel volume="):
        same(read(*vernier(2))[0][Role.VOLUME][1], BELT)
    same(read(*vernier(2), channels={"volume": "5"})[0][Role.VOLUME][1], BELT + 1)
