"""Every reader says when a recording is incomplete, and the recorder notes what it drops."""

import asyncio
import csv
import json
import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from devices._simulator.scenario import Scenario
from devices._store import EndRow, Night, NightWriter, database
from devices._store.writer import _SQL
from streamer._outputs import recorder
from streamer._setup.team import Member
from tests.devices.store.test_pbw import record
from tests.recordings import PEMBA, ZOE, altered, copy_of_night, flowed, read_team_samples
from tests.terminal import needs_posix
from tests.virtual import device_on, now_s

CUT_OFF = "DELETE FROM events WHERE rowid >= (SELECT min(rowid) FROM events WHERE type = 'summary')"
BAD_ROWS = "UPDATE samples SET data = x'00' WHERE stream = 1 AND first_s BETWEEN 300 AND 305"


@pytest.mark.parametrize(
    ("script", "words"),
    [(CUT_OFF, "stops early, at 0:15:52"), (BAD_ROWS, "samples of Pemba are missing from 0:05:00")],
    ids=["cut off", "damaged"],
)
def test_every_reader_says_so(cli, tmp_path, script, words):
    path, one = copy_of_night(tmp_path, script), ("--subject", PEMBA)
    (manifest := tmp_path / "all.csv").write_text(f"file,subject\nnight.pbw,{PEMBA}\n")
    commands = {
        "replay": [path, "--json"],
        "export": [path, *one, "--windows", tmp_path / "windows.csv"],
        "info": [path, "--json"],
        "analyze": [path, *one, "--json", "--end", 400],
        "cohort": [manifest, "--json", "--table", tmp_path / "table.csv"],
    }
    first_lines = {}
    for command, arguments in commands.items():
        status, out, error = cli(command, *arguments)
        assert status == 0, command
        assert error.count(words) == 1, command
        first_lines[command] = out.splitlines()[0]
    assert words in json.loads(first_lines["info"])["incomplete"][0]
    assert words in json.loads(first_lines["analyze"])["incomplete"][0]
    assert words in json.loads(first_lines["cohort"])["recordings"][0]["incomplete"][0]
    (row,) = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    assert words in row["problem"]
    out = flowed(cli("morning", path)[1])
    assert words in out
    assert "1 PB (incomplete)" in out


def test_the_report_says_so_in_its_finding(cli, tmp_path):
    path, report = copy_of_night(tmp_path, CUT_OFF), tmp_path / "report.html"
    _, out, _ = cli("analyze", path, "--subject", PEMBA, "--end", 100, "--report", report)
    assert "incomplete: it stops early" in flowed(out)
    assert "incomplete: it stops early" in report.read_text(encoding="utf-8").split("</section>")[0]


def test_morning_counts_an_alert_that_only_the_samples_show_and_no_gap_as_one(cli, tmp_path):
    path = copy_of_night(
        tmp_path,
        """DELETE FROM events WHERE type = 'alert';
        DELETE FROM samples WHERE first_s BETWEEN 750 AND 900""",
    )
    rows = {line[:10].strip(): line for line in cli("morning", path)[1].splitlines()}
    assert rows[PEMBA].endswith("  1 PB (incomplete)")
    assert rows[ZOE].endswith("  none found (incomplete)")


def test_morning_counts_an_alert_once_though_its_id_has_changed(cli, tmp_path):
    out = cli("morning", copy_of_night(tmp_path, f"{CUT_OFF}; DELETE FROM night"))[1]
    assert "  1 PB (incomplete)" in out


def test_a_file_that_is_being_written_says_so(tmp_path):
    start = datetime.now(UTC) - timedelta(seconds=952)
    writer = database.connect_to_write(path := copy_of_night(tmp_path, CUT_OFF))
    details = {"id": "a", "start": start.isoformat(), "station": "s", "altitude_m": None}
    with writer:
        writer.execute("UPDATE night SET details = ?", (json.dumps(details),))
    (problem,) = Night(path).problems(PEMBA)
    writer.close()
    assert problem.startswith("it is still being written")


