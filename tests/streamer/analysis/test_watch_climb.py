"""A watch's FIT file of a climb gets the analysis by altitude, as far as its signals allow."""

import pytest

import streamer
from tests import fit_files
from tests.support import read_all


@pytest.mark.parametrize(("has_beats", "step_s"), [(True, 1), (False, 1), (False, 10)])
def test_each_step_has_its_cost_and_its_mean_rates(result, tmp_path, has_beats, step_s):
    path = fit_files.climb(1200, 1800, has_beats, step_s).write(tmp_path / "climb.fit")
    found = result("analyze", path)
    step = found["scaling"]["steps"][1]
    assert (step["low_m"], step["high_m"]) == (4000, 4250)
    assert step["vertical_m_per_h"] == pytest.approx(1800, rel=0.01)
    assert step["beats_per_m"] == pytest.approx(130 / 30, rel=0.02)
    assert step["breaths_per_m"] == pytest.approx(1, rel=0.03)
    assert step["hr"]["mean"] == pytest.approx(130, abs=2)
    assert step["breathing_rate"]["mean"] == pytest.approx(30, abs=1)
    assert (step["hr"]["alpha1"] is None) == (step_s == 10)
    assert step["breathing_rate"]["alpha1"] is None
    assert "only its mean" in found["reasons"]["scaling.steps.1.breathing_rate.alpha1"]
    assert (found["hrv"] is not None) == has_beats


def test_an_altimeter_that_calibrates_itself_makes_no_climb(result, tmp_path):
    def fields(time_s):
        return {"heart_rate": 130, "enhanced_altitude": 3900 + time_s / 2 - 600 * (time_s < 120)}

    path = fit_files.activity(range(1200), fields=fields).write(tmp_path / "climb.fit")
    steps = result("analyze", path)["scaling"]["steps"]
    assert [step["vertical_m_per_h"] for step in steps] == pytest.approx([1800] * 3, rel=0.05)


def test_an_export_gives_each_interval_the_time_that_it_measures(cli, tmp_path):
    (path := tmp_path / "beats.csv").write_text("rr_ms\n" + "500\n1000\n" * 100)
    assert cli("export", path, "--edf", tmp_path / "beats.edf")[0] == 0
    assert read_all(tmp_path / "beats.edf")[0]["rr"][1][:6] == pytest.approx(
        [500] * 2 + [1000] * 4, abs=0.1
    )


def test_the_terminal_and_the_page_show_the_steps(cli, tmp_path):
    path = fit_files.climb(1200, 1800, False, 10).write(tmp_path / "climb.fit")
    status, out, _ = cli("analyze", path, "--report", tmp_path / "climb.html")
    assert status == 0
    assert "By altitude" in out
    assert "breaths/m" in out
    page = (tmp_path / "climb.html").read_text("utf-8")
    assert "Mean of breathing rate" in page
    assert "only its mean" in page


def test_the_breathing_rate_survives_an_export_as_edf(cli, tmp_path):
    path = fit_files.climb(400).write(tmp_path / "climb.fit")
    assert cli("export", path, "--edf", tmp_path / "climb.edf")[0] == 0
    before, after = (streamer.detect(each).windows[0] for each in (path, tmp_path / "climb.edf"))
    assert after.breaths_per_min == pytest.approx(before.breaths_per_min, abs=0.02)
    assert after.breaths_per_min == pytest.approx(30, abs=1)
