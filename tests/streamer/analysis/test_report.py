import html
import os
import re
import shutil
import subprocess
import sys

import pytest

from tests import exports

HOSTILE = "<script>document.title='run'</script><img src=x> $\\frac{$ 雪"
# Chromium lays the page out in a frame, which this page then measures.
PROBE = """<iframe src="report.html" width=900 onload="
const page = contentDocument, images = [...page.images];
document.body.textContent = [page.title, page.scripts.length,
  images.filter(each => each.naturalWidth > 0).length + ' of ' + images.length,
  page.documentElement.scrollWidth <= 900, page.body.innerText].join('|')"></iframe>"""


@pytest.fixture
def browser(tmp_path):
    """The title, scripts, pictures drawn, whether it fits, and the text of report.html."""
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chrome"))), None)
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")

    def look():
        (probe := tmp_path / "probe.html").write_text(f"<meta charset=utf-8>{PROBE}")
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
        flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
        flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command = [program, f"--user-data-dir={tmp_path / 'profile'}", probe.as_uri()]
        command += [f"--{flag}" for flag in flags.split()]
        dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=100).stdout
        return html.unescape(dom.partition("<body>")[2]).split("|", 4)

    return look


def test_a_recordings_report_leads_with_the_finding_and_keeps_its_name_text(
    cli, climb, browser, tmp_path
):
    path = tmp_path / "report.html"
    assert cli("analyze", climb, "--subject", HOSTILE, "--report", path)[0] == 0
    title, scripts, pictures, fits, text = browser()
    assert (title, scripts, pictures, fits) == (f"{HOSTILE} · pbwatch", "0", "5 of 5", "true")
    order = ["Simulated data", "Periodic breathing for 30 min", "cycles of about 12 s", "Timeline"]
    order += ["A close look", "0.78 (0.72, 0.84)", "By step of 250 m", "Signal quality", "Version"]
    assert sorted(order, key=text.index) == order
    assert not re.search(r"\b(nan|None|safe)\b", text)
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
    _, scripts, pictures, fits, text = browser()
    assert (scripts, pictures, fits) == ("0", "3 of 3", "true")
    assert all(words in text for words in ("AUC of 1.00", HOSTILE, "lost.edf", "ROC curves"))


@pytest.mark.parametrize("table", ["time,flow\n0,1\n0.1,1\n", "time,spo2\n0,0\n1,0\n500,0\n"])
def test_with_no_signal_the_finding_is_unknown_and_never_normal(cli, tmp_path, table):
    (path := tmp_path / "flat.csv").write_text(table)
    assert cli("analyze", path, "--report", report := tmp_path / "report.html")[0] == 0
    assert "<h2>Unknown: " in report.read_text(encoding="utf-8")


def test_a_report_replaces_a_report_and_nothing_else(cli, tmp_path):
    test, report = exports.cosmed(tmp_path / "test.xlsx"), tmp_path / "report.html"
    assert [cli("analyze", test, "--report", report)[0] for _ in range(2)] == [0, 0]
    report.write_text("notes")
    assert (cli("analyze", test, "--report", report)[0], report.read_text()) == (2, "notes")


def test_without_its_extra_it_says_what_to_install(cli, climb, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    status, _, err = cli("analyze", climb, "--report", tmp_path / "report.html")
    assert (status, "pip install" in err) == (2, True)
