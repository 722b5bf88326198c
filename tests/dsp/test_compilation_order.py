"""Results must not depend on which kernel a user's first run happened to compile first."""

import os
import subprocess
import sys

SERIES = "np.random.default_rng(0).normal(size=360) + 3 * np.sin(np.arange(360) / 5)"
OTHERS_FIRST = f"""
import numpy as np, dsp
from dsp._periodicity import measure_rhythm
x = {SERIES}
measure_rhythm(x, (10, 140), is_relative=False)
dsp.ar_spectrum(x).density([0.1])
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
    assert run_with_no_cache(OTHERS_FIRST, tmp_path / "after") == alone
