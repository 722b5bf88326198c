"""The view of a replay: its words, its size and its plots."""

import io

import numpy as np
import pytest
from rich.cells import cell_len
from rich.console import Console

from devices import Chunk, open_recording
from replay_data import DEMO
from streamer._inspection import InspectablePipeline
from streamer._station.replay import Play, Replay
from streamer._station.station import Station, Wearer
from streamer._view.night_strip import night_strip
from streamer._view.plots import ASCII, UNICODE, line_plot
from streamer._view.screen import Screen
from streamer.events import Verdict

STEADY = DEMO.with_name("simulated-steady.edf")


def screen_at(position_s, paths=None, lose_signal_for_s=0):
    plays = []
    for subject, path in (paths or {"tent-1": DEMO}).items():
        recording = open_recording(path)
        plays.append(
            Play(Wearer(subject, InspectablePipeline(recording.channels), None), recording)
        )
    screen = Screen(Replay(plays, 40, lambda: False))
    station = Station("test", [], replay=True)
    for wearer, recording in ((play.wearer, play.recording) for play in plays):
        station.push(wearer, recording.read(position_s))
        end_s = recording.position_s + lose_signal_for_s
        station.push(wearer, [Chunk(each.role, [], [], end_s) for each in recording.channels])
    return screen


def render(screen, width=80, height=24, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    console = Console(file=file, width=width, height=height, legacy_windows=False)
    console.print(screen.frame(console.options))
    file.seek(0)
    return file.read()


def test_everything_can_be_read_in_80_by_24_without_colour():
    text = render(screen_at(500))
    for words in (
        *("0:08:20 of 0:20:00", "tent-1", "PERIODIC BREATHING", "21 s cycle"),
        *("Breathing", "VE", "Pulse", "SpO2", "VE spectrum", "So far     ▆▆▆"),
        *("ALERT (low): Periodic breathing", "not a medical device"),
    ):
        assert words in text


@pytest.mark.parametrize("size", [(80, 24), (200, 60), (120, 30), (60, 20), (20, 5)])
@pytest.mark.parametrize("position_s", [0, 3, 500])
def test_the_screen_is_filled_and_never_overrun(size, position_s):
    lines = render(screen_at(position_s), *size).splitlines()
    assert len(lines) == size[1]
    assert max(map(cell_len, lines)) == size[0]


def test_a_terminal_without_unicode_gets_ascii():
    assert "So far     ###" in render(screen_at(500), encoding="ascii")


@pytest.mark.parametrize(
    ("position_s", "lost_s", "words"),
    [
        (60, 0, "NO VERDICT YET"),
        (800, 0, "PERIODIC BREATHING"),
        (950, 0, "RECENT PB"),
        (1150, 0, "NO PB"),
        (1100, 60, "NO SIGNAL"),
    ],
)
def test_each_state_has_its_words(position_s, lost_s, words):
    assert words in render(screen_at(position_s, lose_signal_for_s=lost_s)).splitlines()[2]


def test_a_lost_sensor_shows_no_stale_value():
    text = render(screen_at(1100, lose_signal_for_s=40))
    assert sum(line.startswith("-- ") for line in text.splitlines()) == 3


def test_a_team_lists_the_most_pressing_first_and_names_stay_text():
    lines = render(screen_at(400, {"Calm": STEADY, "[b]\x1b:zap:": DEMO})).splitlines()
    assert lines[2].split()[:3] == [">[b]\\x1b:zap:", "PERIODIC", "BREATHING"]
    assert lines[3].split()[:3] == ["Calm", "NO", "PB"]


def test_a_gap_in_a_trace_is_blank():
    values = np.r_[np.zeros(40), np.full(40, np.nan), np.ones(40)]
    assert line_plot(values, (0, 1), 6, 2, UNICODE) == ["    ⠉⠉", "⣀⣀⡀   "]


def test_a_brief_episode_survives_in_the_strip_of_a_long_night():
    verdicts = [Verdict.NO_PB] * 100 + [Verdict.PB] + [Verdict.NO_PB] * 30 + [Verdict.UNKNOWN] * 25
    assert night_strip(verdicts, 28_800, 10, ASCII).plain == "___#?     "


@pytest.mark.parametrize(
    "read",
    [
        lambda pipeline: pipeline.snapshot(60),
        InspectablePipeline.vitals,
        InspectablePipeline.limits,
    ],
)
def test_a_pipeline_refuses_to_be_read_in_the_middle_of_a_push(monkeypatch, read):
    pipeline = InspectablePipeline((recording := open_recording(DEMO)).channels)
    monkeypatch.setattr(pipeline._signals, "advance", lambda *_: read(pipeline))
    with pytest.raises(RuntimeError, match="while it is being pushed"):
        [pipeline.push(chunk) for chunk in recording]
    assert pipeline.limits().spo2_floor == 50  # a push that failed is over too
