"""Run one of these jobs from a checkout, setting up .venv first if need be.

python3 run.py demo [options of pbwatch demo]
python3 run.py test [options of pytest]
python3 run.py evaluate [real] [simulated] [features] [papers] [--write]
python3 run.py fit
python3 run.py benchmark [names]
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# The module that each job runs, and what it needs installed.
JOBS = {
    "demo": (["streamer", "demo"], "."),
    "test": (["pytest", "-n", "auto"], ".[dev]"),
    "evaluate": (["evaluation"], ".[evaluate]"),
    "fit": (["evaluation.fit"], ".[evaluate]"),
    "benchmark": (["benchmarks"], ".[benchmark]"),
}


def set_up(requirement: str) -> None:
    """Install once for each version of pyproject.toml, so that later runs need no network."""
    project = (ROOT / "pyproject.toml").read_bytes()
    stamp = VENV / f"installed-{hashlib.sha256(project + requirement.encode()).hexdigest()[:12]}"
    if stamp.exists():
        return
    print(f"Installing pbwatch into {VENV}. This takes a minute, once.", file=sys.stderr)
    if subprocess.call([sys.executable, "-m", "venv", VENV]):
        sys.exit("Python cannot make a virtual environment. On Debian: apt install python3-venv")
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--editable", requirement]
    if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed. It needs the internet, this once.")
    stamp.touch()


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script runs before pip can check
        sys.exit("pbwatch needs Python 3.11 or later.")
    if len(sys.argv) < 2 or sys.argv[1] not in JOBS:
        sys.exit(__doc__)
    module, requirement = JOBS[sys.argv[1]]
    set_up(requirement)
    job = subprocess.Popen([str(PYTHON), "-m", *module, *sys.argv[2:]], cwd=ROOT)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the job's to handle
    return job.wait()


if __name__ == "__main__":
    sys.exit(main())
