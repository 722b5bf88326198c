import functools

import pytest
from rich.cells import cell_len

from devices._simulator.bench import Bench
from streamer._view.keys import key_names
from streamer._view.screen import Screen
from tests.streamer.view.test_view import render
from tests.virtual import PERIODIC, STEADY, device_on, monitored, virtually


@functools.cache
def team():
    """The monitor of 34 wearers, frozen at 75 s. Only two have belts, to keep it quick."""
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
        for post in monitor._posts:
            post.finish = lambda *_: None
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
    assert all(f"climber-{n:02}" in "".join(rows[:17]) for n in range(1, 35))
    assert [row[:40].split() for row in rows[:4]] == [
        [">climber-25", "NO", "SIGNAL", "--", *rows[0].split()[4:6], "LOST"],
        ["climber-30", "NO", "SIGNAL", "--", "--", "--", "LOST"],
        ["climber-20", "PERIODIC", *rows[2].split()[2:5], "80%"],
        ["climber-33", "WAITING", "--", *rows[3].split()[3:5], "BATT"],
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
    assert (len(lines), max(map(cell_len, lines)) <= size[0]) == (size[1], True)
    assert size[1] < 20 or "q: quit" in lines[-1]


def test_a_key_opens_one_wearer_with_the_remedy_whole_and_another_goes_back(screen):
    screen.press("down"), screen.press("enter")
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
