"""`pbwatch cohort`: its manifest, its statistics and its outputs."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

from devices import InputError
from devices._files.options import reading_options
from streamer._analysis.measures import MEASURES
from streamer._cohort.manifest import Entry, read_manifest
from streamer._cohort.rows import Row
from streamer._cohort.statistics import compute_statistics
from tests import exports


@pytest.fixture
def manifest(tmp_path):
    """Return a manifest of eight people's ventilation, on two ascents each. Half have PB."""
    lines, random = ["file,subject,label,group"], np.random.default_rng(0)
    for person, ascent in np.ndindex(8, 2):
        times_s = np.cumsum(random.uniform(2.5, 3.5, 200))
        swing = 0.7 * (person < 4) * np.sin(2 * np.pi * times_s / 40)
        rows = np.column_stack([times_s, 10 * (1 + swing + random.normal(0, 0.05, 200))])
        np.savetxt(tmp_path / f"{person}-{ascent}.csv", rows, delimiter=",", header="time,ve")
        label = "pb" if person < 4 else "no_pb"
        lines.append(f"{person}-{ascent}.csv,=person {person},{label},ascent {ascent + 1}")
    (path := tmp_path / "manifest.csv").write_text("\n".join(lines))
    return path


def test_on_all_cores_an_unreadable_recording_is_counted_and_the_rest_compared(result, manifest):
    (manifest.parent / "7-1.csv").write_bytes(b"\0\1\2" * 99)
    found = result("cohort", manifest, "--jobs", 2, "--table", table := manifest.parent / "out.csv")
    assert found["analysed"] == 15
    assert [each["file"] for each in found["unreadable"]] == ["7-1.csv"]
    assert found["auc"]["score"] == found["lda"]["roc"]["auc"] == 1
    assert found["lda"]["folds"] == found["people"] == 8
    assert "hr_lf" not in found["auc"]
    assert found["groups"]["measures"]["score"]["differences"][0]["paired_people"] == 7

    with table.open(newline="", encoding="utf-8") as file:
        *rows, last = csv.DictReader(file)
    assert len(rows) == 15
    assert rows[0]["subject"] == "'=person 0"
    assert "no format" in last["problem"]
    powers = [float(row["ve_p_mean"]) for row in rows]
    (difference,) = found["labels"]["measures"]["ve_p_mean"]["differences"]
    expected = scipy.stats.mannwhitneyu(powers[:8], powers[8:]).pvalue
    assert difference["mann_whitney"]["p"] == pytest.approx(expected, rel=1e-4)
    assert difference["p_bonferroni"] == pytest.approx(8 * expected, rel=1e-4)


def test_recordings_with_a_missing_subject_are_not_one_person(tmp_path):
    (path := tmp_path / "manifest.csv").write_text("file,subject\na.edf,NA\nb.edf,NA\n")
    entries = read_manifest(path, reading_options(pytest.fail))
    assert [entry.subject for entry in entries] == ["a.edf", "b.edf"]


def test_the_terminal_has_the_labels_and_the_groups(cli, manifest):
    status, out, _ = cli("cohort", manifest, "--jobs", 1)
    assert status == 0
    assert "16 recordings of 8 people" in out
    assert "PB against no PB" in out
    assert "ascent 1 against ascent 2" in out


def test_shuffled_labels_give_chance_though_each_person_is_easy_to_know():
    random, areas = np.random.default_rng(0), []
    keys = [key for key, measure in MEASURES.items() if measure.section == "variables"]
    for _ in range(8):
        rows = []
        for person, label in enumerate(random.permutation(["pb", "no_pb"] * 10)):
            own = random.normal(size=len(keys))
            entry = Entry(Path(), "", f"{person}", label, None, None, None, 0)
            for period in own + random.normal(0, 0.1, (5, len(keys))):
                measures = dict.fromkeys(MEASURES, math.nan) | dict(zip(keys, period, strict=True))
                rows.append(Row(entry, 1, 1, 0, measures, [], [], []))
        areas.append(compute_statistics(rows).lda.roc.auc)
    assert 0.25 < np.mean(areas) < 0.58  # leaving a person out tilts the rest against their label


ROWS = [["file", "subject", "label", "start", "end"], ["a b.edf", "Zoë", "no_pb", "90.5", ""]]
ROWS.append(["c.edf", "", "pb", "", "0:10:00"])
CLEAN = "".join(",".join(row) + "\n" for row in ROWS)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r"), "utf-16"),
        (CLEAN.replace(",", ";").replace("90.5", "90,5"), "cp1252"),
        (CLEAN.replace(",", "\t").replace("no_pb", "No PB"), "utf-8"),
        ("Study, second year\n\n" + CLEAN.replace("file,", " File ,") + ",,,,\n", "utf-8"),
        (CLEAN.replace("end\n", "end\n,,,s,s\n").replace("c.edf,,pb,", '"c.edf",,PB,NA'), "utf-8"),
        (None, "workbook"),
    ],
)
def test_a_manifest_reads_the_same_however_it_is_saved(tmp_path, text, encoding):
    path = tmp_path / "manifest"
    if text:
        path.write_bytes(text.encode(encoding))
    else:
        exports.workbook(path, ROWS)
    entries = read_manifest(path, reading_options(lambda _: None))
    assert [(e.file, e.subject, e.label, e.start_s, e.end_s) for e in entries] == [
        (tmp_path / "a b.edf", "Zoë", "no_pb", 90.5, None),
        (tmp_path / "c.edf", "c.edf", "pb", None, 600),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,label\na,pb", "no column named file"),
        ("file,label\n", "lists no recordings"),
        ("file,label\na,maybe", "line 2, the label is 'maybe'"),
        ("file,start\na,soon", "line 2, the start is 'soon'"),
        ("file;start\na;1,500", "may be thousands"),
        ("file,start,end\na,9,3", "not after the start"),
        ("file,label\na,pb\na,no_pb", "lines 2 and 3"),
    ],
)
def test_a_wrong_manifest_says_where(tmp_path, text, words):
    (path := tmp_path / "manifest.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_manifest(path, reading_options(pytest.fail))
