"""Acknowledging, reminding, rising, the bell and its silence."""

import asyncio
from dataclasses import replace

from streamer._view.bell import Bell
from streamer._view.screen import Screen
from streamer.events import Alert, AlertState, Priority
from tests.streamer.test_monitor import belts, run
from tests.streamer.test_view import render
from tests.virtual import STEADY, device_on


def story(log, kind):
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


def test_a_lost_signal_that_nobody_answers_rises_and_reminds_until_acknowledged():
    log = run(
        {"a": [belts(STEADY, outage_s=(20, 330))]}, 370, meanwhile=acknowledging("signal_lost", 300)
    )
    assert story(log, "signal_lost") == [
        ("raised", "medium", 0, 50),
        *(("raised", "high", repeat, t) for repeat, t in ((1, 170), (2, 230), (3, 290))),
        ("acknowledged", "high", 0, 300),
        ("cleared", "medium", 0, 350),
    ]
    assert len({alert.id for alert in log.alerts("signal_lost")}) == 1
    assert story(log, "device_lost")[1:] == [
        ("raised", "medium", 1, 320),
        ("cleared", "medium", 0, 330),
    ]


def test_it_does_not_rise_while_an_oximeter_shows_that_the_wearer_breathes():
    log = run(
        {"a": [belts(STEADY, outage_s=(20, 999)), device_on(replace(STEADY, spo2=95), "oximeter")]},
        200,
    )
    assert {alert.priority for alert in log.alerts("signal_lost")} == {"medium"}


def test_a_high_alert_stays_until_it_is_acknowledged_though_its_cause_has_passed():
    oximeter = device_on(STEADY, "oximeter")
    oximeter.sensors.oximetry = lambda times_s: [[80 if times_s[0] < 100 else 96, 60]]
    log = run({"a": [oximeter]}, 520, altitude_m=0, meanwhile=acknowledging("low_spo2", 500))
    *raised, acknowledged, cleared = log.alerts("low_spo2")

    assert (acknowledged.state, cleared.state, cleared.t < 420) == ("acknowledged", "cleared", True)
    assert "Since then: SpO2 is back" in raised[-1].message
    assert [len(state.alerts) for state in log.of("state") if 420 < state.t < 499][-1] == 1


def test_keys_acknowledge_the_shown_wearer_and_silence_the_bell_visibly():
    shown = []

    async def meanwhile(log):
        screen = Screen(log.monitor, "live", lambda _, alert: log.station.acknowledge(alert.id))
        await asyncio.sleep(8.5)
        render(screen), screen.press("a"), screen.press("s")
        await asyncio.sleep(5)
        shown.append(render(screen))

    team = {name: [device_on(STEADY, "oximeter", name, outage_s=(5, 99))] for name in "ab"}
    log = run(team, 15, meanwhile=meanwhile)
    assert [[alert.state for alert in log.of("alert", name)][1] for name in "ab"] == [
        "acknowledged",
        "cleared",
    ]
    assert "SILENCED 01:55" in shown[0]


def alert(name, priority, state=AlertState.RAISED):
    return Alert(
        id=name, kind="x", state=state, priority=Priority(priority), t=0, onset=0, message=""
    )


def rings_s(bell, alerts, start_s, end_s):
    return [second for second in range(start_s, end_s) if bell.is_due(alerts, second)]


def test_the_bell_rings_by_priority_until_acknowledged():
    assert rings_s(Bell(), [alert("a", "low")], 0, 70) == []
    assert rings_s(Bell(), [alert("a", "medium")], 0, 70) == [0, 30, 60]
    assert rings_s(Bell(), [alert("a", "high")], 0, 7) == [0, 3, 6]
    assert rings_s(Bell(), [alert("a", "high", AlertState.ACKNOWLEDGED)], 0, 70) == []


def test_a_silence_ends_by_itself_and_at_a_new_high_alert():
    bell, first = Bell(), alert("a", "high")
    bell.is_due([first], 0), bell.toggle_silence(1)
    assert rings_s(bell, [first, alert("b", "medium")], 1, 123) == [121]
    bell.toggle_silence(123)
    assert rings_s(bell, [first, alert("c", "high")], 130, 131) == [130]
