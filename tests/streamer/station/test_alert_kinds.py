"""The enum, the table and the schema name the same kinds of alert."""

import dataclasses
import json

from streamer._alarms import About, AlertBook, kind_info
from streamer._alarms.kinds import KINDS
from streamer._messages import MonitoringGap, explained
from streamer._signals import Vitals
from streamer.events import AlertKind
from tests.support import SCHEMA


def test_every_kind_has_a_row():
    assert list(KINDS) == list(AlertKind)


def test_the_schema_lists_every_kind_that_is_published():
    listed = json.loads(SCHEMA.read_bytes())["$defs"]["alert"]["properties"]["kind"]["examples"]
    assert listed == [kind for kind in AlertKind if KINDS[kind].about is not About.SUBSCRIBER]


def test_every_vital_sign_that_a_reminder_quotes_exists():
    quoted = {info.vital_sign.field for info in KINDS.values() if info.vital_sign}
    assert quoted
    assert quoted <= {field.name for field in dataclasses.fields(Vitals)}


def test_a_kind_from_a_newer_station_is_shown_by_its_name_and_ranked_last():
    info = kind_info("high_fever")
    assert info.words == "high fever"
    assert info.about is About.EQUIPMENT
    assert info.rank == max(each.rank for each in KINDS.values())


def test_a_gap_explains_only_the_losses_that_began_in_it():
    book = AlertBook("run", "a")
    for kind in AlertKind:
        book.open_alert(kind, 100, "")
    alerts = book.take_changes()
    reworded = [
        alert.kind for alert in alerts if explained(alert, [MonitoringGap(90, 700)]).message
    ]
    assert reworded == ["signal_lost", "device_lost"]
    assert [explained(alert, [MonitoringGap(200, 700)]) for alert in alerts] == alerts
