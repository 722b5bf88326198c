"""A .pbw file is written live, survives a kill or a full disk, and is replayed and exported."""

import asyncio
import contextlib
import csv
import json
import random
import re
import shlex
import shutil
import sqlite3
import time
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pyedflib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from devices import InputError, Role, open_recording
from devices._simulator.bench import Bench
from devices._simulator.scenario import Scenario, Spell
from devices._simulator.wearer import SimulatedWearer
from devices._store import Night, codec, database, stream_totals, writer
from dsp import Calibration
from replay_data import DEMO
from streamer._outputs import recorder
from streamer._setup.team import Member
from streamer.thresholds import Thresholds
from tests.streamer.cli.test_live_commands import started
from tests.support import read_all, strict_json
from tests.terminal import needs_posix
from tests.virtual import STEADY, device_on, monitored, now_s, virtually

SLEEPER = Scenario(spells=(Spell(30, 330, 20, 1.3),), spo2=80, breaths_per_min=18)
NAME = "=Zoë,1"


def record(path, members, duration_s, **options):
    """Monitor and record a team on virtual time. `members` pairs each Member with its devices."""
    connect = Bench({device.spec: device for _, each in members for device in each}, 0.25).connect
    team = [replace(member, devices=tuple(d.spec for d in each)) for member, each in members]
    return virtually(monitored(team, connect, duration_s, record_path=path, **options))


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """A team's file and its live messages, with an outage, a handover and an acknowledgement."""

    async def acknowledge(log):
        await asyncio.sleep(130)
        log.station.acknowledge(log.alerts("pb", NAME)[0].id)

    members = [
        (
            Member(NAME, (), None, Calibration(0.02, 1.5), Thresholds(spo2_floor=85)),
            [
                device_on(SLEEPER, "bitalino", outage_s=(400, 420)),
                device_on(SLEEPER, "nonin", "COM2", outage_s=(200, 260)),
                device_on(replace(SLEEPER, spo2=70), "o2ring"),
            ],
        ),
        (Member("b", ()), [device_on(STEADY, "polar-h10", "strap")]),
    ]
    path = tmp_path_factory.mktemp("night") / "night.pbw"
    return path, record(path, members, 460, altitude_m=4000, meanwhile=acknowledge)


def comparable_events(events, subject):
    """Return a wearer's windows, alerts and summary, without the fields that a replay changes."""
    own = [
        e for e in events if e["subject"] == subject and e["type"] in ("window", "alert", "summary")
    ]
    return sorted(
        json.dumps({**e, "seq": 0, "station": "", "replay": 0}) for e in own if not e.get("device")
    )


@settings(max_examples=50)
@given(
    arrays(
        float,
        st.tuples(st.integers(1, 40), st.integers(1, 3)),
        elements=st.floats(allow_infinity=False) | st.integers(-5000, 5000).map(lambda n: n / 1000),
    )
)
def test_any_values_come_back_exactly(values):
    times_s = (1e5 + np.arange(len(values)) / 130).round(4)
    back_s, back = codec.unpack(
        codec.pack([(times_s, -values), (times_s, values)])[1], *values.shape
    )
    np.testing.assert_array_equal(back_s, times_s)
    np.testing.assert_array_equal(back, values)


def test_its_replay_gives_the_windows_alerts_and_summaries_that_were_given_live(cli, night):
    path, log = night
    live = strict_json("\n".join(m.to_json() for m in log.messages if m.event.type != "status"))
    status, out, error = cli("replay", path, "--json")
    replayed = strict_json(out)

    assert (status, error) == (0, "")
    assert [each.name for each in path.parent.iterdir()] == ["night.pbw"]
    live_kinds = {e.get("kind") for e in live}
    assert live_kinds >= {"pb", "low_spo2", "device_lost"}
    assert {e.get("kind") for e in replayed} == live_kinds
    for subject in (NAME, "b"):
        assert comparable_events(live, subject) != []
        assert comparable_events(replayed, subject) == comparable_events(live, subject)
    assert [e["id"] for e in replayed if e.get("device")] == [
        e["id"] for e in live if e.get("device")
    ]


def test_the_samples_of_an_outage_are_counted_as_lost(night):
    bitalino, *_ = stream_totals(Night(night[0]))
    assert bitalino.lost == pytest.approx(22 * 100, abs=300)
    assert bitalino.recorded + bitalino.lost == pytest.approx(bitalino.span_s * 100, abs=20)


def test_a_night_of_belts_ecg_and_spo2_takes_under_40_mb_with_the_sensors_own_values(tmp_path):
    devices = [
        device_on(SLEEPER, "lines", options="rate=250,columns=thorax+abdomen+ecg"),
        device_on(SLEEPER, "berrymed", "COM2"),
    ]
    sizes = []
    for duration_s in (20, 140):
        record(path := tmp_path / f"{duration_s}.pbw", [(Member("a", ()), devices)], duration_s)
        sizes.append(path.stat().st_size)
    ecg = read_all(path)[0][Role.ECG][1]
    assert (sizes[1] - sizes[0]) / 120 * 8 * 3600 < 40e6
    assert len(ecg) == pytest.approx(35_000, abs=60)
    np.testing.assert_array_equal(ecg, ecg.round(4))
    assert not np.isnan(ecg).any()
    assert len(set(ecg)) > 2000


