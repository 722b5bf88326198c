"""Acknowledgement, reminders, escalation, latching, the bell and its silence."""

import asyncio
from dataclasses import replace

import pytest

from streamer._messages.subject import Subject
from streamer._station.station_alarms import StationAlarms
from streamer._view.bell import Bell
from streamer._view.screen import Screen
from streamer.events import Alert, AlertKind, AlertState, Priority
from tests.streamer.station.test_monitor import belts, run
from tests.streamer.view.test_view import render
from tests.virtual import STEADY, device_on


def alert_events(log, kind):
    return [
        (alert.state, alert.priority, alert.repeat, round(alert.t / 10) * 10)
        for alert in log.alerts(kind)
    ]


def acknowledging(kind, at_s):
    async def meanwhile(log):
        await asyncio.sleep(at_s)
        for alert_id in ("no such id", *[log.alerts(kind)[0].id] * 2):
            log.station.acknowledge(alert_id)

    return meanwhile


def test_a_lost_signal_that_nobody_acknowledges_escalates_and_reminds_until_acknowledged():
    log = run(
        {"a": [belts(STEADY, outage_s=(20, 330))]}, 370, meanwhile=acknowledging("signal_lost", 300)
    )
    assert alert_events(log, "signal_lost") == [
        ("raised", "medium", 0, 50),
        *(("raised", "high", repeat, t) for repeat, t in ((1, 170), (2, 230), (3, 290))),
        ("acknowledged", "high", 0, 300),
        ("cleared", "medium", 0, 350),
    ]
    assert len({alert.id for alert in log.alerts("signal_lost")}) == 1
    assert alert_events(log, "device_lost")[1:] == [
        ("raised", "medium", 1, 320),
        ("cleared", "medium", 0, 330),
    ]


def test_a_lost_signal_does_not_escalate_while_an_oximeter_shows_that_the_wearer_breathes():
    log = run(
        {"a": [belts(STEADY, outage_s=(20, 999)), device_on(replace(STEADY, spo2=95), "oximeter")]},
        200,
    )
    assert {alert.priority for alert in log.alerts("signal_lost")} == {"medium"}


def test_a_high_alert_latches_until_it_is_acknowledged_though_its_cause_has_passed():
    oximeter = device_on(STEADY, "oximeter")
    oximeter.sensors.oximetry = lambda times_s: [[80 if times_s[0] < 100 else 96, 60]]
    log = run({"a": [oximeter]}, 520, altitude_m=0, meanwhile=acknowledging("low_spo2", 500))
    *raised, acknowledged, cleared = log.alerts("low_spo2")

    assert acknowledged.state == "acknowledged"
    assert cleared.state == "cleared"
    assert cleared.t < 420
    assert "Since then: SpO2 is back" in raised[-1].message
    assert [len(state.alerts) for state in log.of("state") if 420 < state.t < 499][-1] == 1


def test_keys_acknowledge_the_shown_wearer_and_silence_the_bell_visibly():
    shown = []

    async def meanwhile(log):
        screen = Screen(log.monitor, "live", lambda _, alert: log.station.acknowledge(alert.id))
        await asyncio.sleep(8.5)
        render(screen)
        screen.press("a")
        screen.press("s")
        await asyncio.sleep(5)
        shown.append(render(screen))

    team = {name: [device_on(STEADY, "oximeter", name, outage_s=(5, 99))] for name in "ab"}
    log = run(team, 15, meanwhile=meanwhile)
    assert [[alert.state for alert in log.of("alert", name)][1] for name in "ab"] == [
        "acknowledged",
        "cleared",
    ]
    assert "SILENCED 01:55" in shown[0]


def low_oximeter(spo2):
    oximeter = device_on(STEADY, "oximeter")
    oximeter.sensors.oximetry = lambda times_s: [[spo2(times_s[0]), 60]]
    return oximeter


def test_an_acknowledged_high_alert_rings_again_after_ten_minutes_with_its_present_value():
    oximeter = low_oximeter(lambda t: 80 if t < 300 else 83)
    log = run({"a": [oximeter]}, 720, altitude_m=0, meanwhile=acknowledging("low_spo2", 100))
    assert alert_events(log, "low_spo2")[:3] == [
        ("raised", "high", 0, 70),
        ("acknowledged", "high", 0, 100),
        ("raised", "high", 1, 700),
    ]
    assert log.alerts("low_spo2")[2].message.startswith("Now SpO2 83 %")


