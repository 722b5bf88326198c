"""The team's table, its pages and its keys."""

import functools
import re

import pytest
from rich.cells import cell_len

from devices._simulator.bench import Bench
from streamer._view.keys import key_names
from streamer._view.screen import Screen
from tests.streamer.view.test_view import render
from tests.virtual import PERIODIC, STEADY, device_on, monitored, virtually


@functools.cache
def team():
    """Return the monitor of 34 wearers, frozen at 75 s. Only two have belts, to keep it quick."""
    devices = {f"climber-{n:02}": [device_on(STEADY, "o2ring", f"r{n}")] for n in range(1, 35)}
    devices["climber-20"].append(device_on(PERIODIC, "lines", "COM1"))
    devices["climber-25"].append(device_on(STEADY, "lines", "COM2", outage_s=(5, 99)))
    devices["climber-30"][0].outage_s = (30, 99)
    devices["climber-33"][0].battery_percent = 5
    monitors = []

    class Frozen(Exception):  # noqa: N818
        pass

    class Stopper:
        def publish(self, message):
            if message.event.type == "status" and message.event.t > 75:
                raise Frozen

    def outputs(monitor):
        for session in monitor._sessions:
            session.finish = lambda *_: None
        monitors.append(monitor)
        return [Stopper()]

    connect = Bench({device.spec: device for each in devices.values() for device in each}).connect
    specs = {name: [device.spec for device in each] for name, each in devices.items()}
    with pytest.raises(Frozen):
        virtually(monitored(specs, connect, 1e9, outputs=outputs))
    return monitors[0]


@pytest.fixture
def screen():
    screen = Screen(team(), "live")
    render(screen)
    return screen


def test_34_wearers_fit_80_by_24_with_the_most_urgent_first(screen):
    title, banner, heading, *rows = render(screen).splitlines()
    assert len(set(re.findall(r"climber-\d\d", "".join(rows[:17])))) == 34
    first_four = [[int(w) if w.isdigit() else w for w in row[:40].split()] for row in rows[:4]]
    steady = [pytest.approx(STEADY.hr_bpm, abs=8), pytest.approx(STEADY.spo2, abs=1)]
    breaths = pytest.approx(14, abs=2)  # fewer than the 18 of the scenario, because of its pauses
    assert first_four == [
        [">climber-25", "NO", "SIGNAL", "--", *steady, "LOST"],
        ["climber-30", "NO", "SIGNAL", "--", "--", "--", "LOST"],
        ["climber-20", "PERIODIC", breaths, *steady, "80%"],
        ["climber-33", "WAITING", "--", *steady, "BATT"],
    ]
    assert "2 signal lost  2 device lost  1 PB  1 low battery" in title
    assert banner.startswith("MEDIUM  climber-25: No breathing signal: check the wearer")
    assert heading.split() == ["Wearer", "State", "Br", "HR", "O2", "Kit"] * 2


@pytest.mark.parametrize("size", [(80, 24), (80, 43), (120, 30), (200, 70), (60, 20), (20, 5)])
@pytest.mark.parametrize("keys", [[], ["enter"], ["down"] * 33])
def test_the_screen_is_filled_and_never_overrun(screen, size, keys):
    for key in keys:
        screen.press(key)
    lines = render(screen, *size).splitlines()
    width, height = size
    assert len(lines) == height
    assert max(map(cell_len, lines)) <= width
    if height >= 20:
        assert "q: quit" in lines[-1]


def test_a_key_opens_one_wearer_with_the_remedy_whole_and_another_goes_back(screen):
    screen.press("down")
    screen.press("enter")
    text = render(screen)
    assert "── climber-30 ──" in text
    assert "o2ring:r30  LOST: the simulation has unplugged it for a while." in text
    assert "2 signal lost" in text
    screen.press("escape")
    assert ">climber-30" in render(screen)


def test_a_narrow_screen_pages_and_says_what_it_hides(screen):
    assert "and 22 more, none of them more pressing" in render(screen, 60, 20)
    screen.press("right")
    assert "12 more pressing are on the pages before" in render(screen, 60, 20)


def test_keys_of_terminals_and_of_windows():
    assert key_names("\x1b[A\x1bOB\xe0P\r\x1b[1;5Cj\x1b") == [
        *("up", "down", "down", "enter", "\x1b[1;5C", "j", "escape")
    ]