def last_written_s(path):
    """Return the time of the last sample in a recording that was not closed."""
    with pytest.warns(UserWarning, match="cut off"):
        samples, recording = read_all(path)
    assert recording.finished
    return samples[Role.THORAX][0][-1] if len(samples[Role.THORAX][0]) else 0


@needs_posix
@pytest.mark.parametrize(
    ("after_s", "most_lacking_s"),
    # The first samples of a connection wait until the device's clock is known.
    [pytest.param(1, 4, id="while it connects"), pytest.param(4, 2, id="while samples flow")],
)
def test_after_a_kill_it_opens_and_lacks_only_the_last_seconds(tmp_path, after_s, most_lacking_s):
    with started("simulate", "--device", "lines") as device, contextlib.ExitStack() as running:
        _, *command = shlex.split(device.stdout.readline())
        paths = [tmp_path / f"{n}.pbw" for n in range(5)]
        monitors = [
            running.enter_context(started(*command, "--json", "--record", p, "--station", p.stem))
            for p in paths
        ]
        for path, monitor in zip(paths, monitors, strict=True):
            events = map(json.loads, monitor.stdout)
            next(event for event in events if event["type"] == "status" and event["t"] >= after_s)
            time.sleep(random.Random(path.name).uniform(0, 1.3))
            while_written_s = last_written_s(path)
            monitor.kill()
            killed = datetime.now(UTC)
            monitor.wait()
            alone = shutil.copy(path, tmp_path / f"copy-{path.name}")
            ran_s = (killed - Night(path).start).total_seconds()
            assert last_written_s(path) >= max(while_written_s, ran_s - most_lacking_s)
            assert last_written_s(alone) >= ran_s - most_lacking_s - 1


def test_a_sleep_of_the_computer_is_named_in_the_replay_and_in_the_morning(cli, tmp_path):
    def with_sleep_s():
        return now_s() + (600 if now_s() > 40.5 else 0)

    member = Member("a", ()), [device_on(STEADY, "oximeter")]
    record(path := tmp_path / "a.pbw", [member], 680, clock=with_sleep_s, station="test")
    _, replayed, _ = cli("replay", path)
    assert "No signal while the computer slept or was stopped" in replayed
    assert "check the wearer" not in replayed
    assert re.search(r"test .* 10 min  monitoring gap \(medium\)", cli("morning", path)[1])


def test_a_full_disk_raises_storage_and_what_waited_is_written_once_there_is_room(
    tmp_path, monkeypatch
):
    is_full = True

    def connect_with_little_room(path):
        """SQLite's own limit on pages gives the very error of a full disk."""
        opened = database.connect_to_write(path)
        opened.execute(f"PRAGMA max_page_count = {50 if is_full else 10**6}")
        return opened

    async def make_room(log):
        nonlocal is_full
        while now_s() < 118:
            await asyncio.sleep(1)
            time.sleep(0.005)  # noqa: ASYNC251 - the disk's thread is on real time
            is_full = now_s() < 80

    monkeypatch.setattr(writer, "connect_to_write", connect_with_little_room)
    monkeypatch.setattr(recorder, "_RETRY_S", 0.001)
    member = Member("a", ()), [device_on(SLEEPER, "bitalino")]
    log = record(path := tmp_path / "a.pbw", [member], 120, station="camp", meanwhile=make_room)
    raised, cleared = log.alerts("storage", "camp")

    assert "disk is full" in raised.message
    assert raised.t < 80 < cleared.t < 120
    assert log.alerts("pb")[0].state == "raised"
    assert len(read_all(path)[0][Role.ECG][0]) == pytest.approx(
        log.of("status")[-1].received[Role.ECG], abs=30
    )


def test_monitoring_goes_on_if_the_folder_for_recordings_cannot_be_made(cli, home):
    (home / "recordings").write_text("in the way")
    status, out, error = cli("monitor", "--device", "nonin:loop://", "--json", "--duration", 1.5)
    assert status == 0
    assert strict_json(out)[-1]["type"] == "summary"
    assert '"kind": "storage", "state": "raised"' in out
    assert "the recording is not whole" in error


@pytest.mark.parametrize("taken", ["a.pbw", "a.pbw-wal"])
def test_an_existing_file_is_never_replaced(cli, tmp_path, taken):
    (tmp_path / taken).write_text("mine")
    status, _, error = cli("monitor", "--device", "nonin:loop://", "--record", tmp_path / "a.pbw")
    assert status == 2
    assert "it exists" in error
    with pytest.raises(FileExistsError):
        database.create_database(tmp_path / "a.pbw", [])
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(taken, "mine")]


