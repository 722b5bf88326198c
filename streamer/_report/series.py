"""The 1 Hz series that the figures of a recording draw, each with its label and colour."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dsp._base import Floats
from streamer._analysis import PlayedRecording
from streamer._report.drawing import BLUE, has_values
from streamer.events import Basis


@dataclass(frozen=True, eq=False)
class Series:
    """What one panel draws."""

    label: str
    values: Floats
    colour: str
    is_ventilation: bool = False

    def between(self, start_s: int, end_s: int) -> Self:
        return replace(self, values=self.values[start_s:end_s])


def with_values(series: list[Series]) -> list[Series]:
    """Leave out the series that are missing throughout."""
    return [each for each in series if has_values(each.values)]


def ventilation(played: PlayedRecording) -> Series:
    """Return ventilation in litres if the best signal has those, and otherwise in relative units.

    Sensors differ in their units, so each is divided by its own median before they are merged.
    """
    if _is_in_litres(played):
        litres = played.series(played.respiration[0])
        return Series("ventilation,\nL/min", litres, BLUE, is_ventilation=True)
    signals = [played.series(signal) for signal in played.respiration]
    scaled = [each / np.median(each[each > 0]) for each in signals if (each > 0).any()]
    merged = played.first_available(scaled)
    return Series("ventilation,\n× its median", merged, BLUE, is_ventilation=True)


def _is_in_litres(played: PlayedRecording) -> bool:
    if not played.respiration:
        return False
    is_from_cart = played.respiration[0].kind.basis is Basis.VE
    return is_from_cart or played.summary.settings.volume_units == "litres"
