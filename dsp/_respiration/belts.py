"""Combine two respiratory inductance plethysmography (RIP) belts into one volume signal."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, Records, Ring, Samples, as_records, kernel
from dsp._respiration.calibration import Calibration, breath_sizes, qualitative_k
from dsp._respiration.grid import WAVEFORM_RATE_HZ, WaveformGrid

QDC_S = 300  # of breathing, for one qualitative diagnostic calibration (QDC)
_QDC_RETRY_S = 60
_QDC_RENEWAL_S = 900  # a new posture needs a new K
_GLIDE_S = 30.0  # the belts' weights follow a new K this slowly

_LEVEL_MEMORY_S = 2.0  # anything slower is posture or drift, not breathing
_SPREAD_MEMORY_S = 300
_NOISE_MEMORY_S = 10.0
# Limits on a belt's mean step over its mean swing, which is 0.1 for breathing and 1.4 for noise.
_SMOOTH, _NOISY = 0.45, 0.7
_LARGEST_SWING = 5.0  # in spreads, so that a body movement does not decide a belt's weight

_NO_BELT, _THORAX, _ABDOMEN = -1, 0, 1


@dataclass
class _BeltState:
    """Carries the state of one belt's filters from one chunk to the next."""

    last: float = math.nan
    """The previous sample."""
    swing: float = 0.0
    """The signal, high-passed to remove its level."""
    spread: float = 0.0
    """The mean size of the swing over minutes. It stands for the belt's gain."""
    seen_s: float = 0.0
    """How much signal there has been, without its gaps."""
    recent_step: float = 0.0
    """The mean size of the change from one sample to the next, over the last seconds."""
    recent_swing: float = 0.0
    """The mean size of the swing over the same seconds."""


@dataclass
class _SumState:
    """Carries the state of the sum of the belts from one chunk to the next."""

    volume: float = 0.0
    """The weighted sum so far."""
    agreement: float = 0.0
    """The mean product of the belts' swings. It is negative if one belt's polarity is reversed."""
    together_s: float = 0.0
    """For how long both belts have been usable at once."""
    first_together_s: float = 0.0
    """When both were first usable at once. Until then it is the present time."""
    first_belt: int = _NO_BELT
    """The belt that gave a signal first. Without a calibration, the sum is in its units."""
    thorax_share: float = 0.5
    """The weight of the thorax, from 0 to 1, after each belt is divided by its spread."""


class BeltPair:
    """Sums K × thorax and abdomen, after giving both belts the same polarity.

    Without a calibration, QDC finds K. Until it can, the belts are weighted to the same spread.
    The sum is built from each belt's changes, so it makes no step when a weight moves or a
    belt drops out. While one belt is missing, the other stands for both.
    """

    is_flow = False

    def __init__(
        self, rates_hz: Sequence[float], calibration: Calibration | None = None, kept_s: int = QDC_S
    ) -> None:
        self._grid = WaveformGrid(rates_hz)
        self.delay_s = self._grid.delay_s
        self._m = calibration.m if calibration else math.nan
        self.k = calibration.k if calibration else None
        self._state = as_records(_SumState())
        self._belts = as_records(_BeltState(), _BeltState())
        self.recent = Ring(kept_s * WAVEFORM_RATE_HZ), Ring(kept_s * WAVEFORM_RATE_HZ)
        """The last `kept_s` of the thorax and of the abdomen, resampled."""
        self._samples_until_qdc = sys.maxsize if calibration else QDC_S * WAVEFORM_RATE_HZ

    @property
    def litres_since_s(self) -> float:
        """The time from which the sum is in litres, or infinity if it is not.

        A calibration holds from the moment when both belts are first usable at once.
        """
        if self._m > 0 and self._state[0].together_s:
            return float(self._state[0].first_together_s)
        return math.inf

    def push(self, channels: Sequence[Samples], until_s: float) -> Floats:
        thorax, abdomen = self._grid.push(channels, until_s)
        volume = np.empty_like(thorax)
        start = 0
        while start < len(volume):  # cut where QDC is due, so that chunk sizes do not matter
            end = min(len(volume), start + self._samples_until_qdc)
            belts = thorax[start:end], abdomen[start:end]
            k, step_s = self.k or math.nan, 1 / WAVEFORM_RATE_HZ
            _sum_belts(self._state, self._belts, step_s, k, self._m, *belts, volume[start:end])
            for ring, belt in zip(self.recent, belts, strict=True):
                ring.extend(belt)
            self._samples_until_qdc -= end - start
            if not self._samples_until_qdc:
                self._run_qdc()
            start = end
        return volume

    def _run_qdc(self) -> None:
        belts = [ring.latest(QDC_S * WAVEFORM_RATE_HZ) for ring in self.recent]
        self.k = qualitative_k(breath_sizes(belts, WAVEFORM_RATE_HZ)) or self.k
        self._samples_until_qdc = (_QDC_RENEWAL_S if self.k else _QDC_RETRY_S) * WAVEFORM_RATE_HZ


