"""Check that reading a long file takes no more memory than a short one, in each format."""

import gzip
import io
import json
import wave
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.measuring import NIGHT_H, Result, command_cost, scratch, spell

_RATE_HZ = 25
_MINUTE = np.round(500 + 200 * np.sin(np.arange(60 * _RATE_HZ) * np.pi / 50)).astype("<i2")


def formats() -> Iterator[Result]:
    """Compare `pbwatch info` on ten nights and on one. The benchmark `length` covers EDF."""
    for write in (_csv, _gzip, _wfdb, _hexoskin_zip, _opensignals, _labchart, _wellue, _rr_list):
        costs = []
        for hours in (NIGHT_H, 10 * NIGHT_H):
            write(path := Path(scratch().name, "recording"), 60 * hours)
            costs.append(command_cost(["info", path]))
        (night_s, night_mb), (long_s, long_mb) = costs
        detail = (
            f"{long_mb:.0f} MB against {night_mb:.0f} MB; {spell(long_s)} against {spell(night_s)}"
        )
        name = write.__name__.strip("_").replace("_", " ")
        yield Result(f"ten nights' memory, {name}", f"{long_mb / night_mb:.2f}x", detail)


def _lines(path: Path, header: str, row: str, minutes: int) -> None:
    """Write a text file. `row` is formatted with a sample's time, index modulo 16 and value."""
    with path.open("w") as file:
        file.write(header)
        for first in range(0, minutes * len(_MINUTE), len(_MINUTE)):
            numbered = enumerate(_MINUTE.tolist(), first)
            file.writelines(row.format(n / _RATE_HZ, n % 16, value) for n, value in numbered)


def _csv(path: Path, minutes: int) -> None:
    _lines(path, "time_s,thorax\n", "{0},{2}\n", minutes)


def _gzip(path: Path, minutes: int) -> None:
    _csv(path, minutes)
    path.write_bytes(gzip.compress(path.read_bytes(), 1))


def _labchart(path: Path, minutes: int) -> None:
    _lines(path, f"Interval=\t{1 / _RATE_HZ} s\nChannelTitle=\tFlow\n", "{0}\t{2}\n", minutes)


def _opensignals(path: Path, minutes: int) -> None:
    device = {"column": ["nSeq", "A1"], "sensor": ["RESPBIT"], "sampling rate": _RATE_HZ}
    header = json.dumps({"device": device | {"date": "2025-1-1", "time": "22:00:00"}})
    _lines(path, f"# OpenSignals\n# {header}\n", "{1}\t{2}\n", minutes)


def _wellue(path: Path, minutes: int) -> None:
    moments = (datetime(2025, 1, 1) + timedelta(seconds=n) for n in range(0, 60 * minutes, 4))
    rows = (f"{moment:%H:%M:%S %b %d %Y},90,60,0\n" for moment in moments)
    path.write_text("".join(["Time,Oxygen Level,Pulse Rate,Motion\n", *rows]))


def _rr_list(path: Path, minutes: int) -> None:
    path.write_text("rr_ms\n" + "950\n1050\n" * 30 * minutes)


def _wfdb(path: Path, minutes: int) -> None:
    np.tile(_MINUTE, minutes).tofile(path.with_name("samples.dat"))
    path.write_text(f"samples 1 {_RATE_HZ}\nsamples.dat 16 1 16 0 0 0 0 Resp\n")


def _hexoskin_zip(path: Path, minutes: int) -> None:
    with wave.open(data := io.BytesIO(), "wb") as file:
        file.setparams((1, 2, _RATE_HZ, 0, "NONE", ""))
        file.writeframes(np.tile(_MINUTE, minutes).tobytes())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("respiration_thoracic.wav", data.getvalue())