@pytest.fixture
def record_on_a_failing_disk(tmp_path, monkeypatch):
    """Give a function that records 100 s, with little memory, on a disk that fails at 20 s.

    The disk works again at `back_s`. The function returns the path, the recorder, and every
    problem that the recorder gave.
    """
    write = NightWriter.write
    is_full = False
    problems = set()

    def write_unless_full(self, rows):
        write(self, [()] if is_full else rows)

    def run(back_s):
        async def watch(log):
            nonlocal is_full
            while now_s() < 99:
                await asyncio.sleep(1)
                time.sleep(0.005)  # noqa: ASYNC251 - the disk's thread is on real time
                is_full = 20 <= now_s() < back_s
                problems.add(log.monitor.recorder.problem or "")

        member = Member("a", ()), [device_on(Scenario(), "bitalino")]
        log = record(path := tmp_path / "a.pbw", [member], 100, station="camp", meanwhile=watch)
        return path, log.monitor.recorder, problems

    monkeypatch.setitem(_SQL, tuple, "SELECT no_room()")  # so SQLite fails to write a plain tuple
    monkeypatch.setattr(NightWriter, "write", write_unless_full)
    monkeypatch.setattr(recorder, "_RETRY_S", 0.001)
    monkeypatch.setattr(recorder, "_LARGEST_BACKLOG_BYTES", 12_000)
    monkeypatch.setattr(recorder, "_LOW_DISK_BYTES", 1 << 60)
    return run


def test_a_stretch_that_was_dropped_is_reported_though_the_run_ended_normally(
    cli, record_on_a_failing_disk
):
    path, writer, problems = record_on_a_failing_disk(back_s=80)
    samples, warnings = read_team_samples(path)
    times_s = samples["a", "thorax"][0]
    last_before = (times_s[1:] - times_s[:-1]).argmax()
    (dropped,) = Night(path).missing

    assert dropped == pytest.approx(times_s[last_before : last_before + 2], abs=2)
    assert dropped[1] - dropped[0] == pytest.approx(writer.dropped_s)
    assert not writer.is_whole
    assert "the disk failed, and samples are missing from 0:00:" in warnings
    assert "none found (incomplete)" in cli("morning", path)[1]
    assert any(problem.startswith("the disk has only") for problem in problems)
    assert f"the recording cannot be written (no such function: no_room): {path}" in problems
    assert {problem for problem in problems if "being lost" in problem} == {
        f"samples are being lost (no such function: no_room): {path}"
    }

    # Version 0.1.0 makes no note of what it drops.
    altered(path, "DELETE FROM gaps; UPDATE night SET details = replace(details, 'notes_', '')")
    assert Night(path).missing == [pytest.approx(dropped, abs=2)]


def test_a_disk_that_stays_full_marks_the_night_as_incomplete(cli, record_on_a_failing_disk):
    path, _, _ = record_on_a_failing_disk(back_s=1000)
    out = flowed(cli("morning", path)[1])
    assert "none found (incomplete)" in out
    assert "It stops early, at 0:00:" in out


def test_a_full_backlog_still_keeps_alerts_summaries_and_handovers(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_LARGEST_BACKLOG_BYTES", -1)
    devices = [device_on(Scenario(), "nonin", outage_s=(5, 100)), device_on(Scenario(), "o2ring")]
    record(path := tmp_path / "a.pbw", [(Member("a", ()), devices)], 60)
    with closing(sqlite3.connect(path)) as file:
        types = {kind for (kind,) in file.execute("SELECT type FROM events WHERE wearer = 1")}
        assert types == {"alert", "summary"}
        assert file.execute("SELECT role FROM handovers").fetchall() == [("spo2",), ("hr",)]
        assert file.execute("SELECT * FROM samples").fetchall() == []


@needs_posix
def test_writing_fails_while_the_file_is_moved_away(tmp_path):
    path = tmp_path / "a.pbw"
    with closing(NightWriter(path, {})) as writer:
        writer.write([])
        moved = path.rename(tmp_path / "moved.pbw")
        with pytest.raises(FileNotFoundError):
            writer.write([EndRow(1.0)])
        moved.rename(path)
        writer.write([EndRow(2.0)])
    with closing(sqlite3.connect(path)) as file:
        assert file.execute("SELECT end_s FROM night").fetchall() == [(2.0,)]
