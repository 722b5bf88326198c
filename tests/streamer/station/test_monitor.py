"""The live station, on virtual time, with simulated devices in memory."""

import itertools
from dataclasses import replace

import pytest

from devices import Role
from devices._protocols import polar
from devices._simulator.bench import Bench
from devices._simulator.team import simulated_team
from tests.support import strict_json
from tests.virtual import PERIODIC, STEADY, device_on, monitored, now_s, virtually


def run(team, duration_s, **options):
    connect = Bench({device.spec: device for each in team.values() for device in each}).connect
    specs = {name: [device.spec for device in devices] for name, devices in team.items()}
    return virtually(monitored(specs, connect, duration_s, **options))


def changes(log, kind, subject=None):
    return [(alert.state, round(alert.t)) for alert in log.alerts(kind, subject)]


def troubled(device, trouble):
    """Pass what a device sends through `trouble(outputs, now_s, firmware)`."""
    boot = device.boot

    def troubled_boot(booted_s):
        firmware = boot(booted_s)
        emit, firmware.booted_s = firmware.emit, booted_s
        firmware.emit = lambda now_s: trouble(emit(now_s), now_s, firmware)
        return firmware

    device.boot = troubled_boot
    return device


def held_back(during):
    """Return a trouble that keeps what is sent while `during(now_s)`, then sends it all."""
    backlog = []

    def trouble(outputs, now_s, firmware):
        backlog.extend(outputs)
        return [] if during(now_s) else [backlog.pop(0) for _ in list(backlog)]

    return trouble


def belts(scenario=PERIODIC, **state):
    return device_on(scenario, "lines", "COM9", "rate=25,columns=thorax+abdomen", **state)


def test_a_mixed_team_alerts_for_pb_a_pulled_plug_and_a_low_battery_and_nothing_else():
    log = run(simulated_team(9, seed=0, with_ble=True), 100)
    raised = [
        (message.subject, message.event.kind)
        for message in log.messages
        if message.event.type == "alert" and message.event.state == "raised"
    ]
    assert raised == [
        ("simulated-3", "low_battery"),
        ("simulated-2", "device_lost"),
        ("simulated-1", "pb"),
    ]
    assert changes(log, "device_lost") == [("raised", 21), ("cleared", 46)]
    assert log.warnings == []
    kinds = {
        each.device.partition(":")[0] for status in log.of("status") for each in status.devices
    }
    assert len(kinds) == 11
    for status in log.of("status")[-9:]:
        assert None not in (status.hr_bpm, status.breaths_per_min, status.spo2)
        assert set(status.lost.values()) == {0}


def test_status_comes_once_a_second_with_values_links_and_counts():
    log = run({"a": [belts(STEADY), device_on(STEADY, "o2ring", battery_percent=77)]}, 40)
    events = strict_json("\n".join(message.to_json() for message in log.messages))
    statuses = [event for event in events if event["type"] == "status"]

    assert [round(status["t"]) for status in statuses] == list(range(1, 41))
    assert statuses[-1]["replay"] is False
    assert statuses[-1]["volume_units"] == "relative"
    assert statuses[-1]["spo2"] == pytest.approx(55, abs=1)
    assert statuses[-1]["hr_bpm"] == pytest.approx(140, abs=8)
    assert statuses[-1]["breaths_per_min"] == pytest.approx(18, abs=1.5)
    assert statuses[-1]["received"] == pytest.approx(
        {"thorax": 1000, "abdomen": 1000, "spo2": 40, "hr": 40}, abs=3
    )
    assert statuses[-1]["lost"] == {"thorax": 0, "abdomen": 0, "spo2": 0, "hr": 0}
    assert statuses[-1]["devices"][1] == {
        "device": "o2ring:sensor",
        "link": "streaming",
        "problem": None,
        "battery_percent": 77,
        "battery_volts": None,
        "battery_low": False,
    }
    assert events[-2]["type"] == "summary"
    assert events[-2]["duration_s"] == 40
    assert events[-1]["valid_until"] == events[-1]["time"]


