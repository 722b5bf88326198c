"""The HTML reports, some of them as a real browser shows them."""

import html
import os
import re
import shutil
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from tests import exports
from tests.support import times, tone

HOSTILE = "<script>document.title='run'</script><img src=x> $\\frac{$ 雪"
# Chromium lays the page out in a frame, which this page then measures.
PROBE = """<iframe src="report.html" width=900 onload="
const page = contentDocument, images = [...page.images];
document.body.textContent = [page.title, page.scripts.length,
  images.filter(each => each.naturalWidth > 0).length + ' of ' + images.length,
  page.documentElement.scrollWidth <= 900, page.body.innerText].join('|')"></iframe>"""


class Page(NamedTuple):
    """What the probe measures, as the text that it writes."""

    title: str
    scripts: str
    pictures_drawn: str
    fits_width: str
    text: str


@pytest.fixture
def browser(tmp_path):
    """Return a function that opens report.html in Chromium, and measures the page."""
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chrome"))), None)
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")

    def look():
        (probe := tmp_path / "probe.html").write_text(f"<meta charset=utf-8>{PROBE}")
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
        flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            flags += " no-sandbox"
        command = [program, f"--user-data-dir={tmp_path / 'profile'}", probe.as_uri()]
        command += [f"--{flag}" for flag in flags.split()]
        dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=100).stdout
        return Page(*html.unescape(dom.partition("<body>")[2]).split("|", 4))

    return look


def test_a_recordings_report_leads_with_the_finding_and_keeps_its_name_text(
    cli, climb, browser, tmp_path
):
    path = tmp_path / "report.html"
    assert cli("analyze", climb, "--subject", HOSTILE, "--report", path)[0] == 0
    page = browser()
    assert page.title == f"{HOSTILE} · pbwatch"
    assert page.scripts == "0"
    assert page.pictures_drawn == "5 of 5"
    assert page.fits_width == "true"
    order = ["Simulated data", "Periodic breathing for 30 min", "cycles of about 12 s", "Timeline"]
    order += ["A close look", "0.78 (0.72, 0.84)", "By step of 250 m", "Signal quality", "Version"]
    assert sorted(order, key=page.text.index) == order
    assert not re.search(r"\b(nan|None|safe)\b", page.text)
    source = path.read_text(encoding="utf-8")
    assert not re.search(r'https?:|url\(|src="(?!data:)', source)
    assert str(climb.parent) not in source


def test_a_cohorts_report_keeps_its_groups_text(cli, climb, browser, tmp_path):
    rows = [["file", "subject", "label", "group", "start", "end"], ["lost.edf"]]
    for n, (label, start_s) in enumerate([("pb", 200), ("no_pb", 780)] * 3):
        start_s += n // 2 * 1200
        rows.append([str(climb), n, label, [HOSTILE, "b"][n // 3], start_s, start_s + 400])
    manifest = exports.workbook(tmp_path / "manifest.xlsx", rows)
    assert cli("cohort", manifest, "--jobs", 1, "--report", tmp_path / "report.html")[0] == 0
    page = browser()
    assert page.scripts == "0"
    assert page.pictures_drawn == "3 of 3"
    assert page.fits_width == "true"
    for words in ("AUC of 1.00", HOSTILE, "lost.edf", "ROC curves"):
        assert words in page.text


@pytest.mark.parametrize("table", ["time,flow\n0,1\n0.1,1\n", "time,spo2\n0,0\n1,0\n500,0\n"])
def test_with_no_signal_the_finding_is_unknown_and_never_normal(cli, tmp_path, table):
    (path := tmp_path / "flat.csv").write_text(table)
    assert cli("analyze", path, "--report", report := tmp_path / "report.html")[0] == 0
    assert "<h2>Unknown: " in report.read_text(encoding="utf-8")


@pytest.mark.parametrize("has_noise", [False, True])
def test_noise_is_explained_only_where_a_signal_has_it(cli, tmp_path, has_noise):
    belt = tone(200, size=lambda t: np.where(has_noise & (t > 100), 0, 1))
    path, report = tmp_path / "belt.csv", tmp_path / "report.html"
    np.savetxt(path, np.column_stack([times(200, 25), belt]), delimiter=",", header="time,thorax")
    assert cli("analyze", path, "--report", report)[0] == 0
    assert report.read_text(encoding="utf-8").count("also counts as noise") == int(has_noise)


def test_a_report_replaces_a_report_and_nothing_else(cli, tmp_path):
    test, report = exports.cosmed(tmp_path / "test.xlsx"), tmp_path / "report.html"
    assert [cli("analyze", test, "--report", report)[0] for _ in range(2)] == [0, 0]
    report.write_text("notes")
    assert cli("analyze", test, "--report", report)[0] == 2
    assert report.read_text() == "notes"


def test_without_its_extra_it_says_what_to_install(cli, climb, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    status, _, err = cli("analyze", climb, "--report", tmp_path / "report.html")
    assert status == 2
    assert "pip install" in err
