"""The serious alerts under the morning table."""

from datetime import UTC, datetime, timedelta

from streamer._alarms.book import AlertBook
from streamer._outputs.alert_log import logged
from streamer._outputs.morning import Morning, morning_table
from streamer._text import terminal_width, time_of_day
from streamer.events import AlertKind, Priority
from tests.streamer.outputs.test_delivery import absent_device


def serious(*mornings):
    return morning_table(mornings).partition("Serious alerts")[2].splitlines()[1:]


def test_each_serious_alert_has_its_time_its_length_and_how_it_ended():
    book, start = AlertBook("run", "a"), datetime.now(UTC) - timedelta(hours=8)
    for now_s, change in (
        (10, lambda: book.open_alert(AlertKind.PB, 0, "")),
        (600, lambda: book.open_alert(AlertKind.LOW_SPO2, 500, "")),
        (900, lambda: book.open_alert(AlertKind.LOW_SPO2, 500, "", Priority.HIGH)),
        (1320, lambda: book.clear(AlertKind.LOW_SPO2, "")),
        (3600, lambda: book.open_alert(AlertKind.HIGH_PULSE, 2700, "")),
        (11_100, lambda: book.finish("")),
    ):
        book.now_s = now_s
        change()
    first, second = (time_of_day(start + timedelta(seconds=each)) for each in (600, 3600))
    lines = serious(Morning("a", None, logged(book.take_changes()), start))
    assert [" ".join(line.split()) for line in lines] == [
        f"a {first} 12 min low spo2 (high)",
        f"a {second} 2 h 05 min high pulse (medium), until monitoring ended",
    ]


def test_a_link_that_fails_all_night_does_not_bury_the_wearers_alerts():
    book = AlertBook("run", "a")
    for place, kind in enumerate([AlertKind.DEVICE_LOST] * 30 + [AlertKind.LOW_SPO2]):
        book.now_s = 100 * place
        book.open_alert(kind, book.now_s, "")
        book.clear(kind, "")
    *listed, rest = serious(Morning("a", None, logged(book.take_changes())))
    assert len(listed) == 8
    assert "low spo2" in listed[-1]
    assert rest.endswith("not listed: 23 device lost")


def test_a_devanagari_name_keeps_the_columns_in_line():
    table = morning_table([Morning(name, None, []) for name in ("पासाङ शेर्पा", "Bob")])
    first, second = table.splitlines()[2:4]
    assert terminal_width("पासाङ शेर्पा") == 10
    assert terminal_width(first) == len(second)


def test_the_monitor_prints_them_when_it_stops(cli):
    _, out, _ = cli("monitor", *absent_device()[:-1], "--duration", 2.5)
    assert "device lost (medium), until monitoring ended" in out.partition("Serious alerts")[2]
