"""The command line: `demo` and `replay`, bad input, and how a run ends."""

import os
import shutil
import signal
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest

from replay_data import DEMO
from tests.support import PBWATCH, pbwatch, strict_json, times, tone

STEADY = DEMO.with_name("simulated-steady.edf")
COMMON = {"schema", "type", "station", "subject", "seq", "replay", "time"}
FIELDS = {
    "window": "start end state score basis reason usable cycle_s depth breaths_per_min hr_bpm spo2 "
    "features ve_l_min borne_out_by",
    "alert": "id kind state priority t onset message device signal repeat raised_t cleared_by",
    "summary": "duration_s usable_s pb_s pb_cycles pb_cycles_strict pbi odi4 score episodes "
    "version settings criteria spo2 spo2_lowest hr_bpm bases",
}
FEATURES = (
    "ve_fp_hz ve_p ve_slope ve_apen ve_sampen hr_vlf hr_lf hr_hf hr_apen hr_sampen "
    "coh_vlf coh_lf coh_hf coh_at_fp"
)


def test_json_has_the_fixed_fields_in_a_rising_sequence(cli):
    status, out, error = cli("demo", "--json", "--altitude", 5300)
    events = strict_json(out)

    assert (status, error) == (0, "")
    assert [e["type"] for e in events if e["type"] != "window"] == ["alert", "alert", "summary"]
    assert [e["seq"] for e in events] == sorted({e["seq"] for e in events})
    for event in events:
        assert set(event) == COMMON | set(FIELDS[event["type"]].split())
        assert (event["schema"], event["replay"], event["time"]) == (1, True, None)
    assert list(events[1]["features"]) == FEATURES.split()
    assert events[-1]["settings"]["altitude_m"] == 5300


def test_a_recording_with_a_clock_dates_its_events_and_missing_values_are_null(cli, tmp_path):
    path = tmp_path / "belt.csv"
    rows = zip(1_700_000_000 + times(360, 10), tone(360, rate_hz=10), strict=True)
    path.write_text("time,resp\n" + "".join(f"{t:.1f},{value}\n" for t, value in rows))
    window, summary = strict_json(cli("replay", path, "--json")[1])

    assert datetime.fromisoformat(window["time"]).timestamp() == 1_700_000_360
    assert window["subject"] == "belt"
    assert window["state"] == "no_pb"
    assert window["hr_bpm"] is None
    assert window["features"]["coh_lf"] is None
    assert summary["odi4"] is None


def test_an_alerts_id_is_the_same_in_every_replay_and_differs_by_subject(cli, tmp_path):
    def first_id(path, subject, *options):
        events = strict_json(cli("replay", path, "--json", "--subject", subject, *options)[1])
        return events[0]["id"]

    moved = shutil.copy(DEMO, tmp_path / "moved.edf")
    assert first_id(DEMO, "a") == first_id(moved, "a", "--speed", 5000) != first_id(DEMO, "b")


def test_several_files_are_several_wearers_even_with_one_name(cli):
    events = strict_json(cli("replay", DEMO, STEADY, STEADY, "--json")[1])
    episodes = {e["subject"]: len(e["episodes"]) for e in events if e["type"] == "summary"}
    assert episodes == {"simulated-altitude": 1, "simulated-steady": 0, "simulated-steady-2": 0}


def test_a_pipe_gets_plain_lines_and_names_stay_text(cli):
    _, out, _ = cli("replay", DEMO, "--subject", "[red]Zoë\x1b[2J")
    assert "[red]Zoë\\x1b[2J  ALERT (low): Periodic breathing, 21 s cycle" in out
    assert "in 1 episode" in out
    assert "\x1b" not in out