def test_the_state_never_goes_stale_while_the_monitor_runs():
    times_s = [state.t for state in run({"a": [belts(STEADY)]}, 600).of("state")]
    assert times_s[0] < 2
    assert max(later - earlier for earlier, later in itertools.pairwise(times_s)) < 110


@pytest.mark.parametrize(
    "oximeter",
    [
        lambda: device_on(PERIODIC, "nonin", outage_s=(0, 1e9)),
        lambda: device_on(PERIODIC, "nonin", outage_s=(30, 1e9)),
        lambda: troubled(device_on(PERIODIC, "nonin"), lambda out, now_s, _: out * (now_s < 55)),
        lambda: troubled(device_on(PERIODIC, "nonin"), held_back(lambda now_s: now_s % 9 > 0.2)),
    ],
    ids=["absent", "unplugged", "silent", "late"],
)
def test_a_late_or_dead_oximeter_does_not_hold_up_the_belts(oximeter):
    def first_verdicts(devices):
        log, now_s, published = run({"a": devices}, 385), 0, []
        for event in (message.event for message in log.messages):
            now_s = event.t if event.type == "status" else now_s
            if event.type == "window" or getattr(event, "kind", None) == "pb":
                published.append((event.state, now_s))
        return published[:2]

    alone, together = first_verdicts([belts()]), first_verdicts([belts(), oximeter()])
    assert [state for state, _ in together] == [state for state, _ in alone] == ["raised", "pb"]
    for (_, alone_s), (_, together_s) in zip(alone, together, strict=True):
        assert 0 <= together_s - alone_s <= 5


def test_a_lost_belt_is_a_gap_and_never_a_pause_and_disturbs_nobody_else():
    other = device_on(STEADY, "zephyr")
    log = run({"a": [belts(STEADY, outage_s=(100, 220))], "b": [other]}, 470)

    assert changes(log, "device_lost", "a") == [("raised", 101), ("cleared", 229)]
    assert [state for state, _ in changes(log, "signal_lost", "a")] == ["raised", "cleared"]
    assert [window.state for window in log.of("window", "a")] == ["unknown", "unknown"]
    assert log.of("status", "a")[-1].lost[Role.THORAX] == pytest.approx(25 * 127, abs=10)
    assert log.of("status", "a")[160].breaths_per_min is None
    assert log.alerts("pb") == log.of("alert", "b") == []
    assert [window.state for window in log.of("window", "b")] == ["no_pb", "no_pb"]
    assert min(window.usable for window in log.of("window", "b")) > 0.98


def test_a_link_that_drops_every_half_minute_raises_one_alert_and_is_never_pb():
    device = belts(STEADY)
    device.is_plugged = lambda now_s: now_s % 30 < 27
    log = run({"a": [device]}, 600)
    published = [(alert.state, alert.repeat) for alert in log.alerts("device_lost")]
    assert published == [
        ("raised", 0),
        ("cleared", 0),
        ("raised", 0),
        ("raised", 1),
        ("cleared", 0),
    ]
    assert changes(log, "device_lost")[-1] == ("cleared", 600)
    assert log.alerts("pb") == []
    assert "pb" not in {window.state for window in log.of("window")}


def test_the_watchdog_reconnects_a_silent_device():
    stuck = troubled(
        belts(), lambda out, now_s, firmware: out * (now_s < 20 or firmware.booted_s > 0)
    )
    log = run({"a": [stuck]}, 50)
    assert changes(log, "device_lost") == [("raised", 31), ("cleared", 34)]
    assert log.alerts("device_lost")[0].onset == pytest.approx(20, abs=0.2)
    assert "went silent" in log.alerts("device_lost")[0].message


def test_the_watchdog_notices_one_waveform_stopping_while_another_goes_on():
    def no_ecg(outputs, now_s, firmware):
        return [each for each in outputs if now_s < 20 or each.data[0] != polar.ECG]

    log = run({"a": [troubled(device_on(STEADY, "polar-h10"), no_ecg)]}, 35)
    assert changes(log, "device_lost")[0] == ("raised", 30)


