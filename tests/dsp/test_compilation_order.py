"""Results must not depend on which kernel a user's first run happened to compile first."""

import os
import subprocess
import sys

SERIES = "np.random.default_rng(0).normal(size=360) + 3 * np.sin(np.arange(360) / 5)"
CYCLES_FIRST = f"""
import numpy as np, dsp
from dsp._periodicity.minima import measure_cycles
x = {SERIES}
measure_cycles(x, np.array([0, 30, 60]), np.empty(360), np.empty((2, 2)))
print(dsp.ar_spectrum(x).band_power(0.01, 0.05).hex())
"""
SPECTRUM_ALONE = f"""
import numpy as np, dsp
print(dsp.ar_spectrum({SERIES}).band_power(0.01, 0.05).hex())
"""


def run_with_no_cache(code, folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=environment, text=True)


def test_a_spectrum_has_the_same_bits_whatever_was_compiled_before_it(tmp_path):
    alone = run_with_no_cache(SPECTRUM_ALONE, tmp_path / "alone")
    assert 0.5 < float.fromhex(alone) < 1
    assert run_with_no_cache(CYCLES_FIRST, tmp_path / "after") == alone
