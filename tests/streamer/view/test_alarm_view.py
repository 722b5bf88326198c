"""The keys and the screen while alarms ring."""

import io
from datetime import UTC, datetime
from types import SimpleNamespace

import pyte
import pytest
from rich.cells import cell_len
from rich.console import Console
from rich.screen import Screen as FullScreen

from streamer._alarms.book import AlertBook
from streamer._station.station import Station
from streamer._text import terminal_width
from streamer._view.layout import shorten
from streamer._view.screen import Screen
from streamer.events import AlertKind, Priority
from tests.streamer.station.test_subscribe_runs import OximeterRun
from tests.streamer.view.test_view import render
from tests.terminal import Display, in_terminal, needs_posix

PASANG = "पासाङ ल्हामु शेर्पा"


class LiveView:
    """The screen of a live station whose alerts are raised by the test."""

    def __init__(self, *names):
        start, self.stops = datetime.now(UTC), []
        self.runs = {name: OximeterRun(start, name=name) for name in names}
        for run in self.runs.values():
            run.play(85, 60)
        self.own = self.runs[names[0]].own
        self.station = Station("base", [], replay=False)
        wearers = [run.wearer for run in self.runs.values()]
        self.progress = SimpleNamespace(
            wearers=wearers, stations=[self.own], position_s=60, duration_s=3600, speed=None
        )
        self.screen = Screen(
            self.progress,
            "live",
            lambda _, alert: self.station.acknowledge(alert.id, alert.raised_t),
            lambda: self.stops.append(True),
            lambda: self.progress.position_s,
        )
        self.look()

    def raise_alert(self, name, kind, priority=None, message="", device=None):
        owner = self.runs[name].wearer if name in self.runs else self.own
        book = AlertBook("run", name, device=device)
        book.open_alert(AlertKind(kind), 0, message or kind, priority and Priority(priority))
        self.station.announce(owner, book.take_changes())

    def look(self, *keys, after_s=1):
        """Press any keys, each after `after_s`, and return the lines of the screen."""
        for key in keys:
            self.progress.position_s += after_s
            self.screen.press(key)
        return render(self.screen).splitlines()

    def ringing(self):
        return [name for name, run in self.runs.items() if run.wearer.ringing]


@pytest.mark.parametrize("keys", [["enter"], ["enter", "escape"], ["down"], ["?"]])
def test_a_new_alarm_takes_the_cursor_so_that_enter_opens_it_and_a_acknowledges_it(keys):
    view = LiveView("Ann", "Bob", "Cat")
    view.look(*keys)
    view.raise_alert("Cat", "low_spo2", "high")
    _, banner, _, first, *_ = view.look()
    assert banner.startswith("HIGH  Cat: low_spo2")
    assert first.startswith(">Cat")
    assert view.look("enter")[2].startswith("── Cat ")
    assert view.look("a")[-1] == "Acknowledged for Cat: low spo2."
    assert view.ringing() == []


def test_what_rings_is_above_a_worse_alert_that_was_acknowledged_wherever_the_cursor_is():
    view = LiveView("Ann", "Bob", "Cat")
    view.raise_alert("Ann", "long_pause")
    view.look()
    view.look("a")
    view.raise_alert("Cat", "device_lost")
    assert [row[:4] for row in view.look()[3:6]] == [">Cat", " Ann", " Bob"]
    assert view.look("down", "down")[5].startswith(">Bob")
    view.progress.position_s += 30
    assert view.look()[3].startswith(">Cat")
    view.look("down", "down")
    view.look("a")
    assert view.ringing() == []


def test_a_acknowledges_only_what_has_been_on_the_screen():
    view = LiveView("Ann", "Bob", "Cat")
    view.raise_alert("Ann", "device_lost")
    view.raise_alert("Bob", "device_lost")
    view.look()
    view.raise_alert("Ann", "long_pause")
    view.look("a")
    assert [alert.kind for alert in view.runs["Ann"].wearer.ringing] == ["long_pause"]
    assert view.ringing() == ["Ann", "Bob"]


@pytest.mark.parametrize("gaps_s", [[0.15], [0.6, *[0.03] * 60]], ids=["double tap", "held down"])
def test_one_press_of_a_acknowledges_one_wearer(gaps_s):
    view = LiveView("Ann", "Bob", "Cat")
    for name in view.runs:
        view.raise_alert(name, "long_pause")
    view.look()
    view.look("a")
    for gap_s in gaps_s:
        assert view.look("a", after_s=gap_s)[-1].startswith("Another alert is waiting")
    assert view.ringing() == ["Bob", "Cat"]
    view.look("a")
    assert view.ringing() == ["Cat"]


def test_the_stations_own_alarm_is_at_the_top_and_is_acknowledged():
    view = LiveView("Ann", "Bob")
    view.raise_alert("base", "storage", message="The disk is full")
    assert view.look()[1].startswith("MEDIUM  base: The disk is full")
    assert view.look("a")[-1] == "Acknowledged for base: storage."