@pytest.mark.parametrize(("first_frame_s", "is_lost"), [(30, False), (1e9, True)])
def test_a_first_frame_is_waited_for(first_frame_s, is_lost):
    def slow(outputs, now_s, firmware):
        return [each for each in outputs if each.source == polar.CONTROL or now_s > first_frame_s]

    log = run({"a": [troubled(device_on(STEADY, "polar-h10"), slow)]}, 70)
    assert bool(log.alerts("device_lost")) == is_lost
    assert log.of("status")[20].devices[0].link == "connecting"
    assert (log.of("status")[-1].hr_bpm is None) == is_lost


def test_a_strap_whose_ecg_never_starts_is_lost_though_its_acceleration_comes():
    def no_ecg(outputs, now_s, firmware):
        return [each for each in outputs if each.data[0] != polar.ECG]

    log = run({"a": [troubled(device_on(STEADY, "polar-h10"), no_ecg)]}, 63)
    assert "it sends no ecg" in log.alerts("device_lost")[0].message


def test_the_wrong_kind_and_the_wrong_rate_are_reported():
    wrong_kind, wrong_rate = device_on(STEADY, "berrymed"), belts()
    connect = Bench(
        {
            (as_zephyr := device_on(STEADY, "zephyr").spec): wrong_kind,
            (too_fast := device_on(STEADY, "lines", "COM2").spec): wrong_rate,
        }
    ).connect
    first, second = virtually(monitored({"a": [as_zephyr], "b": [too_fast]}, connect, 40)).warnings
    assert first.startswith("zephyr:COM1: what it sends is not zephyr data")
    assert second.startswith("lines:COM2: it sends about 25 samples a second, not 50.")


def test_a_burst_after_eight_seconds_loses_nothing():
    log = run({"a": [troubled(belts(), held_back(lambda now_s: 30 < now_s < 38))]}, 100)
    assert log.of("status")[-1].lost[Role.THORAX] == 0
    assert [alert.kind for alert in log.of("alert")] == ["pb", "pb"]
    assert log.of("summary")[0].usable_s > 98


def test_setting_the_clock_back_changes_no_event_and_is_reported():
    def events(shift_s):
        log = run({"a": [belts()]}, 100, wall_error_s=lambda: shift_s * (now_s() > 50))
        return [(m.time, m.event.type, getattr(m.event, "state", 0)) for m in log.messages], log

    (usual, _), (shifted, log) = events(0), events(-3600)
    assert shifted == usual
    assert [warning[:43] for warning in log.warnings] == [
        "the computer's clock was set back by 3600 s"
    ]


@pytest.mark.parametrize("kind", ["lines", "zephyr"])
def test_ten_minutes_of_sleep_are_a_gap_and_no_alert_comes_twice(kind):
    def with_sleep_s():
        return now_s() + 600 * (now_s() > 100.5)

    def deaf_in_sleep(outputs, now_s, firmware):
        return outputs * (sum(len(each.data) for each in outputs) < 5000)

    device = troubled(device_on(PERIODIC, kind), deaf_in_sleep)
    log = run({"a": [device]}, 1200, clock=with_sleep_s)

    main = [alert for alert in log.of("alert", "a") if not alert.signal]
    assert [(alert.kind, alert.state) for alert in main] == [
        *(("pb", "raised"), ("signal_lost", "raised"), ("pb", "cleared")),
        *(("signal_lost", "cleared"), ("pb", "raised"), ("pb", "cleared")),
    ]
    assert len({alert.id for alert in main}) == 3
    assert main[1].message == "No signal while the computer slept or was stopped"
    assert main[2].cleared_by == "signal_lost"
    gap, *reminders, _ = log.alerts("monitoring_gap")
    assert gap.message.startswith("The computer slept or was stopped for 10 min")
    assert [alert.state for alert in reminders] == ["raised"]  # it waits to be acknowledged
    assert log.alerts("pb")[2].onset > 690
    assert [window.start for window in log.of("window")] == list(range(0, 841, 90))
    assert {window.state for window in log.of("window")[:7]} == {"unknown"}
    assert log.of("window")[-1].state == "pb"


