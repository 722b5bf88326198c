"""A damaged .pbw gives all that can be read, with gaps for the rest, and is left as it was."""

import os
import random
import shutil
import sqlite3
import struct
import tracemalloc
import zlib
from contextlib import closing

import numpy as np
import pytest

from devices._store import Night, StoredRecording, codec, database
from tests.recordings import (
    PEMBA,
    ZOE,
    altered,
    copy_of_night,
    flowed,
    read_team_samples,
    seconds_lost,
)
from tests.support import strict_json

PAGE = database.PAGE_BYTES
ROW = "rowid = (SELECT min(rowid) FROM samples WHERE stream = 1 AND first_s > 100)"
FIRST_MINUTES = """
DELETE FROM samples WHERE rowid >= (SELECT min(rowid) FROM samples WHERE first_s > 200);
UPDATE night SET end_s = 199;
UPDATE events SET json = replace(json, '"duration_s": 952.27', '"duration_s": 199');
VACUUM;
"""


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """The bytes and the samples of the released night's first minutes, which are quick to read."""
    path = copy_of_night(tmp_path_factory.mktemp("short"), FIRST_MINUTES)
    samples, warnings = read_team_samples(path)
    assert warnings == ""
    return path.read_bytes(), samples


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The samples of the whole released night, undamaged."""
    return read_team_samples(copy_of_night(tmp_path_factory.mktemp("whole")))[0]


@pytest.fixture
def path(short, tmp_path):
    """A copy of the short night, for a test to damage."""
    (copy := tmp_path / "night.pbw").write_bytes(short[0])
    return copy


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


@pytest.mark.parametrize(("lacking", "most_lost_s"), [(4096, 5), (100_001, 90)])
def test_a_file_that_lacks_its_end_loses_only_that(whole, tmp_path, lacking, most_lost_s):
    os.truncate(path := copy_of_night(tmp_path), path.stat().st_size - lacking)
    before = contents(tmp_path)
    samples, warnings = read_team_samples(path)
    assert max(seconds_lost(whole, samples).values()) < most_lost_s
    assert "it is damaged" in warnings
    assert contents(tmp_path) == before


# The first three blocks hold the header, the roots of all tables, and all details.
@pytest.mark.parametrize(
    ("block", "filling"),
    [(0, bytes), (1, random.Random(0).randbytes), (2, bytes), (150, random.Random(1).randbytes)],
)
def test_any_4_kb_cost_only_seconds(whole, tmp_path, block, filling):
    overwrite(path := copy_of_night(tmp_path), 4096 * block, filling(4096))
    samples, warnings = read_team_samples(path)
    assert max(seconds_lost(whole, samples).values()) < 8
    assert "it is damaged" in warnings


def test_the_warning_gives_the_times_that_are_missing(whole, tmp_path):
    overwrite(path := copy_of_night(tmp_path), 400_000, bytes(40_000))
    samples, warnings = read_team_samples(path)
    lost_s = np.setdiff1d(whole[PEMBA, "ecg"][0], samples[PEMBA, "ecg"][0])
    assert "samples are missing from 0:05:" in warnings
    (span,) = Night(path).missing
    assert span == pytest.approx((lost_s[0], lost_s[-1]), abs=2.5)


@pytest.mark.parametrize("kind", [2, 5, 10], ids=["index interior", "table interior", "index leaf"])
def test_a_page_that_holds_no_row_costs_nothing(short, path, kind):
    pages = [at for at in range(0, len(short[0]), PAGE) if short[0][at] == kind]
    overwrite(path, pages[-1], bytes(PAGE))
    samples, warnings = read_team_samples(path)
    assert max(seconds_lost(short[1], samples).values()) == 0
    assert "it is damaged" in warnings


def test_a_wrong_time_in_the_index_hides_no_row(short, path):
    with closing(sqlite3.connect(path)) as file:
        ((first_s,),) = file.execute(f"SELECT first_s FROM samples WHERE {ROW}")
    key = struct.pack(">d", first_s)
    places = short[0].index(key), short[0].rindex(key)
    (in_index,) = (at for at in places if short[0][at // PAGE * PAGE] in (2, 10))
    overwrite(path, in_index, struct.pack(">d", 180.5))
    assert max(seconds_lost(short[1], read_team_samples(path)[0]).values()) == 0


@pytest.mark.parametrize(
    "change",
    [
        "data = x'00ff'",
        "data = substr(data, 1, length(data) - 1)",
        "data = 'text'",
        "data = NULL",
        "count = count - 1",
        "count = -5",
        "count = 'many'",
        "count = 1e15",
        "first_s = first_s + 0.5",
        "first_s = NULL",
        "first_s = 'late'",
        "first_s = 1e300",
        "stream = 99",
    ],
)
def test_a_bad_row_is_a_gap_for_its_own_wearer_alone(short, path, change):
    samples, warnings = read_team_samples(altered(path, f"UPDATE samples SET {change} WHERE {ROW}"))
    lost_s = seconds_lost(short[1], samples)
    assert 0.5 < lost_s[PEMBA, "thorax"] < 1.5
    assert max(each for (name, _), each in lost_s.items() if name == ZOE) == 0
    assert "missing from 0:01:" in warnings


def test_a_row_filed_under_another_wearer_is_not_played_as_theirs(short, path):
    samples, warnings = read_team_samples(
        altered(path, f"UPDATE samples SET stream = 6 WHERE {ROW}")
    )
    assert max(seconds_lost(short[1], samples).values()) < 3
    assert f"samples of {ZOE} are missing" in warnings


def test_no_flipped_bit_in_a_new_row_passes():
    times_s, values = np.arange(50) / 50, np.random.default_rng(0).normal(size=(50, 2)).round(3)
    (data,) = codec.pack([(times_s, values)])
    assert codec.is_intact(data, 50, 2)
    for bit in range(8 * len(data)):
        flipped = (int.from_bytes(data) ^ 1 << bit).to_bytes(len(data))
        assert not codec.is_intact(flipped, 50, 2)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("DELETE FROM night", "the night's details were rebuilt"),
        ("UPDATE night SET details = '[1'", "the night's details were rebuilt"),
        ("UPDATE night SET end_s = 1e18", "it is damaged"),
        ("UPDATE night SET end_s = 3e7", "it is damaged"),
        ("UPDATE night SET end_s = 'x'", "it is damaged"),
        ("UPDATE night SET end_s = 20", "it is damaged"),
        ("UPDATE wearers SET details = '{}' WHERE id = 1", "the details of Pemba were rebuilt"),
        ("UPDATE wearers SET details = replace(details, '\"m\"', '\"n\"')", "calibration of Pemba"),
        ("UPDATE wearers SET details = replace(details, '50.0', 'null')", "thresholds of Pemba"),
        ("UPDATE streams SET details = x'ff' WHERE id = 2", "it is damaged"),
        ("UPDATE streams SET wearer = 2 WHERE id = 1", "it is damaged"),
        ("DROP TABLE streams", "it is damaged"),
        ("INSERT INTO handovers VALUES (3, 'spo2', 'x')", "which device served"),
        ("INSERT INTO handovers VALUES (1, 'spo2', 50)", "which device served"),
        ("UPDATE events SET wearer = 7 WHERE type = 'alert'", "events are lost"),
        ("UPDATE wearers SET id = 3 WHERE id = 1", "the details of Pemba were rebuilt"),
        ("UPDATE events SET json = '{' WHERE type = 'alert'", "events are lost"),
        ("UPDATE events SET json = replace(json, 'raised', 'r')", f"an alert of {ZOE}"),
    ],
)
def test_bad_details_cost_no_sample(cli, short, path, script, words):
    status, out, error = cli("replay", altered(path, script), "--json")
    events = strict_json(out)
    assert status == 0
    assert words in error
    assert {e["subject"] for e in events if e["type"] == "summary"} == {PEMBA, ZOE}
    assert [e["usable_s"] for e in events if e["type"] == "summary"] == [
        pytest.approx(198, abs=3)
    ] * 2
    assert next(e["time"] for e in events if e.get("kind") == "pb").startswith("2026-12-23T06:10:5")


def test_without_its_handovers_a_role_comes_from_the_device_that_has_it(short, path):
    altered(path, "UPDATE samples SET stream = 3 WHERE stream = 2 AND first_s > 100")
    overwrite(path, 9 * PAGE, bytes(PAGE))
    samples, warnings = read_team_samples(path)
    assert seconds_lost(short[1], samples)[PEMBA, "spo2"] < 12
    assert "which device served" in warnings


def test_a_wearer_who_cannot_be_read_stops_nobody_else(cli, path):
    altered(path, "DELETE FROM streams WHERE wearer = 1; DELETE FROM events WHERE wearer = 1")
    status, out, error = cli("replay", path, "--json")
    assert status == 0
    assert {event["subject"] for event in strict_json(out)} == {ZOE}
    assert "none of the samples of Pemba can be read" in error
    assert f"{PEMBA} {'-- ' * 8}none found (incomplete)" in flowed(cli("morning", path)[1])
    assert cli("analyze", path, "--subject", PEMBA)[0] == 2


def test_lost_belts_are_no_pause_in_breathing_though_spo2_falls(cli, path):
    with closing(sqlite3.connect(path)) as file, file:
        file.execute("UPDATE samples SET data = zeroblob(300) WHERE stream = 1 AND first_s > 110")
        query = "SELECT rowid, count, data FROM samples WHERE stream = 2 AND first_s > 125"
        for rowid, count, data in file.execute(query).fetchall():
            times_s, values = codec.unpack(data, count, 2)
            (lower,) = codec.pack([(times_s, values - 12)])
            file.execute("UPDATE samples SET data = ? WHERE rowid = ?", (lower, rowid))
    status, out, error = cli("replay", path, "--json", "--subject", PEMBA)
    assert status == 0
    assert "samples of Pemba are missing from 0:01:50" in error
    assert "long_pause" not in out


def test_rows_that_would_inflate_to_gigabytes_are_refused_in_little_memory(short, path):
    count = 500_000
    column = struct.pack("<bBqq", 0, 1, 100, 1) + bytes(count - 1)
    huge_rows = [
        (10**12, zlib.compress(bytes(50 << 20), wbits=-15)),
        (100, zlib.compress(bytes(50 << 20), wbits=-15)),
        *[(count, zlib.compress(column * 4, wbits=-15))] * 500,  # each is a valid row
    ]
    with closing(sqlite3.connect(path)) as file, file:
        file.executemany("INSERT INTO samples VALUES (1, 100, ?, ?)", huge_rows)
        file.execute("INSERT INTO samples VALUES (1, 50, 100, zeroblob(20000000))")
        file.execute("INSERT INTO events VALUES (1, 'alert', hex(zeroblob(2000000)))")
    tracemalloc.start()
    try:
        warnings = []
        chunks = list(StoredRecording(Night(path), PEMBA, warnings.append))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 100e6
    assert len(chunks[0].values) == pytest.approx(len(short[1][PEMBA, "thorax"][0]), abs=400)
    assert any("samples of Pemba are missing" in each for each in warnings)


@pytest.mark.parametrize("command", ["morning", "replay", "info", "analyze"])
@pytest.mark.parametrize("kept", [0, 100, 3000])
def test_a_file_with_nothing_readable_gets_one_error(cli, path, command, kept):
    os.truncate(path, kept)
    status, out, error = cli(command, path)
    assert status == 2
    assert out == ""
    assert len(error.splitlines()) == 1
    assert "nothing in it can be read" in error


def test_a_newer_file_is_refused(cli, path):
    status, _, error = cli("replay", altered(path, "PRAGMA user_version = 2"), "--json")
    assert status == 2
    assert len(error.splitlines()) == 1
    assert "a newer pbwatch wrote it, in format 2" in error


@pytest.mark.parametrize("endings", [(), ("-wal",), ("-wal", "-shm")])
@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_log_is_read_but_never_changed_and_no_file_is_added(path, endings, is_damaged):
    (folder := path.with_name("copy")).mkdir()
    with closing(database.connect_to_write(path)) as file:
        file.executescript("UPDATE wearers SET details = replace(details, 'Pemba', 'Logged')")
        for ending in ("", *endings):
            shutil.copy(f"{path}{ending}", folder)
    if is_damaged:
        overwrite(folder / path.name, 0, bytes(PAGE))
    before = contents(folder)
    samples, warnings = read_team_samples(folder / path.name)
    assert {name for name, _ in samples} == {"Logged" if endings else PEMBA, ZOE}
    assert ("it is damaged" in warnings) == is_damaged
    assert contents(folder) == before


@pytest.mark.parametrize("seed", range(6))
def test_random_damage_never_breaks_a_command(cli, short, path, seed):
    chance, data = random.Random(seed), bytearray(short[0])
    for _ in range(10):
        data[chance.randrange(len(data) if seed % 2 else 8000)] = chance.randrange(256)
    at = chance.randrange(len(data))
    data[at : at + PAGE] = chance.randbytes(PAGE)
    path.write_bytes(data[: chance.randrange(len(data) // 2, len(data))])
    status, out, error = cli(("morning", "replay", "info")[seed % 3], path)
    assert status == 0
    assert "is damaged" in flowed(out + error)