@kernel
def _update_belt(belt: _BeltState, value: float, step_s: float) -> float:
    """Update one belt's state, and return its change since the last sample, or NaN in a gap."""
    change = value - belt.last
    belt.last = value
    if math.isfinite(change):
        belt.seen_s += step_s
        belt.swing += change - belt.swing * step_s / _LEVEL_MEMORY_S
        size = abs(belt.swing)
        belt.recent_step += (abs(change) - belt.recent_step) * step_s / _NOISE_MEMORY_S
        belt.recent_swing += (size - belt.recent_swing) * step_s / _NOISE_MEMORY_S
        if belt.seen_s > 10 * _LEVEL_MEMORY_S and belt.spread > 0:
            size = min(size, _LARGEST_SWING * belt.spread)
        belt.spread += (size - belt.spread) * step_s / min(belt.seen_s, _SPREAD_MEMORY_S)
    return change if belt.spread > 0 else math.nan


@kernel
def _is_detached(belt: _BeltState, other: _BeltState) -> bool:
    """Return whether `belt` shows only noise while `other` shows smooth breathing."""
    is_noisy = belt.recent_step > _NOISY * belt.recent_swing
    return is_noisy and other.recent_step < _SMOOTH * other.recent_swing


@kernel
def _sum_belts(
    state: Records[_SumState],
    belts: Records[_BeltState],
    step_s: float,
    k: float,
    m: float,
    thorax_samples: Floats,
    abdomen_samples: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the belts' weighted sum. `k` and `m` are NaN while they are unknown."""
    s, thorax, abdomen = state[0], belts[_THORAX], belts[_ABDOMEN]
    for i in range(len(out)):
        thorax_change = _update_belt(thorax, thorax_samples[i], step_s) / thorax.spread
        abdomen_change = _update_belt(abdomen, abdomen_samples[i], step_s) / abdomen.spread
        has_thorax, has_abdomen = not math.isnan(thorax_change), not math.isnan(abdomen_change)
        if has_thorax and has_abdomen:
            # Leave a detached belt out, or its noise would be scaled up to the other's spread.
            if _is_detached(thorax, abdomen):
                has_thorax = False
            elif _is_detached(abdomen, thorax):
                has_abdomen = False
        if not s.together_s:
            s.first_together_s += step_s
        if s.agreement < 0:
            abdomen_change = -abdomen_change
        if not has_thorax and not has_abdomen:
            out[i] = math.nan
            continue

        if s.first_belt == _NO_BELT:
            s.first_belt = _THORAX if has_thorax else _ABDOMEN
        if not has_thorax:
            thorax_change = abdomen_change
        elif not has_abdomen:
            abdomen_change = thorax_change
        else:
            s.together_s += step_s
            product = thorax.swing / thorax.spread * abdomen.swing / abdomen.spread
            product = min(max(product, -_LARGEST_SWING), _LARGEST_SWING)
            s.agreement += (product - s.agreement) * step_s / min(s.together_s, _SPREAD_MEMORY_S)
        if k > 0:
            share = k * thorax.spread / (k * thorax.spread + abdomen.spread)
            s.thorax_share += (share - s.thorax_share) * (1.0 if m > 0 else step_s / _GLIDE_S)
        if m > 0:
            scale = m * (k * thorax.spread + abdomen.spread)
        else:  # one belt's own units keep the slow trends of ventilation
            scale = belts[int(s.first_belt)].spread
        s.volume += (abdomen_change + s.thorax_share * (thorax_change - abdomen_change)) * scale
        out[i] = s.volume
