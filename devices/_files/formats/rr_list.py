"""Read a plain list of RR intervals with no header. Each beat's time may precede its interval."""

from dataclasses import replace

import numpy as np

from devices._files import labels
from devices._files.beats import unit_of_beat_times
from devices._files.reader import Reader
from devices._files.source import Source
from devices._files.tables import Numbers, TableReader
from devices._files.units import rr_per_second
from devices.samples import _Floats

_SHORTEST_RR_S, _LONGEST_RR_S = 0.25, 2.5
_LEAST_PLAUSIBLE_SHARE = 0.9
# RR intervals change direction from beat to beat. A sampled waveform is smooth, or repeats values.
_HIGHEST_AUTOCORRELATION = 0.9
_HIGHEST_REPEATED_SHARE = 0.5


class RrListReader(TableReader):
    """Reads a table whose values show that it is a list of RR intervals."""

    format = "RR intervals"


def open_source(source: Source) -> list[Reader]:
    """Open a table whose values look like RR intervals.

    No guess is made if a label is known, or if the user gave a channel or a rate.
    """
    layout, options = source.layout, source.options
    if not layout:
        return []
    has_known_label = any(labels.is_known_label(column.label) for column in layout.columns)
    if options.channels or options.rate_hz or has_known_label:
        return []
    first = next(layout.sheet.rows(layout.first_line))
    columns = [Numbers().read(first.column(at)).values for at in range(len(layout.columns))]
    places = [at for at, values in enumerate(columns) if np.isfinite(values).any()]
    if len(places) not in (1, 2):
        return []
    rr_place = places[-1]
    intervals = columns[rr_place]
    if not _look_like_intervals(intervals):
        return []

    signals = list(layout.columns)
    has_times = len(places) == 2
    if has_times and not unit_of_beat_times(columns[places[0]], intervals):
        return []
    if not has_times and len(signals[rr_place].label.split()) == 1:
        return []  # a header of one word names some other signal
    unit = "s" if rr_per_second(intervals) == 1 else "ms"
    signals[rr_place] = replace(signals[rr_place], alias="rr", unit=unit)
    reader = RrListReader(replace(layout, columns=signals), options)
    if not has_times:
        reader.warn(
            f"it has no header, and is read as RR intervals in {unit}. For another signal, give "
            "--channel and --rate"
        )
    return [reader]


def _look_like_intervals(values: _Floats) -> bool:
    """Return whether values have the size of RR intervals, and do not vary as a waveform does."""
    intervals_s = values[np.isfinite(values)] / rr_per_second(values)
    is_plausible = (intervals_s > _SHORTEST_RR_S) & (intervals_s < _LONGEST_RR_S)
    if len(intervals_s) < 3 or np.mean(is_plausible) < _LEAST_PLAUSIBLE_SHARE:
        return False
    changes = np.diff(np.clip(intervals_s, _SHORTEST_RR_S, _LONGEST_RR_S))
    is_smooth = changes[1:] @ changes[:-1] > _HIGHEST_AUTOCORRELATION * (changes @ changes)
    is_stepped = _HIGHEST_REPEATED_SHARE < np.mean(changes == 0) < 1
    return not is_smooth and not is_stepped
