"""With only a signal that follows breathing, no output says simply "no PB"."""

from types import SimpleNamespace

import numpy as np
import pytest

from devices import open_recording
from streamer._inspection import InspectablePipeline
from streamer._messages import State, decode_message
from streamer._station.remote.run import Run
from streamer._station.remote.wearer import RemoteWearer
from streamer._station.station import Station, Wearer
from streamer._view.headline import headline
from tests.recordings import flowed
from tests.streamer.view.test_view import STEADY, render, screen_at
from tests.support import times, tone


def write_table(path, columns, rate_hz=1):
    rows = np.column_stack([times(900, rate_hz), *columns.values()])
    np.savetxt(path, rows, "%.3f", ",", header=",".join(["time_s", *columns]), comments="")
    return path


def wandering(level, rate_hz=1):
    return np.repeat(level + np.random.default_rng(0).normal(0, 0.4, 900).round(), rate_hz)


@pytest.mark.parametrize(("role", "level", "name"), [("hr", 60, "the pulse"), ("spo2", 95, "SpO2")])
def test_each_output_names_the_signal(cli, tmp_path, role, level, name):
    path, report = write_table(tmp_path / "a.csv", {role: wandering(level)}), tmp_path / "a.html"
    words = f"no PB seen in {name}"
    assert cli("replay", path)[1].count(words) == 8  # seven windows, and the summary
    assert words in cli("analyze", path, "--report", report)[1]
    assert f"No PB seen in {name}" in report.read_text(encoding="utf-8")
    assert words in render(screen_at(500, {"a": path}))
    team = render(screen_at(500, {"a": path, "b": STEADY}))
    assert f"no PB seen: {name.removeprefix('the ')}" in team


def test_a_belt_that_is_lost_halfway_is_not_spoken_for(cli, tmp_path):
    belt = np.where(times(900, 10) < 450, tone(900, rate_hz=10), np.nan)
    path = write_table(tmp_path / "a.csv", {"thorax": belt, "hr": wandering(60, 10)}, 10)
    out = cli("replay", path)[1]
    assert "no PB, score" in out
    assert "no PB seen in the pulse, nor in the breathing, which was there only part" in flowed(out)


def test_a_subscriber_who_has_only_the_state_is_told_the_signal(tmp_path):
    recording = open_recording(write_table(tmp_path / "a.csv", {"hr": wandering(60)}))
    sent = []
    station = Station("test", [SimpleNamespace(publish=sent.append)], replay=True)
    station.push(Wearer("a", InspectablePipeline(recording.channels), None), recording.read(500))
    state = [message for message in sent if isinstance(message.event, State)][-1]

    remote = RemoteWearer("a", Run("test", None, is_live=False), lambda: 0.0)
    remote.handle(decode_message(state.to_json()), is_retained=True)
    assert headline(remote, None).words == "no PB seen in the pulse"
