"""Files of health data are their owner's alone, and a CSV file holds no control codes."""

import csv
import os
import stat
from contextlib import closing

import pytest

from devices._store import database
from streamer._cli.writing import write_whole
from streamer._export.tables import write_csv
from streamer._outputs.recorder import Recorder
from streamer._setup.calibrations import write_entries
from tests.recordings import PEMBA, copy_of_night

needs_modes = pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")


@pytest.fixture(autouse=True)
def open_umask():
    before = os.umask(0)
    yield
    os.umask(before)


def modes(folder):
    return {each.name: stat.S_IMODE(each.stat().st_mode) for each in folder.iterdir()}


@needs_modes
@pytest.mark.parametrize("has_links", [True, False])
def test_a_recording_is_private_from_its_draft_on(tmp_path, monkeypatch, has_links):
    link, drafts, folder = os.link, {}, tmp_path / "recordings"

    def watched_link(draft, path):
        drafts.update(modes(folder))
        if not has_links:
            raise PermissionError
        link(draft, path)

    monkeypatch.setattr(os, "link", watched_link)
    with (
        Recorder(path := folder / "a.pbw", {}, []),
        closing(database.connect_to_write(path)) as file,
    ):
        file.execute("SELECT * FROM night").fetchall()
        assert modes(folder) == {"a.pbw": 0o600, "a.pbw-wal": 0o600, "a.pbw-shm": 0o600}
    assert list(drafts.values()) == [0o600]
    assert modes(tmp_path) == {"recordings": 0o700}


@needs_modes
def test_exports_reports_and_calibrations_are_private(cli, tmp_path):
    (folder := tmp_path / "out").mkdir()
    outputs = "--edf", folder / "a.edf", "--windows", folder / "a.csv"
    cli("export", copy_of_night(tmp_path), "--subject", PEMBA, *outputs)
    write_whole(folder / "a.html", lambda draft: draft.write_text(str(modes(folder)[draft.name])))
    write_entries(folder / "a.json", [])
    assert modes(folder) == dict.fromkeys(["a.edf", "a.csv", "a.html", "a.json"], 0o600)
    assert (folder / "a.html").read_text() == str(0o600)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("a\x1b[2J\0\x7f\x9b", r"a\x1b[2J\x00\x7f\x9b"),
        ("\t=a\r\nb\u2028", r"\t=a\r\nb\u2028"),
        ("a\u202eb\u2066", r"a\u202eb\u2066"),
        (("belt", "\x07"), r"belt \x07"),
        ("\u00a0=1+1", "'\u00a0=1+1"),
        *[(name, name) for name in ("Zoë\u00a0M", "र्\u200dय क्\u200cष", "山田\u3000太郎", "محمد")],
    ],
)
def test_csv_spells_out_control_codes_and_keeps_names_whole(tmp_path, name, written):
    write_csv(path := tmp_path / "a.csv", [[name, 1]])
    assert list(csv.reader(path.read_text(encoding="utf-8").splitlines())) == [[written, "1"]]
