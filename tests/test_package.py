import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import matplotlib
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_wheel_plays_the_demo_outside_the_checkout_and_caches_its_kernels(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    environment.pop("NUMBA_CACHE_DIR", None)
    environment |= dict.fromkeys(("XDG_CACHE_HOME", "HOME"), str(tmp_path / "user"))
    # As in an installation that is read-only, which to root none is.
    (tmp_path / "site" / "dsp" / "_cardiac" / "__pycache__").touch()
    without_extras = (
        "import sys; sys.modules['amqtt'] = None; import replay_data; print(replay_data.DEMO);"
        "from streamer._cli.main import main; sys.exit(main(['demo']))"
    )
    command = [sys.executable, "-c", without_extras]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    out = run.stdout

    assert out.startswith(str(tmp_path / "site"))
    assert "ALERT (low): Periodic breathing" in out
    assert {path.name for path in (tmp_path / "site").rglob("*.*")} >= {
        "events.schema.json",
        "team.example.toml",
    }
    assert list((tmp_path / "site").glob("dsp/__pycache__/entropy.*.nbi"))
    assert os.name == "nt" or list((tmp_path / "user").rglob("qrs.*.nbi"))
    assert "compiling the kernels" in run.stderr


def test_the_examples_in_the_docs_print_what_the_docs_show(capsys, monkeypatch, tmp_path):
    page = (ROOT / "docs" / "researcher" / "python.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```python") > 0
    monkeypatch.chdir(tmp_path)  # an example saves a plot
    matplotlib.use("agg")

    for code, output in examples:
        exec(code, {})
        assert capsys.readouterr().out == output
    assert (tmp_path / "scores.png").exists()
