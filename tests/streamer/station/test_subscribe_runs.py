"""What a subscriber makes of stations that end, restart, change their clocks or share a name."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from devices import Channel, Chunk, Role
from streamer._alarms.book import AlertBook
from streamer._inspection import InspectablePipeline
from streamer._messages.gaps import MonitoringGap
from streamer._messages.message import Status
from streamer._messages.subject import Subject
from streamer._station.station import Station, Wearer
from streamer._text import time_of_day
from streamer.events import AlertKind
from tests.streamer.station.test_subscribe import Subscriber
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
        """Play this SpO2 for a time, and return the messages sent since the last call."""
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


def look(subscriber, later_s=0):
    """Let time pass at the subscriber, and return its screen."""
    subscriber.now_s += later_s
    subscriber.remote.watch(None)
    return render(subscriber.screen, 100)


def ringing(subscriber):
    owners = *subscriber.remote.wearers, *subscriber.remote.stations
    return [alert.kind for owner in owners for alert in owner.ringing]


def states(messages):
    return [message for message in messages if message.event.type == "state"]


@pytest.mark.parametrize("hears_the_clearing", [True, False])
def test_an_alert_that_ends_with_monitoring_rings_on_until_it_is_acknowledged(hears_the_clearing):
    subscriber, run = Subscriber(), OximeterRun(ago(seconds=100))
    subscriber.receive(run.play(60, 100))
    subscriber.receive(run.end() if hears_the_clearing else states(run.end())[-1:])
    assert "HIGH  Pemba: Monitoring ended before recovery: SpO2 is 60 %" in look(subscriber, 30)
    assert subscriber.screen.should_ring()
    subscriber.screen.press("a")
    assert ringing(subscriber) == []


def test_an_acknowledgement_from_elsewhere_stops_an_ended_alert_unless_it_is_retained():
    subscriber, run = Subscriber(), OximeterRun(ago(seconds=100))
    subscriber.receive(run.play(60, 100) + run.end())
    (alert,) = subscriber.remote.wearers[0].ringing
    for is_retained, left in ((True, ["low_spo2"]), (False, [])):
        subscriber.remote.handle(
            "pbwatch/Pemba/ack", b'{"id": "%s"}' % alert.id.encode(), is_retained
        )
        assert ringing(subscriber) == left


def test_a_high_alert_that_passed_unacknowledged_outlasts_the_end_of_its_station():
    subscriber, run = Subscriber(), OximeterRun(ago(seconds=700))
    subscriber.receive(run.play(60, 100) + run.play(85, 600) + run.end())
    assert "It passed unanswered" in look(subscriber)


def test_with_the_station_gone_a_stops_the_bell_here_for_ten_minutes():
    subscriber = Subscriber()
    subscriber.receive(OximeterRun(ago(seconds=100)).play(60, 100))
    look(subscriber, 20)
    subscriber.screen.press("a")
    assert "but the station cannot hear it: low spo2" in subscriber.screen._controls.notice
    assert ringing(subscriber) == ["station_lost"]
    look(subscriber, 600)
    assert ringing(subscriber) == ["low_spo2", "station_lost"]
    assert "HIGH  Pemba: as of " in look(subscriber)


def test_a_dead_stations_alert_does_not_ring_again_once_a_spare_laptop_has_the_wearer():
    subscriber, spare = Subscriber(), OximeterRun(ago(seconds=1))
    subscriber.receive(OximeterRun(ago(seconds=100)).play(60, 100))
    look(subscriber, 20)
    subscriber.screen.press("a")
    subscriber.now_s += 700
    subscriber.receive(spare.play(92, 1), station="spare")
    look(subscriber)
    assert ringing(subscriber) == ["station_lost"]
    assert [wearer.subject for wearer in subscriber.remote.wearers] == ["Pemba at base", "Pemba"]


def test_an_alarm_rings_again_when_its_station_shows_that_the_ack_was_lost():
    subscriber, run = Subscriber(), OximeterRun(ago(seconds=100))
    subscriber.receive(run.play(60, 100))
    look(subscriber)
    subscriber.screen.press("a")
    assert ringing(subscriber) == []
    subscriber.now_s += 60
    subscriber.receive(run.play(60, 60))
    assert ringing(subscriber) == ["low_spo2"]


@pytest.mark.parametrize("ends_well", [True, False])
def test_the_death_of_a_station_rings_after_another_of_its_name_has_come_and_gone(ends_well):
    subscriber, real, second = (
        Subscriber(),
        OximeterRun(ago(seconds=100)),
        OximeterRun(ago(seconds=1)),
    )
    for run in (real, second, real, second):
        subscriber.receive(run.play(85, 1))
        look(subscriber, 1)
    subscriber.receive(second.end() if ends_well else [])
    for _ in range(10):
        subscriber.receive(real.play(85, 10))
        look(subscriber, 10)
    assert ringing(subscriber) == ([] if ends_well else ["station_lost"])
    subscriber.screen.press("a")
    assert ringing(subscriber) == []
    look(subscriber, 20)
    assert ringing(subscriber) == ["station_lost"]


@pytest.mark.parametrize("clock_error_h", [0, -1, 1])
def test_order_and_times_survive_a_restart_and_a_clock_that_was_changed(clock_error_h):
    subscriber, first = Subscriber(), OximeterRun(ago(seconds=1000), first_seq=10**6)
    subscriber.receive(first.play(85, 900) + (sent := first.play(60, 100)))
    raised_at = [message.time for message in sent if message.event.type == "alert"][-1]
    look(subscriber, 10)
    second = OximeterRun(ago(seconds=100, hours=-clock_error_h), first_seq=1)
    subscriber.receive(second.play(50, 100))
    text = look(subscriber)

    (wearer,) = subscriber.remote.wearers
    assert wearer.subject == "Pemba"
    assert wearer.staleness is None
    assert wearer.vitals.spo2 == 50
    assert f"{time_of_day(raised_at)} UNANSWERED (high): Monitoring ended" in text
    (present,) = wearer.alerts.values()
    late = wearer.instant(present.t, present) - ago(seconds=100 - present.t)
    assert abs(late) < timedelta(seconds=5)


@pytest.mark.parametrize(("hours", "is_shown"), [(0.1, True), (2, False)])
def test_a_wearer_who_ended_earlier_never_alarms_and_in_time_disappears(hours, is_shown):
    subscriber, run = Subscriber(), OximeterRun(ago(hours=hours))
    run.play(60, 100)
    subscriber.receive(states(run.end())[-1:], is_retained=True)
    subscriber.remote.handle("pbwatch/_station/base", b"offline", True)
    assert ("ENDED" in look(subscriber, 100)) == is_shown
    assert "offline" not in look(subscriber)
    assert ringing(subscriber) == []
    assert "Pemba" not in look(subscriber, 3600)


@pytest.mark.parametrize(("hours", "alarms"), [(6, ["low_spo2", "station_lost"]), (30, [])])
def test_a_station_that_died_in_the_night_alarms_and_one_of_another_day_does_not(hours, alarms):
    subscriber = Subscriber()
    subscriber.receive(states(OximeterRun(ago(hours=hours)).play(60, 100))[-1:], is_retained=True)
    subscriber.remote.handle("pbwatch/_station/base", b"offline", True)
    look(subscriber, 10)
    assert ringing(subscriber) == alarms


@pytest.mark.parametrize("name", ["Pemba", "Dawa"])
def test_a_station_that_starts_again_does_not_revive_the_alarms_of_another_day(name):
    subscriber, old, book = Subscriber(), OximeterRun(ago(days=30)), AlertBook("run", "base")
    old.play(60, 100)
    book.open_alert(AlertKind.STORAGE, 0, "The disk is full")
    old.station.announce(old.own, book.take_changes())
    subscriber.receive(states(old.take()), is_retained=True)
    new = OximeterRun(ago(seconds=1), name=name)
    for _ in range(8):
        subscriber.receive(new.play(85, 10))
        look(subscriber, 10)
        subscriber.remote.handle("pbwatch/Pemba/state", b"")
        assert ringing(subscriber) == []
        assert [wearer.subject for wearer in subscriber.remote.wearers] == [name]


def test_a_live_station_whose_clock_is_days_behind_is_neither_stale_nor_forgotten():
    subscriber, run = Subscriber(), OximeterRun(ago(days=400))
    subscriber.receive(states(run.play(60, 100))[-1:], is_retained=True)
    look(subscriber, 1)
    subscriber.receive(run.play(60, 1))
    assert "LOW SpO2" in look(subscriber)
    assert ringing(subscriber) == ["low_spo2"]


def test_a_state_that_its_station_removes_is_forgotten():
    subscriber = Subscriber()
    subscriber.receive(states(OximeterRun(ago(seconds=100)).play(85, 100))[-1:], is_retained=True)
    assert len(subscriber.remote.wearers) == 1
    subscriber.remote.handle("pbwatch/Pemba/state", b"")
    assert subscriber.remote.wearers == []
    assert subscriber.remote.ignored == 0


def test_two_computers_of_one_name_are_reported_and_neither_hides_the_others_alarm():
    subscriber, ill, well = Subscriber(), OximeterRun(ago(seconds=100)), OximeterRun(ago(seconds=1))
    subscriber.receive(ill.play(60, 100))
    for _ in range(5):
        for run, spo2 in ((well, 85), (ill, 60)):
            look(subscriber, 0.5)
            subscriber.receive(run.play(spo2, 1))
    assert "Two computers monitor as the station base" in look(subscriber)
    assert [wearer.subject for wearer in subscriber.remote.wearers] == ["Pemba", "Pemba at base"]
    assert ringing(subscriber) == ["low_spo2", "station_conflict"]
    assert not subscriber.remote.wearers[0].unresolved


def test_a_latecomer_learns_of_the_stations_own_alert_from_a_retained_state():
    subscriber, run, book = Subscriber(), OximeterRun(ago(seconds=10)), AlertBook("run", "base")
    run.play(85, 10)
    book.open_alert(AlertKind.STORAGE, 0, "The disk is full")
    run.station.announce(run.own, book.take_changes())
    subscriber.receive(states(run.take()), is_retained=True)
    assert "MEDIUM  base: The disk is full" in look(subscriber)


def test_a_replays_alarm_can_be_acknowledged_though_its_station_takes_no_ack():
    subscriber, run = Subscriber(), OximeterRun(ago(seconds=100))
    subscriber.receive(run.play(60, 100), replay=True)
    assert ringing(subscriber) == ["low_spo2"]
    look(subscriber)
    subscriber.screen.press("a")
    subscriber.receive([replace(message, replay=True) for message in run.play(60, 120)])
    look(subscriber)
    assert ringing(subscriber) == []


def test_two_stations_with_their_own_names_are_no_conflict_and_a_stale_wearer_is_listed_first():
    subscriber = Subscriber()
    runs = {"base": OximeterRun(ago(seconds=1)), "upper": OximeterRun(ago(seconds=1), name="Dawa")}
    for _ in range(3):
        for station, run in runs.items():
            subscriber.receive(run.play(85, 1), station=station)
            look(subscriber, 0.5)
    assert ringing(subscriber) == []

    subscriber.remote.handle("pbwatch/_station/upper", b"offline")
    look(subscriber)
    assert [wearer.name for wearer in subscriber.screen._controls.wearers] == ["Dawa", "Pemba"]


def test_a_subscribers_own_sleep_rings_until_an_acknowledgement_clears_it():
    subscriber = Subscriber()
    subscriber.remote.own_alarms.note_gap(MonitoringGap(0, 600))
    assert "The computer slept or was stopped for 10 min" in look(subscriber, 600)
    assert ringing(subscriber) == ["monitoring_gap"]
    subscriber.screen.press("a")
    assert subscriber.remote.own_alarms.alerts == {}