def test_an_acknowledged_alert_that_worsens_rings_again_and_a_late_ack_does_not_stop_it():
    async def meanwhile(log):
        await asyncio.sleep(100)
        first = log.alerts("low_spo2")[0]
        log.station.acknowledge(first.id, first.raised_t)
        await asyncio.sleep(150)
        log.station.acknowledge(first.id, first.raised_t)

    oximeter = low_oximeter(lambda t: 80 if t < 120 else 74)
    log = run({"a": [oximeter]}, 260, altitude_m=0, meanwhile=meanwhile)
    alerts = log.alerts("low_spo2")
    assert [alert.state for alert in alerts] == ["raised", "acknowledged", "raised", "cleared"]
    assert alerts[2].message.startswith("Worse: SpO2 is 74 %")


def test_an_unacknowledged_high_alert_ends_with_monitoring_and_not_by_recovery():
    log = run(
        {"a": [low_oximeter(lambda t: 80), belts(STEADY, outage_s=(70, 999))]}, 90, altitude_m=0
    )
    endings = {
        alert.kind: alert.cleared_by for alert in log.of("alert") if alert.state == "cleared"
    }
    assert endings == dict.fromkeys(("low_spo2", "device_lost"), "end_of_monitoring")
    assert {alert.cleared_by for alert in log.of("alert") if alert.state != "cleared"} == {None}


def test_an_acknowledged_lost_signal_escalates_when_the_oximeter_goes_too():
    oximeter = device_on(replace(STEADY, spo2=95), "oximeter", outage_s=(200, 999))
    team = {"a": [belts(STEADY, outage_s=(20, 999)), oximeter]}
    log = run(team, 260, meanwhile=acknowledging("signal_lost", 100))
    main = [alert for alert in log.alerts("signal_lost") if not alert.signal]
    assert [(alert.state, alert.priority) for alert in main[:3]] == [
        ("raised", "medium"),
        ("acknowledged", "medium"),
        ("raised", "high"),
    ]
    assert 230 <= main[2].t <= 245


def test_a_disk_that_fills_is_raised_again_each_time():
    station_alarms = StationAlarms("run", "s")
    station_alarms.watch(
        AlertKind.STORAGE, lambda: f"level {level}" if level else None, lambda: level
    )
    published = []
    levels = [1] * 10 + [2, 1] * 5 + [1] * 10 + [2] * 10 + [3] * 10 + [0] * 10
    for second, level in enumerate(levels):  # noqa: B007 - the lambdas read it
        published += [(a.t, a.state, a.message.split(".")[0]) for a in station_alarms.check(second)]
    assert published == [
        (0, "raised", "level 1"),
        (10, "raised", "Worse: level 2"),
        (30, "raised", "Worse: level 2"),
        (40, "raised", "Worse: level 3"),
        (55, "cleared", "The disk is back"),
    ]


def alert(name, priority, kind="x", raised_t=0):
    fields = {"state": AlertState.RAISED, "t": 0, "onset": 0, "message": ""}
    return Alert(id=name, kind=kind, priority=Priority(priority), raised_t=raised_t, **fields)


def rings_s(bell, alerts, start_s, end_s):
    owner = Subject("a", None)
    owner.alerts = {each.id: each for each in alerts}
    return [second for second in range(start_s, end_s) if bell.is_due(owner.ringing, second)]


def test_the_bell_rings_by_priority_until_acknowledged():
    assert rings_s(Bell(), [alert("a", "low")], 0, 70) == []
    assert rings_s(Bell(), [alert("a", "medium")], 0, 70) == [0, 30, 60]
    assert rings_s(Bell(), [alert("a", "high")], 0, 7) == [0, 3, 6]
    acknowledged = replace(alert("a", "high"), state=AlertState.ACKNOWLEDGED)
    assert rings_s(Bell(), [acknowledged], 0, 70) == []


def test_a_silence_ends_by_itself():
    bell, first = Bell(), alert("a", "high")
    bell.is_due([first], 0)
    bell.toggle_silence(1)
    assert rings_s(bell, [replace(first, repeat=1, t=60), alert("b", "medium")], 1, 123) == [121]


@pytest.mark.parametrize(
    "new_alert",
    [alert("c", "high"), alert("a", "high", raised_t=5), alert("c", "medium", AlertKind.LOW_SPO2)],
    ids=["a new high alert", "the same one, worse", "a new one about the wearer"],
)
def test_a_silence_ends_at_something_serious(new_alert):
    bell = Bell()
    bell.is_due([alert("a", "high")], 0)
    bell.toggle_silence(1)
    assert rings_s(bell, [alert("a", "high"), new_alert], 5, 6) == [5]
