"""Plain lists of RR intervals: no header, and perhaps each beat's time before its interval."""

from dataclasses import replace

import numpy as np

from devices._files import roles
from devices._files.options import Options
from devices._files.tables import Layout, Numbers, Sheet, TableReader
from devices._files.units import rr_per_second
from devices.samples import _Floats

_RR_S = (0.25, 2.5)
# From one beat to the next a heart changes course, and a sampled waveform does not.
_SMOOTHEST, _MOST_REPEATS = 0.9, 0.5


class RrListReader(TableReader):
    format = "RR intervals"


def open_table(sheet: Sheet, layout: Layout, options: Options) -> TableReader | None:
    if (
        options.channels
        or options.rate_hz
        or any(roles.is_known_label(c.label) for c in layout.columns)
    ):
        return None
    first = next(sheet.rows(layout.first_line))
    columns = {at: Numbers().read(first.column(at))[0] for at in range(len(layout.columns))}
    places = [at for at, values in columns.items() if np.isfinite(values).any()]
    if not 1 <= len(places) <= 2 or not _is_beats(intervals := columns[places[-1]]):
        return None
    intervals_s, signals = intervals / rr_per_second(intervals), list(layout.columns)
    if len(places) == 2:
        steps = np.diff(columns[places[0]])
        fits = {u: np.abs(steps * s - intervals_s[1:]) < 0.005 for u, s in (("s", 1), ("ms", 1e-3))}
        if not (unit := next((unit for unit, fit in fits.items() if fit.mean() > 0.8), None)):
            return None
        signals[places[0]] = replace(signals[places[0]], alias="time", unit=unit)
    elif signals[places[0]].label and len(signals[places[0]].label.split()) == 1:
        return None  # its header names something else
    unit = "s" if rr_per_second(intervals) == 1 else "ms"
    signals[places[-1]] = replace(signals[places[-1]], alias="rr", unit=unit)
    reader = RrListReader(sheet, replace(layout, columns=signals), options)
    if len(places) == 1:
        reader.warn(
            f"it has no header, and is read as RR intervals in {unit}. For another signal, give "
            "--channel and --rate"
        )
    return reader


def _is_beats(values: _Floats) -> bool:
    intervals_s = values[np.isfinite(values)] / rr_per_second(values)
    if len(intervals_s) < 3 or np.mean((intervals_s > _RR_S[0]) & (intervals_s < _RR_S[1])) < 0.9:
        return False
    changes = np.diff(np.clip(intervals_s, *_RR_S))
    is_smooth = changes[1:] @ changes[:-1] > _SMOOTHEST * (changes @ changes)
    return not is_smooth and not _MOST_REPEATS < np.mean(changes == 0) < 1
