"""Read the logs of Zephyr's BioHarness. Those of its belt and its ECG are plain tables."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from devices._files.reader import Piece, Reader
from devices._files.source import Source
from devices._files.tables import TableReader
from devices.samples import Role

_AXES = {"Vertical": Role.ACCEL_X, "Lateral": Role.ACCEL_Y, "Sagittal": Role.ACCEL_Z}
_ROLES = {**_AXES, "BR": Role.BREATHING_RATE}  # in an exercise test, BR is the breathing reserve
_LEAST_NEGATIVE_SHARE = 0.25  # of intervals whose sign flips. A few are only codes


def open_source(source: Source) -> list[Reader]:
    """Open a log of RR intervals or of acceleration, or the summary."""
    layout = source.layout
    labels = [column.label for column in layout.columns if column.label] if layout else []
    is_log = labels[1:] in (["RtoR"], [*_AXES]) or "BRAmplitude" in labels
    if not layout or not is_log:
        return []
    columns = [replace(column, alias=_ROLES.get(column.label, "")) for column in layout.columns]
    return [ZephyrReader(replace(layout, columns=columns), source.options)]


class ZephyrReader(TableReader):
    """Reads a BioHarness's log.

    Its intervals may be as the strap sends them: each is repeated until the next beat, at which
    the sign flips.
    """

    format = "Zephyr BioHarness"

    def pieces(self) -> Iterator[Piece]:
        last, has_signs = np.nan, False
        for piece in super().pieces():
            times_s, values = piece.samples.get(Role.RR, (np.empty(0), np.empty(0)))
            has_signs = has_signs or bool((values < 0).sum() > _LEAST_NEGATIVE_SHARE * len(values))
            if has_signs and len(values):
                is_new = np.sign(values) != np.sign(np.append(last, values[:-1]))
                piece.samples[Role.RR] = times_s[is_new], np.abs(values[is_new])
                last = values[-1]
            yield piece