def test_a_team_needs_a_subject_except_for_replay(cli, night, tmp_path):
    status, _, error = cli("export", night[0], "--windows", tmp_path / "w.csv")
    assert status == 2
    assert f"Give --subject one of: {NAME}, b." in error
    _, replayed, _ = cli("replay", night[0], "--json", "--subject", "b")
    assert {e["subject"] for e in strict_json(replayed)} == {"b"}
    with pytest.raises(InputError, match="it has no wearer 'c'"):
        open_recording(night[0], subject="c")


def test_the_morning_table_is_the_same_for_a_night_that_was_cut_off(cli, night, tmp_path):
    with closing(sqlite3.connect(cut := shutil.copy(night[0], tmp_path))) as file:
        file.executescript("DELETE FROM events WHERE type = 'summary'")
    status, out, _ = cli("morning", night[0])
    first, second = (line.split() for line in out.splitlines()[4:6])

    cut_out = cli("morning", cut)[1]
    assert status == 0
    assert cut_out.replace(" (incomplete)", "").replace("none found", "none").startswith(out)
    assert "It stops early, at 0:07:40" in cut_out
    assert first[:3] == [NAME, "0.1", "5"]
    assert first[4] == "20"
    assert first[9:14] == ["1", "PB,", "1", "low", "spo2,"]
    assert second == ["b", "0.1", "0", "0.0", "--", "--", "--", "--", "140", "none"]


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_export_writes_edf_that_another_reader_opens_and_csv_in_which_names_stay_text(
    cli, night, tmp_path
):
    outputs = {name: tmp_path / name for name in ("edf", "windows", "breaths", "beats")}
    options = [part for name, path in outputs.items() for part in (f"--{name}", path)]
    assert cli("export", night[0], "--subject", NAME, *options)[0] == 0
    times_s, thorax = read_all(night[0], subject=NAME)[0][Role.THORAX]
    with pyedflib.EdfReader(str(outputs["edf"])) as edf:
        assert edf.getSignalLabels() == ["thorax", "abdomen", "ecg", "spo2", "hr"]
        assert edf.getStartdatetime().isoformat() == "2027-01-15T08:00:00"
        assert np.interp(times_s, np.arange(46_000) / 100, edf.readSignal(0))[
            5:30_000
        ] == pytest.approx(thorax[5:30_000], abs=0.3)
        notes = {
            text: (onset, length)
            for onset, length, text in zip(*edf.readAnnotations(), strict=True)
        }
    assert notes["Periodic breathing, 20 s cycle"] == pytest.approx((25, 300), abs=12)
    assert notes["Gap in thorax"] == pytest.approx((400, 24), abs=4)

    windows, breaths, beats = (rows_of(outputs[name]) for name in ("windows", "breaths", "beats"))
    assert [(row["time_s"], row["state"]) for row in windows] == [("360", "pb"), ("450", "pb")]
    assert {row["subject"] for row in windows + breaths + beats} == {f"'{NAME}"}
    assert {next(iter(rows[0])) for rows in (windows, breaths, beats)} == {"time_s"}
    assert np.mean([float(row["rr_ms"]) for row in beats if row["rr_ms"]]) == pytest.approx(
        60_000 / 65, rel=0.03
    )
    assert cli("export", night[0], "--subject", NAME, *options)[0] == 2


@pytest.mark.parametrize("polarity", [1, -1])
def test_exported_breaths_are_the_ends_of_inspiration_whichever_way_the_belt_is_worn(
    cli, tmp_path, polarity
):
    wearer = SimulatedWearer(Scenario(400, breaths_per_min=11, longest_breath_s=4))
    table = np.c_[times_s := np.arange(10_000) / 25, polarity * wearer.render(Role.THORAX, times_s)]
    np.savetxt(path := tmp_path / "belt.csv", table, "%.4f", ",", header="time,thorax", comments="")
    cli("export", path, "--breaths", tmp_path / "out.csv")
    true_s = wearer.breaths_s
    found_s = [float(row["time_s"]) for row in rows_of(tmp_path / "out.csv")]
    assert len(found_s) == pytest.approx(len(true_s), abs=2)
    assert np.median(abs(np.subtract.outer(found_s, true_s)).min(axis=1)) < 0.3


def test_an_exported_edf_gives_the_same_verdicts(cli, tmp_path):
    assert cli("export", DEMO, "--edf", tmp_path / "out.edf")[0] == 0
    before, after = (
        strict_json(cli("replay", path, "--json")[1]) for path in (DEMO, tmp_path / "out.edf")
    )
    assert "pb" in {e.get("state") for e in before}
    assert [(e.get("state"), e.get("t")) for e in after] == [
        (e.get("state"), e.get("t")) for e in before
    ]
