import tracemalloc

import numpy as np
import pytest

from devices import InputError, Role, open_recording
from devices._files.roles import choose, why_unused
from devices._files.signal import Signal
from devices._simulator.recorder import write_recording
from devices._simulator.scenario import SCENARIOS
from streamer.pipeline import Pipeline
from tests.support import read_all

LABELS = {
    Role.TIME: ["time_s", "Time (ms)", "t"],
    Role.THORAX: ["Chest", "THOR RES", "Resp C", "respiration_thoracic", "Resp (chest)"],
    Role.ABDOMEN: ["Resp A", "ABDO RES", "Abdomen [mV]", "Resp (abdominal)"],
    Role.VOLUME: ["RESP,", "RSP", "Sum", "volume_l", "Resp (sum)"],
    Role.FLOW: ["Flow.40ms", "Airflow", "Resp oro-nasal", "Resp (nasal)"],
    Role.VE: ["VE", "V'E (L/min)", "ve_l_min"],
    Role.ECG: ["MLII", "EKG", "ECG II", "ecg_mv", "V5"],
    Role.RR: ["rr_ms", "RR interval (s)", "R-R"],
    Role.HR: ["Heart Rate", "hr_bpm", "Pulse.1s"],
    Role.SPO2: ["SaO2", "SpO2 (%)", "SpO₂", "SpO2.1s", "Oxygen Level"],
    Role.ALTITUDE: ["altitude_m"],
    Role.BREATHING_RATE: ["RR (bpm)"],
    None: ["Press.40ms", "oxygen_raw", "PLETH", "EEG Fpz-Cz", "Pressure (cmH2O)", ""],
}


@pytest.mark.parametrize(("role", "label"), [(r, each) for r in LABELS for each in LABELS[r]])
def test_usual_labels_need_no_option(role, label):
    assert choose([Signal(label)], {}) == ({role: 0} if role else {})


def test_the_best_label_wins_and_the_user_overrules_it():
    signals = [Signal("V1"), Signal("II"), Signal("Resp", rate_hz=1), Signal("Flow")]
    assert choose(signals, {}) == {Role.ECG: 1, Role.FLOW: 3}
    assert choose(signals, {Role.ECG: "v1", Role.VOLUME: "4"}) == {Role.ECG: 0, Role.VOLUME: 3}


@pytest.mark.parametrize(
    ("signal", "reason"),
    [
        (Signal("ECG", rate_hz=10), "ecg needs 50 Hz or more"),
        (Signal("RR", "mmHg"), "rr is never in mmhg"),
        (Signal("Resp", rate_hz=1), "at this rate it is a monitor's count of breaths"),
        (Signal("Cannula"), "channel 1 is flow"),
        (Signal("EEG"), "its label names no role"),
        (Signal(""), "it has no label"),
    ],
)
def test_a_signal_with_no_role_has_a_reason(signal, reason):
    chosen = choose([Signal("Flow"), signal], {})
    assert chosen == {Role.FLOW: 0}
    assert why_unused(signal, chosen) == reason


def table(path, label, start_s, count, value=0):
    rows = "".join(f"{1_700_000_000 + start_s + n},{value}\n" for n in range(count))
    path.write_text(f"time,{label}\n{rows}")
    return path


def test_files_join_by_their_clocks(tmp_path):
    late = table(tmp_path / "oximeter.csv", "spo2", 300, 400)
    samples, recording = read_all(late, table(tmp_path / "strap.csv", "hr", 0, 500))
    assert recording.start.timestamp() == 1_700_000_000
    assert recording.duration_s == pytest.approx(700)
    np.testing.assert_array_equal(samples[Role.SPO2][0], np.arange(300, 700))
    np.testing.assert_array_equal(samples[Role.HR][0], np.arange(500))


def test_files_with_the_same_role_follow_each_other(tmp_path):
    first = table(tmp_path / "first.csv", "hr", 0, 200, value=60)
    second = table(tmp_path / "second.csv", "hr", 50, 300, value=70)
    with pytest.warns(UserWarning, match="used where the two overlap"):
        times_s, values = read_all(second, first)[0][Role.HR]
    np.testing.assert_array_equal(times_s, np.arange(350))
    assert values.tolist() == [60] * 200 + [70] * 150


def test_files_years_apart_are_not_one_night(tmp_path):
    with pytest.raises(
        InputError, match=r"does not overlap .*a\.csv in time: it starts 1,157 days"
    ):
        open_recording(
            table(tmp_path / "a.csv", "hr", 0, 9), table(tmp_path / "b.csv", "hr", 1e8, 9)
        )


def test_files_that_do_not_overlap_are_reported_and_a_zone_mends_them(tmp_path):
    strap, oximeter = table(tmp_path / "strap.csv", "hr", 0, 600), tmp_path / "oximeter.csv"
    oximeter.write_text("time,spo2\n" + "".join(f"2023-11-15 04:00:{n:02},90\n" for n in range(50)))
    with pytest.warns(UserWarning, match=r"does not overlap.*5\.6 h after.*--utc-offset"):
        open_recording(strap, oximeter)
    assert read_all(strap, oximeter, utc_offset_h=5.75)[0][Role.SPO2][0][0] == 100


def test_a_clock_with_no_date_joins_on_the_nearest_day(tmp_path):
    oximeter = tmp_path / "oximeter.csv"
    oximeter.write_text("time,spo2\n" + "".join(f"00:05:{n:02},90\n" for n in range(50)))
    samples, _ = read_all(table(tmp_path / "strap.csv", "hr", 0, 9000), oximeter)  # from 22:13:20
    assert samples[Role.SPO2][0][0] == 6700


def test_memory_does_not_grow_with_a_recordings_length(tmp_path):
    def peak_bytes(hours):
        path = tmp_path / f"{hours}.edf"
        write_recording(SCENARIOS["altitude"].lasting(3600 * hours), path)
        tracemalloc.start()
        recording = open_recording(path)
        pipeline = Pipeline(recording.channels)
        for chunk in recording:
            pipeline.push(chunk)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(0.2)  # loads the kernels
    assert peak_bytes(4) < 1.1 * peak_bytes(0.5)