def test_a_recording_too_short_to_judge_is_not_called_free_of_pb(cli, tmp_path):
    cli("simulate", tmp_path / "short.edf", "--duration", 60)
    assert "unknown: no 6-minute window" in cli("replay", tmp_path / "short.edf")[1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "COMMAND"),
        (["replay"], "FILE"),
        (["replay", "absent.edf"], "no such file"),
        (["replay", "empty.edf"], "is empty"),
        (["replay", "cut.edf"], "cut off"),
        (["replay", "."], "folder"),
        (["replay", "no-rate.csv"], "--rate"),
        (["replay", DEMO, "--channel", "flow=Nose"], "'Thorax'"),
        (["replay", DEMO, "--channel", "nose=1"], "not a role"),
        (["replay", DEMO, "--channel", "flow"], "ROLE=NAME"),
        (["replay", DEMO, "--channel", "flow=1", "--channel", "flow=2"], "two channels"),
        (["replay", DEMO, "--speed", "0"], "positive"),
        (["replay", DEMO, "--rate", "nan"], "not a number"),
        (["replay", DEMO, "--subject", " "], "a name needs"),
        (["demo", "--mqtt", "http://me:secret@127.0.0.1"], "mqtt://HOST"),
        (["demo", "--mqtt-prefix", "a/#"], "prefix"),
        (["simulate", "night.csv"], ".edf"),
        (["simulate", "nowhere/night.edf", "--duration", "10"], "cannot be written"),
        (["simulate", "night.edf", "--scenario", "steady", "--cycle", "20"], "no episodes"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.edf").touch()
    (tmp_path / "cut.edf").write_bytes(DEMO.read_bytes()[:700])
    (tmp_path / "no-rate.csv").write_text("flow\n1\n2\n")

    status, out, error = cli(*arguments)

    assert (status, out) == (2, "")
    assert error.count("\n") == 1, error
    assert words in error
    assert "secret" not in error


def test_an_unreadable_file_names_the_cause(cli, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("pathlib.Path.open", refuse)  # root may read any real file
    status, _, error = cli("replay", DEMO)
    assert status == 2
    assert "(Permission denied). Check its permissions" in error


def test_a_fault_late_in_a_file_keeps_what_came_before(cli, tmp_path):
    rows = "".join(f"{n / 25},{value}\n" for n, value in enumerate(tone(1500)))
    (tmp_path / "night.csv").write_text(f"time,flow\n{rows}" + "9e9,0\n" * 9)
    status, out, error = cli("replay", tmp_path / "night.csv", "--json")
    assert status == 2
    assert "line 37502 jumps ahead" in error
    assert strict_json(out)[-1]["duration_s"] == pytest.approx(1500, abs=0.05)


def test_on_several_cores_a_replay_gives_the_same_lines(cli, monkeypatch, tmp_path):
    rows = "".join(f"{n / 25},{value}\n" for n, value in enumerate(tone(500)))
    (table := tmp_path / "night.csv").write_text(f"time,flow\n{rows}501,oops\n")
    monkeypatch.setattr("streamer._cli.play.cores", lambda: 2)
    on_one = cli("replay", DEMO, table, "--json")
    monkeypatch.setattr("streamer._cli.play._SHORTEST_PARALLEL_S", 0)
    monkeypatch.setattr("streamer._station.replay.Replay.run", None)
    assert cli("replay", DEMO, table, "--json") == on_one
    assert "'oops'" in on_one[2]


def test_a_missing_extra_gives_the_command_that_installs_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "amqtt.broker", None)
    status, _, error = cli("demo", "--mqtt", "local")
    assert status == 2
    assert '-m pip install "amqtt' in error


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_still_gives_the_summary():
    command = [*PBWATCH, "demo", "--json", "--speed", "60"]
    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True) as process:
        first = process.stdout.readline()
        process.send_signal(signal.SIGINT)
        rest, error = process.communicate(timeout=60)
    raised, *_, cleared, summary = strict_json(first + rest)

    assert (process.returncode, error) == (0, "")
    assert (cleared["id"], cleared["state"]) == (raised["id"], "cleared")
    assert raised["t"] - 3 < summary["duration_s"] < 1200
    assert len(summary["episodes"]) == 1


def test_a_reader_that_leaves_early_causes_no_traceback():
    command = [*PBWATCH, "replay", DEMO.with_name("simulated-heart-failure.edf"), "--json"]
    with subprocess.Popen(command, stdout=-1, stderr=-1) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_named():
    with Path("/dev/full").open("w") as full:
        result = subprocess.run([*PBWATCH, "demo", "--json"], stdout=full, stderr=-1, text=True)
    assert result.returncode == 1
    assert result.stderr.count("\n") == 1, result.stderr
    assert "the disk is full" in result.stderr


def test_help_loads_nothing_heavy():
    result = pbwatch("--help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    assert "replay" in result.stdout
    assert "argparse" in result.stderr
    assert [name for name in ("numba", "scipy", "numpy") if name in result.stderr] == []


def test_the_commands_that_can_write_a_report_do_not_load_matplotlib_by_themselves():
    code = "import sys, streamer._cli.analyze, streamer._cli.cohort; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "streamer._analysis" in loaded
    assert "matplotlib" not in loaded


def test_thresholds_from_the_command_line_are_used(cli):
    options = ["--threshold", "pulse_bpm=50", "--threshold", "high_for_s=60"]
    _, out, _ = cli("replay", DEMO, "--json", *options)
    *events, summary = strict_json(out)
    assert summary["settings"]["thresholds"]["pulse_bpm"] == 50
    assert "high_pulse" in {event.get("kind") for event in events}


@pytest.mark.parametrize(
    ("option", "told"),
    [
        ("pulse_bpm", "is not NAME=NUMBER"),
        ("pulse=120", "'pulse' is no threshold"),
        ("pause_s=5", "pause_s must be from 10 to 170"),
    ],
)
def test_a_wrong_threshold_is_refused(cli, option, told):
    status, _, error = cli("replay", DEMO, "--json", "--threshold", option)
    assert status == 2
    assert told in error
