"""What a subscriber makes of stations that end, restart, change their clocks or share a name."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from devices import Channel, Chunk, Role
from streamer._alarms.book import AlertBook
from streamer._inspection import InspectablePipeline
from streamer._messages.message import Status
from streamer._messages.subject import Subject
from streamer._station.station import Station, Wearer
from streamer._text import time_of_day
from streamer.events import AlertKind
from tests.streamer.station.test_subscribe import Tent
from tests.streamer.view.test_view import render


class OximeterRun:
    """One run of a live station, whose one wearer has an oximeter, at 3,500 m."""

    def __init__(self, start, outputs=(), first_seq=1, name="Pemba"):
        self.sent, self.now_s = [], 0
        self.station = Station("base", outputs or [self], replay=False, first_seq=first_seq)
        pipeline = InspectablePipeline(
            [Channel(Role.SPO2, 1)], recording_id=str(start), altitude_m=3500
        )
        self.wearer = Wearer(name, pipeline, start, is_live=True)
        self.own = Subject("base", start, is_live=True)

    def publish(self, message):
        self.sent.append(message)

    def play(self, spo2, seconds):
        """Returns the messages that have been sent since the last call."""
        times_s = range(self.now_s, self.now_s + seconds)
        self.now_s += seconds
        self.station.remind(self.now_s)
        self.station.push(self.wearer, [Chunk(Role.SPO2, times_s, [spo2] * seconds, self.now_s)])
        vitals = vars(self.wearer.pipeline.vitals())
        status = Status(
            t=self.now_s, devices=(), received={}, lost={}, limits=self.wearer.limits, **vitals
        )
        self.station.report(self.wearer, status)
        return self.take()

    def end(self):
        self.station.finish(self.wearer)
        return self.take()

    def take(self):
        sent, self.sent = self.sent, []
        return sent


def ago(**time):
    return datetime.now(UTC) - timedelta(**time)


def look(tent, later_s=0):
    tent.now_s += later_s
    tent.camp.watch(None)
    return render(tent.screen, 100)


def ringing(tent):
    owners = *tent.camp.wearers, *tent.camp.stations
    return [alert.kind for owner in owners for alert in owner.ringing]


def states(messages):
    return [message for message in messages if message.event.type == "state"]


@pytest.mark.parametrize("hears_the_clearing", [True, False])
def test_an_alert_that_ends_with_monitoring_rings_on_until_it_is_acknowledged(hears_the_clearing):
    tent, run = Tent(), OximeterRun(ago(seconds=100))
    tent.hear(run.play(60, 100))
    tent.hear(run.end() if hears_the_clearing else states(run.end())[-1:])
    assert "HIGH  Pemba: Monitoring ended before recovery: SpO2 is 60 %" in look(tent, 30)
    assert tent.screen.should_ring()
    tent.screen.press("a")
    assert ringing(tent) == []


def test_an_acknowledgement_from_another_tent_answers_an_ended_alert_unless_it_is_retained():
    tent, run = Tent(), OximeterRun(ago(seconds=100))
    tent.hear(run.play(60, 100) + run.end())
    (alert,) = tent.camp.wearers[0].ringing
    for is_retained, left in ((True, ["low_spo2"]), (False, [])):
        tent.camp.hear("pbwatch/Pemba/ack", b'{"id": "%s"}' % alert.id.encode(), is_retained)
        assert ringing(tent) == left


def test_a_high_alert_that_passed_unanswered_outlasts_the_end_of_its_station():
    tent, run = Tent(), OximeterRun(ago(seconds=700))
    tent.hear(run.play(60, 100) + run.play(85, 600) + run.end())
    assert "It passed unanswered" in look(tent)


def test_with_the_station_gone_a_stops_the_bell_here_for_ten_minutes():
    tent = Tent()
    tent.hear(OximeterRun(ago(seconds=100)).play(60, 100))
    look(tent, 20), tent.screen.press("a")
    assert "but the station cannot hear it: low spo2" in tent.screen._controls.notice
    assert ringing(tent) == ["station_lost"]
    look(tent, 600)
    assert ringing(tent) == ["low_spo2", "station_lost"]
    assert "HIGH  Pemba: as of " in look(tent)


def test_a_dead_stations_alert_does_not_ring_again_once_a_spare_laptop_has_the_wearer():
    tent, spare = Tent(), OximeterRun(ago(seconds=1))
    tent.hear(OximeterRun(ago(seconds=100)).play(60, 100))
    look(tent, 20), tent.screen.press("a")
    tent.now_s += 700
    tent.hear(spare.play(92, 1), station="spare")
    look(tent)
    assert ringing(tent) == ["station_lost"]
    assert [wearer.subject for wearer in tent.camp.wearers] == ["Pemba at base", "Pemba"]


def test_an_alarm_rings_again_when_its_station_shows_that_the_answer_was_lost():
    tent, run = Tent(), OximeterRun(ago(seconds=100))
    tent.hear(run.play(60, 100))
    look(tent), tent.screen.press("a")
    assert ringing(tent) == []
    tent.now_s += 60
    tent.hear(run.play(60, 60))
    assert ringing(tent) == ["low_spo2"]


@pytest.mark.parametrize("ends_well", [True, False])
def test_the_death_of_a_station_rings_after_a_namesake_has_come_and_gone(ends_well):
    tent, real, second = Tent(), OximeterRun(ago(seconds=100)), OximeterRun(ago(seconds=1))
    for run in (real, second, real, second):
        tent.hear(run.play(85, 1)), look(tent, 1)
    tent.hear(second.end() if ends_well else [])
    for _ in range(10):
        tent.hear(real.play(85, 10)), look(tent, 10)
    assert ringing(tent) == ([] if ends_well else ["station_lost"])
    tent.screen.press("a")
    assert ringing(tent) == []
    look(tent, 20)
    assert ringing(tent) == ["station_lost"]


@pytest.mark.parametrize("clock_error_h", [0, -1, 1])
def test_order_and_times_survive_a_restart_and_a_clock_that_was_changed(clock_error_h):
    tent, first = Tent(), OximeterRun(ago(seconds=1000), first_seq=10**6)
    tent.hear(first.play(85, 900) + (told := first.play(60, 100)))
    raised_at = [message.time for message in told if message.event.type == "alert"][-1]
    look(tent, 10)
    second = OximeterRun(ago(seconds=100, hours=-clock_error_h), first_seq=1)
    tent.hear(second.play(50, 100))
    text = look(tent)

    (wearer,) = tent.camp.wearers
    assert (wearer.subject, wearer.staleness, wearer.vitals.spo2) == ("Pemba", None, 50)
    assert f"{time_of_day(raised_at)} UNANSWERED (high): Monitoring ended" in text
    (present,) = wearer.alerts.values()
    late = wearer.instant(present.t, present) - ago(seconds=100 - present.t)
    assert abs(late) < timedelta(seconds=5)


@pytest.mark.parametrize(("hours", "is_shown"), [(0.1, True), (2, False)])
def test_a_wearer_who_ended_earlier_never_alarms_and_in_time_disappears(hours, is_shown):
    tent, run = Tent(), OximeterRun(ago(hours=hours))
    run.play(60, 100)
    tent.hear(states(run.end())[-1:], is_retained=True)
    tent.camp.hear("pbwatch/_station/base", b"offline", True)
    assert ("ENDED" in look(tent, 100)) == is_shown
    assert "offline" not in look(tent)
    assert ringing(tent) == []
    assert "Pemba" not in look(tent, 3600)


@pytest.mark.parametrize(("hours", "alarms"), [(6, ["low_spo2", "station_lost"]), (30, [])])
def test_a_station_that_died_in_the_night_alarms_and_one_of_another_day_does_not(hours, alarms):
    tent = Tent()
    tent.hear(states(OximeterRun(ago(hours=hours)).play(60, 100))[-1:], is_retained=True)
    tent.camp.hear("pbwatch/_station/base", b"offline", True)
    look(tent, 10)
    assert ringing(tent) == alarms


@pytest.mark.parametrize("name", ["Pemba", "Dawa"])
def test_a_station_that_starts_again_does_not_revive_the_alarms_of_another_day(name):
    tent, old, book = Tent(), OximeterRun(ago(days=30)), AlertBook("run", "base")
    old.play(60, 100), book.open_alert(AlertKind.STORAGE, 0, "The disk is full")
    old.station.announce(old.own, book.take_changes())
    tent.hear(states(old.take()), is_retained=True)
    new = OximeterRun(ago(seconds=1), name=name)
    for _ in range(8):
        tent.hear(new.play(85, 10)), look(tent, 10)
        tent.camp.hear("pbwatch/Pemba/state", b"")
        assert ringing(tent) == []
        assert [wearer.subject for wearer in tent.camp.wearers] == [name]


def test_a_live_station_whose_clock_is_days_behind_is_neither_stale_nor_forgotten():
    tent, run = Tent(), OximeterRun(ago(days=400))
    tent.hear(states(run.play(60, 100))[-1:], is_retained=True)
    look(tent, 1)
    tent.hear(run.play(60, 1))
    assert "LOW SpO2" in look(tent)
    assert ringing(tent) == ["low_spo2"]


def test_a_state_that_its_station_removes_is_forgotten():
    tent = Tent()
    tent.hear(states(OximeterRun(ago(seconds=100)).play(85, 100))[-1:], is_retained=True)
    tent.camp.hear("pbwatch/Pemba/state", b"")
    assert (tent.camp.wearers, tent.camp.ignored) == ([], 0)


def test_two_computers_of_one_name_are_reported_and_neither_hides_the_others_alarm():
    tent, ill, well = Tent(), OximeterRun(ago(seconds=100)), OximeterRun(ago(seconds=1))
    tent.hear(ill.play(60, 100))
    for _ in range(5):
        for run, spo2 in ((well, 85), (ill, 60)):
            look(tent, 0.5)
            tent.hear(run.play(spo2, 1))
    assert "Two computers monitor as the station base" in look(tent)
    assert [wearer.subject for wearer in tent.camp.wearers] == ["Pemba", "Pemba at base"]
    assert ringing(tent) == ["low_spo2", "station_conflict"]
    assert not tent.camp.wearers[0].unresolved


def test_a_latecomer_learns_of_the_stations_own_alert_from_a_retained_state():
    tent, run, book = Tent(), OximeterRun(ago(seconds=10)), AlertBook("run", "base")
    run.play(85, 10)
    book.open_alert(AlertKind.STORAGE, 0, "The disk is full")
    run.station.announce(run.own, book.take_changes())
    tent.hear(states(run.take()), is_retained=True)
    assert "MEDIUM  base: The disk is full" in look(tent)


def test_a_replays_alarm_can_be_acknowledged_though_its_station_takes_no_answer():
    tent, run = Tent(), OximeterRun(ago(seconds=100))
    tent.hear(run.play(60, 100), replay=True)
    look(tent), tent.screen.press("a")
    tent.hear([replace(message, replay=True) for message in run.play(60, 120)])
    look(tent)
    assert ringing(tent) == []
