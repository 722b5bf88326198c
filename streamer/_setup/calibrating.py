"""Calibrate belts from natural breathing and then breaths into a bag (Garde et al. 2015).

Natural breathing gives K, the weight of the thorax against the abdomen, by qualitative diagnostic
calibration (QDC). A bag of known volume gives M, the litres for each unit of the weighted sum.
"""

import asyncio
from collections.abc import Callable, Sequence

import numpy as np

from devices import PbwatchError, Role
from devices._live import LinkState, Now, Synchroniser
from dsp import Calibration
from dsp._base import Floats, Ring
from dsp._respiration import (
    WAVEFORM_RATE_HZ,
    WaveformGrid,
    breath_litres,
    breath_sizes,
    qualitative_k,
)

LARGEST_DRIFT = 0.2
"""A larger `drift` is reported to the user."""

_KEPT_S = 1800
_LONGEST_BAG_S = 150
_LARGEST_SCATTER = 0.15  # the SD of the bag breaths, as a share of their mean


class CalibrationError(PbwatchError):
    """The breaths cannot give a calibration. The message says what to do."""


class Belts:
    """Keeps the recent signal of the belts that a wearer's breathing is taken from."""

    def __init__(self, synchroniser: Synchroniser, roles: Sequence[Role], now_s: Now) -> None:
        self._synchroniser = synchroniser
        self._roles = roles
        self._now_s = now_s
        rates_hz = {channel.role: channel.rate_hz or 1 for channel in synchroniser.channels}
        self._grid = WaveformGrid([rates_hz[role] for role in roles])
        self._rings = [Ring(_KEPT_S * WAVEFORM_RATE_HZ) for _ in roles]

    @property
    def are_streaming(self) -> bool:
        return all(device.state is LinkState.STREAMING for device in self._synchroniser.devices)

    async def next_second(self) -> float:
        """Wait a second, read the belts, and return the time.

        Raise CalibrationError if a device is lost.
        """
        await asyncio.sleep(1)
        for device in self._synchroniser.devices:
            if device.state is LinkState.LOST:
                raise CalibrationError(f"{device.spec}: {device.problem}")
        if chunks := {chunk.role: chunk for chunk in self._synchroniser.read(self._now_s())}:
            samples = [(chunks[role].times_s, chunks[role].values) for role in self._roles]
            cells = self._grid.push(samples, self._synchroniser.position_s)
            for ring, belt in zip(self._rings, cells, strict=True):
                ring.extend(belt)
        return self._now_s()

    def breaths_since(self, start_s: float) -> Floats:
        """Return the size of each breath since `start_s`, on each belt."""
        first = round(start_s * WAVEFORM_RATE_HZ)
        belts = [ring.latest(max(0, ring.end - first)) for ring in self._rings]
        return breath_sizes(belts, WAVEFORM_RATE_HZ)


async def find_k(belts: Belts, seconds: float, show: Callable[[str], None]) -> float:
    """Record natural breathing for `seconds`, and return K. `show` is given the progress."""
    start_s = await belts.next_second()
    end_s = start_s + seconds
    while (left_s := end_s - await belts.next_second()) > 0:
        show(f"{left_s:.0f} s to go")
    if (k := qualitative_k(belts.breaths_since(start_s))) is None:
        raise CalibrationError(
            "too few even breaths moved both belts. Tighten them, lie still, and try again, "
            "for longer if need be."
        )
    return k


async def bag_breaths(belts: Belts, count: int, show: Callable[[str], None]) -> Floats:
    """Record `count` breaths into the bag, and return their sizes.

    The first breath is left out, because it may have begun before the bag was in place.
    """
    start_s = await belts.next_second()
    while await belts.next_second() < start_s + _LONGEST_BAG_S:
        sizes = belts.breaths_since(start_s)[1 : count + 1]
        show(f"{len(sizes)} of {count} breaths")
        if len(sizes) == count:
            return sizes
    raise CalibrationError("too few breaths were seen. Check that the belts are tight.")


def fit(k: float | None, sizes: Floats, bag_l: float) -> Calibration:
    """Return the calibration under which the mean bag breath is `bag_l` litres.

    Raise CalibrationError if the breaths differ too much in size.
    """
    units = breath_litres(Calibration(1.0, k), sizes)
    scatter = units.std() / units.mean()
    if not 0 <= scatter <= _LARGEST_SCATTER:
        raise CalibrationError(
            f"the breaths differed by {abs(scatter):.0%} in size, so the bag was not filled and "
            "emptied each time."
        )
    return Calibration(float(bag_l / np.mean(units)), k)


def drift(earlier: Calibration, sizes: Floats, bag_l: float) -> float:
    """Return the share by which an earlier calibration misreads these bag breaths.

    This one number covers a change in both K and M.
    """
    return float(np.mean(breath_litres(earlier, sizes)) / bag_l - 1)