@pytest.mark.parametrize("names", [["Ann"], ["Ann", "Bob"]])
@pytest.mark.parametrize(
    "key", [*"aAsq?jkx ж", "up", "down", "left", "right", "enter", "escape", "\x1b[5~"]
)
def test_every_key_changes_the_screen(names, key):
    view = LiveView(*names)
    assert view.look()[1:] != view.look(key)[1:]


def test_q_quits_only_when_it_is_pressed_twice_in_a_row():
    view = LiveView("Ann")
    assert "Press q again" in view.look("q")[-1]
    view.look("a", "q")
    view.progress.position_s += 10
    view.look("q")
    assert view.stops == []
    view.look("q")
    assert view.stops == [True]


def test_the_top_line_and_the_state_put_the_most_serious_first_though_it_was_acknowledged():
    view = LiveView("Ann", "Bob", "Cat")
    view.raise_alert("Cat", "low_spo2", "high")
    view.look()
    view.look("a", "s")
    for name in view.runs:
        for kind in ("signal_lost", "device_lost", "low_battery", "pb"):
            view.raise_alert(name, kind, "low" if (name, kind) == ("Ann", "signal_lost") else None)
    lines = view.look()
    assert lines[0].endswith("SILENCED 02:00   1 low spo2  3 signal lost  +9 more")
    assert "LOW SpO2" in next(line for line in lines[3:] if line[1:4] == "Cat")


def test_a_long_address_does_not_crowd_out_an_alerts_text():
    view = LiveView("Ann")
    device = "nonin:/dev/serial/by-id/usb-Nonin_Medical_Inc._3150_5024-if00-port0"
    message = f"{device}: it went silent. Check its range and its battery."
    view.raise_alert("Ann", "device_lost", message=message, device=device)
    assert "\n".join(view.look()).count("nonin: it went silent. Check its range and its") == 2


@pytest.mark.parametrize("names", [["Ann"], ["Ann", "Bob", "Cat"]])
def test_the_altitude_and_the_limits_in_force_are_shown(names):
    view = LiveView(*names)
    for run in view.runs.values():
        run.play(90, 600)
    assert "3500 m; SpO2 limit 77 %, floor 68 %" in "\n".join(view.look())


@pytest.mark.parametrize("width_of", [terminal_width, cell_len], ids=["vowels wide", "narrow"])
@pytest.mark.parametrize("name", [PASANG, PASANG * 3, "र्\u200dयाम्बो", "田部井 淳子" * 3])
def test_a_name_in_any_script_keeps_the_columns_in_line(monkeypatch, width_of, name):
    monkeypatch.setattr(pyte.screens, "wcwidth", width_of)
    view = LiveView(name, "Bob")
    view.raise_alert(name, "low_spo2", "high", message=f"{name} " * 9)
    console = Console(file=io.StringIO(), width=80, height=24, force_terminal=True)
    console.print(FullScreen(view.screen.frame(console.options)), end="")
    pyte.Stream(display := Display(80, 24)).feed(console.file.getvalue().replace("\n", "\r\n"))

    rows = [[display.buffer[y][x].data[:1] or " " for x in range(80)] for y in range(24)]
    title, _, heading, first, second, *_, footer = map("".join, rows)
    assert title.startswith("pbwatch")
    assert footer.startswith("Enter: open")
    assert first.index("LOW SpO2") == second.index("NO VERDICT") == heading.index("State") + 1
    assert "\\u" not in first


def test_a_long_name_is_cut_between_letters():
    assert shorten("Aleksandra Wiśniewska-Kowalczyk", 12) == "Aleksan~czyk"
    assert shorten(PASANG * 3, 13).replace("\xa0", "") == "पासाङ ~शेर्पा"


@needs_posix
def test_in_a_real_terminal_the_keys_work_and_the_terminal_is_left_as_it_was():
    import termios

    with in_terminal("simulate", "--team", 2, "--duration", 100) as terminal:
        # Act on the first frame: the second wearer's outage later changes the order of the rows.
        terminal.until(">simulated-1")
        assert not termios.tcgetattr(terminal.descriptor)[3] & termios.ECHO
        terminal.press("\x1b[B\r")
        terminal.until("zephyr:/simulated/2")
        as_the_shell_sets_it = termios.tcgetattr(terminal.descriptor)
        as_the_shell_sets_it[3] |= termios.ICANON  # as after Ctrl-Z and fg
        termios.tcsetattr(terminal.descriptor, termios.TCSANOW, as_the_shell_sets_it)
        terminal.press("?")
        terminal.until("show or hide this help")
        terminal.press("\x1b")
        terminal.until("Esc: back  a:")
        terminal.press("qq")
        assert terminal.wait() == 0
        assert termios.tcgetattr(terminal.descriptor)[3] & termios.ECHO