def test_a_signal_that_does_not_come_back_after_a_sleep_says_to_check_the_wearer():
    device = belts(STEADY, outage_s=(100.6, 1e9))
    log = run({"a": [device]}, 780, clock=lambda: now_s() + 600 * (now_s() > 100.5))
    first, second, _ = log.alerts("signal_lost")
    assert "the computer slept" in first.message
    assert "check the wearer" in second.message
    assert second.raised_t == pytest.approx(762, abs=3)


def test_the_next_device_serves_a_role_while_the_first_cannot():
    first = device_on(replace(STEADY, spo2=90), "berrymed", outage_s=(20, 45))
    second = device_on(replace(STEADY, spo2=70), "oximeter")
    statuses = run({"a": [first, second]}, 70).of("status")
    assert [statuses[at].spo2 for at in (15, 35, 65)] == pytest.approx([90, 70, 90], abs=1)


def test_the_oximeters_pulse_stands_in_for_a_lost_ecg():
    strap = device_on(replace(STEADY, hr_bpm=60), "polar-h10", outage_s=(30, 1e9))
    log = run({"a": [strap, device_on(replace(STEADY, hr_bpm=100), "oximeter")]}, 365)
    assert [log.of("status")[at].hr_bpm for at in (25, 60)] == pytest.approx([60, 100], rel=0.1)
    assert log.of("window")[0].features.hr_lf > 0


@pytest.mark.parametrize("kind", ["zephyr", "bitalino", "nonin", "o2ring", "polar-h10"])
@pytest.mark.parametrize("percent", [10, 50])
def test_a_low_battery_alerts_however_the_device_reports_it(kind, percent):
    log = run({"a": [device_on(STEADY, kind, battery_percent=percent)]}, 8)
    alerted = {alert.device for alert in log.alerts("low_battery")}
    device = log.of("status")[0].devices[0].device
    assert alerted == ({device} if percent == 10 else set())


def test_a_battery_that_hovers_at_the_limit_alerts_once_until_it_is_changed():
    def drain(outputs, now_s, firmware):
        firmware.battery_percent = 90 if now_s > 100 else 19 + 4 * (now_s % 20 < 10)
        return outputs

    log = run({"a": [troubled(device_on(STEADY, "o2ring"), drain)]}, 200)
    assert changes(log, "low_battery") == [("raised", 14), ("cleared", 162)]


def test_a_battery_that_runs_further_down_is_raised_again():
    def drain(outputs, now_s, firmware):
        firmware.battery_percent = 19 if now_s < 20 else 9
        return outputs

    log = run({"a": [troubled(device_on(STEADY, "o2ring"), drain)]}, 40)
    first, second, _ = log.alerts("low_battery")
    assert (second.id, second.state) == (first.id, "raised")
    assert "at 9 %" in second.message


def test_a_fault_in_one_protocol_only_loses_that_device(monkeypatch):
    monkeypatch.setattr(polar, "parse_frame", lambda *_: 1 / 0)
    log = run({"a": [device_on(STEADY, "polar-h10")], "b": [belts()]}, 20)
    assert "ZeroDivisionError" in log.alerts("device_lost", "a")[0].message
    assert log.of("summary", "b")[0].usable_s > 18


def test_a_failing_output_still_stops_every_device():
    class Broken:
        def publish(self, message):
            if now_s() > 5:
                raise BrokenPipeError

    booted, device = [], device_on(STEADY, "bitalino")
    troubled(device, lambda outputs, now_s, firmware: booted.append(firmware) or outputs)
    with pytest.raises(BrokenPipeError):
        run({"a": [device]}, 20, outputs=lambda monitor: [Broken()])
    assert booted[-1].samplers == {}
