"""Files in the layouts of many devices give their known results, with no option.

Some are real, and the others hold a made-up wearer. That wearer has PB with a 20 s cycle, SpO2 82.1
and pulse 70, or in an exercise test a 60 s cycle and pulse 100.
"""

import statistics
from collections import Counter

import pytest

from tests.support import strict_json

PB = {"state": "pb", "cycle_s": 20}
OXIMETER = {**PB, "spo2": 82.1, "duration_s": 900}
BEATS = {**PB, "hr_bpm": 70, "duration_s": 898.4}
CART = {"state": "pb", "cycle_s": 60, "hr_bpm": 100, "duration_s": 896, "alerts": 1}
SLOW = {"state": "unknown", "odi4": None, "alerts": 0, "duration_s": 900}
RESULTS = {
    "acqknowledge.txt": {**PB, "duration_s": 600, "roles": ["volume", "abdomen"]},
    "biopac.acq": {"duration_s": 61.9, "roles": ["volume", "ecg"]},
    "cart-decimal-minutes.csv": {"state": "no_pb", "duration_s": 1545, "warning": "read as min"},
    "date-as-spreadsheet-serial.csv": {"end": "2025-03-17T00:03:40"},
    "ecg-one-time-a-packet.csv": {"duration_s": 370, "hr_bpm": 70},
    "ecglogger-ectopic-RR.csv": {"hr_bpm": 79.9, "duration_s": 599.4},
    "ecglogger.csv.gz": {"duration_s": 200},
    "edf-two-dates.edf": {"end": "2021-03-02", "warning": "two dates differ"},
    "emay-dotted-clock.csv": {**OXIMETER, "end": "2025-03-17T00:10:00"},
    "emay-japanese-clock.csv": {**OXIMETER, "end": "2025-03-17T00:10:00"},
    "empatica-IBI.csv": {"duration_s": 2283.5, "hr_bpm": 72.8, "end": "2019-06-11T19:41:48"},
    "movesense-ECG.csv": {"duration_s": 50, "hr_bpm": 71.8},  # as its beats in movesense-HR
    "movesense-HR.csv": BEATS,
    "o2ring-20250316235500.vld": OXIMETER,
    "parvo-15s-means.csv": {"state": "unknown", "duration_s": 2942},
    "parvo-breaths.csv": {"duration_s": 2942, "hr_bpm": 92.4},
    "parvo-minutes-no-events.csv": CART,
    "parvo-ve-over-vo2.xlsx": CART,
    "polar-logger-ACC.txt": {"first_alert_s": 64.2},
    "polar-logger-HR.txt": {"duration_s": 900, "end": "2025-03-17T00:10:00"},
    "polar-logger-PPI.txt": {"roles": ["rr", "hr"], "usable_s": 505, "hr_bpm": 52.2},
    "polar-rr.hrm": {**BEATS, "end": "2025-03-17T00:09:58"},
    "several-oximeters.csv": OXIMETER,
    "somnomedics-labels.edf": {**PB, "basis": "belt", "first_alert_s": 64.2},
    "spo2-every-20s.csv": SLOW,
    "spo2-every-30s.csv": SLOW,
    "spo2-once-a-minute.csv": SLOW,
    "sub-01_task-sleep_physio.tsv.gz": {**PB, "duration_s": 900},
    "two-flow-channels.edf": {**PB, "warning": "channel 2 ('Flow Patient') is used"},
    "ve-15s-means.csv": {"state": "unknown"},
    "vernier-belt.csv": {**PB, "duration_s": 900},
    "vyntus-nordic.txt": CART,
    "watch-hrv.fit": {**BEATS, "basis": "rr"},
    "zephyr_Breathing.csv": {"duration_s": 300, "first_alert_s": 64.2},
    "zephyr_ECG.csv": {"duration_s": 36, "hr_bpm": 72.0},  # as its beats in zephyr_RR
    "zephyr_RR.csv": BEATS,
}
REFUSALS = {
    "cortex.xml": "Save it as .xlsx",
    "resmed-card": "give one night's folder in DATALOG. Its nights: 20260207",
    "resmed-card/DATALOG/20260207": "this night holds no samples",
    "wfdb-flac.hea": "format 516",
}


def described(events):
    """Return the summary, with what the windows and the alerts showed."""
    *_, summary = events
    windows = [each for each in events if each["type"] == "window"]
    cycles_s = [each["cycle_s"] for each in windows if each["cycle_s"]]
    alerts = [each for each in events if each["type"] == "alert" and each["state"] == "raised"]
    return summary | {
        "state": " ".join(Counter(each["state"] for each in windows)),
        "basis": " ".join(Counter(each["basis"] for each in windows)),
        "cycle_s": statistics.median(cycles_s) if cycles_s else None,
        "alerts": len(alerts),
        "first_alert_s": alerts[0]["t"] if alerts else None,
        "roles": summary["settings"]["roles"],
    }


@pytest.mark.parametrize("name", RESULTS)
def test_a_file_gives_its_known_result(real_data, cli, name):
    status, out, err = cli("replay", real_data / "misread" / name, "--json")
    assert status == 0
    expected, found = dict(RESULTS[name]), described(strict_json(out))
    if warning := expected.pop("warning", ""):
        assert warning in err
    assert len(err.splitlines()) == bool(warning)
    if end := expected.pop("end", ""):
        assert found["time"].startswith(end)
    for key, value in expected.items():
        is_number = isinstance(value, int | float)
        assert found[key] == (pytest.approx(value, rel=0.003, abs=0.25) if is_number else value), (
            key
        )


@pytest.mark.parametrize("name", REFUSALS)
def test_a_refusal_says_what_to_do(real_data, cli, name):
    status, _, err = cli("replay", real_data / "misread" / name, "--json")
    assert status == 2
    assert REFUSALS[name] in err
