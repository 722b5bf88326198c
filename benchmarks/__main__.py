"""Run the benchmarks, or those that are named, on one core. All of their input is simulated."""

import argparse
import importlib
import os
import platform
import sys

# Each benchmark's name, and the module that has a function of that name.
BENCHMARKS = {
    **dict.fromkeys(("window", "entropy", "beats", "night"), "beside_peers"),
    "live": "live",
    "incremental": "incremental",
    **dict.fromkeys(("length", "signals", "analysis", "start"), "bounds"),
    "formats": "formats",
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - BENCHMARKS.keys():
        parser.error(f"there is no {min(unknown)}. Choose from: {', '.join(BENCHMARKS)}")
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):  # before any of them is loaded
        os.environ[f"{library}_NUM_THREADS"] = "1"

    print(f"{platform.platform()}, Python {platform.python_version()}")
    is_sound = True
    for name in names:
        module = importlib.import_module(f"benchmarks.{BENCHMARKS[name]}")
        for result in getattr(module, name)():
            warning = "" if result.is_sound else "  THE RESULTS DISAGREE"
            print(f"{result.work:<40}{result.figure:>8}  {result.detail}{warning}", flush=True)
            is_sound &= result.is_sound
    return 0 if is_sound else 1


if __name__ == "__main__":
    sys.exit(main())
