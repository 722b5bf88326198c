"""The README's first command, as a new user runs it: in a terminal, with no compiled kernels."""

import sys
from pathlib import Path

from tests.support import PBWATCH
from tests.terminal import in_terminal, needs_posix

ROOT = Path(__file__).parents[1]


@needs_posix
def test_the_demo_shows_its_alert_with_a_cold_cache(tmp_path):
    # In any other environment than its own, run.py would first install one.
    is_own = Path(sys.prefix).resolve() == (ROOT / ".venv").resolve()
    program = [sys.executable, str(ROOT / "run.py")] if is_own else PBWATCH
    with in_terminal("demo", program=program, NUMBA_CACHE_DIR=str(tmp_path)) as terminal:
        terminal.until("Compiling the kernels")
        terminal.until("ALERT (low): Periodic breathing")
        assert terminal.wait() == 0
    assert b"Summary for simulated-sleeper" in terminal.written.split(b"\x1b[?1049l")[1]
