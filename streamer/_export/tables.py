"""Write windows, breaths and beats as CSV."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np

from dsp import WindowFeatures
from dsp._respiration import HalfBreath, breaths_of
from streamer.events import Window

Row = Sequence[object]

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
# C0, DEL, C1, the separators of lines, and the bidirectional controls. `str.isprintable` would
# also refuse joiners, no-break spaces and letters newer than Python, which names may hold.
_CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
_WINDOW_FIELDS = [each.name for each in fields(Window) if each.name != "features"]
_LONGEST_RR_MS = 3000  # a longer one spans a gap


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    """Write rows as UTF-8, in a form that is safe to open in a spreadsheet."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerows(map(_cell, row) for row in rows)


def window_rows(subject: str, windows: Sequence[Window]) -> Iterator[Row]:
    """Yield a header, and then each window with its features."""
    yield ["time_s", "subject", *_WINDOW_FIELDS, *(each.name for each in fields(WindowFeatures))]
    for window in windows:
        values = [getattr(window, name) for name in _WINDOW_FIELDS]
        yield [window.end, subject, *values, *asdict(window.features).values()]


def breath_rows(
    subject: str, half_breaths: Sequence[HalfBreath], units: str | None
) -> Iterator[Row]:
    """Yield a header, and then a row for each breath."""
    yield ["time_s", "subject", "inspiration_s", "tidal_volume", "volume_units"]
    for breath in breaths_of(half_breaths):
        length_s = round(breath.end_s - breath.start_s, 2)
        yield [round(breath.end_s, 2), subject, length_s, float(f"{abs(breath.change):.5g}"), units]


def beat_rows(subject: str, beats_s: Sequence[float]) -> Iterator[Row]:
    """Yield a header, and then each beat with the RR interval before it."""
    yield ["time_s", "subject", "rr_ms"]
    for time_s, rr_ms in zip(beats_s, 1000 * np.diff(beats_s, prepend=math.nan), strict=True):
        yield [round(time_s, 4), subject, round(rr_ms, 1) if rr_ms < _LONGEST_RR_MS else None]


def _cell(value: object) -> object:
    if isinstance(value, tuple):
        value = " ".join(value)
    if isinstance(value, float):
        return None if math.isnan(value) else f"{value:.10g}"
    return _safe_text(value) if isinstance(value, str) else value


def _safe_text(text: str) -> str:
    """Spell out control codes, and put an apostrophe before what a spreadsheet would run."""
    text = _CONTROL_CODES.sub(lambda found: ascii(found[0])[1:-1], text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
