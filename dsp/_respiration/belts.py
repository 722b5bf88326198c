"""Combine two respiratory inductance plethysmography (RIP) belts into one volume signal."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp._base import Floats, Records, Ring, Samples, as_records, kernel
from dsp._respiration.calibration import Calibration, breath_sizes, qualitative_k
from dsp._respiration.footsteps import FootstepFilter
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

_SHAKE_S = 0.1  # this time constant parts breathing from footsteps and jolts
_SHAKE_MEMORY_S = 20.0
_HARMLESS_SHAKE = 0.15  # of the breathing: up to here a belt keeps its full weight

# A spread is learnt again once the breathing has been this many times larger or smaller for longer
# than any apnoea, or for a share of the time so far.
_OUT_OF_SCALE, _OUT_OF_SCALE_S, _OUT_OF_SCALE_SHARE = 6.0, 90.0, 1 / 3
_PRESENT_S = 3.0
# In spreads. A belt is silent under the first size, while the other is over the second.
_SILENT, _ACTIVE = 0.1, 0.5
# If it had this much of the weight, the sum was still too. A gap keeps that from being a pause.
_MOST_WEIGHT, _BLANK_S = 0.75, 2.5
_DEAD = 0.001  # less is what the filters have left of a flat signal
_LONGEST_SILENCE_S = 20.0  # then a silent belt that still shows smooth breaths has a new gain

_NO_BELT, _THORAX, _ABDOMEN = -1, 0, 1


@dataclass
class _BeltState:
    """Carries the state of one belt's filters from one chunk to the next."""

    last: float = math.nan
    """The previous sample."""
    swing: float = 0.0
    """The signal without its footsteps, high-passed to remove its level."""
    breathing: float = 0.0
    """The swing, low-passed."""
    spread: float = 0.0
    """The mean size of the breathing over minutes. It stands for the belt's gain."""
    present_size: float = 0.0
    """Its mean size over about one breath."""
    seen_s: float = 0.0
    """How much signal there has been since the spread was last learnt afresh."""
    out_of_scale_s: float = 0.0
    """For how long the present size has been far from the spread."""
    silent_s: float = 0.0
    """For how long it has been silent, but smooth."""
    last_raw: float = math.nan
    """The previous sample, with its footsteps."""
    rough_shake: float = 0.0
    """The signal with its footsteps, high-passed once."""
    shake: float = 0.0
    """The same, high-passed twice: the movement that is too fast for breathing."""
    mean_shake: float = 0.0
    """The mean size of the shake, over several breaths."""
    mean_breathing: float = 0.0
    """The mean size of the breathing over the same time."""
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
    agreement_s: float = 0.0
    """How much signal that mean rests on."""
    elapsed_s: float = 0.0
    """The present time."""
    together_s: float = 0.0
    """For how long both belts have been usable at once."""
    first_together_s: float = 0.0
    """When both were first usable at once. Until then it is the present time."""
    first_belt: int = _NO_BELT
    """The thorax, unless it began later. Without a calibration, the sum is in its units."""
    thorax_weight: float = 0.5
    """The thorax's weight in the last sample, from 0 to 1, with both belts at one spread."""
    blank_until_s: float = 0.0
    """Until this time the output is NaN."""
    unit: float = 1.0
    """A factor on those units, which keeps the sum's size when that belt's gain changes."""
    thorax_share: float = 0.5
    """The share of a breath that the thorax gives, by K."""


class BeltPair:
    """Sums K × thorax and abdomen, after giving both belts the same polarity.

    Without a calibration, QDC finds K. Until it can, the belts are weighted to the same spread.
    A belt that is shaken, as by footsteps, counts for less, and the other makes up for it.
    The sum is built from each belt's changes, so it makes no step when a weight moves or a
    belt drops out. While one belt is missing, the other stands for both.
    """

    is_flow = False

    def __init__(
        self,
        rates_hz: Sequence[float],
        calibration: Calibration | None = None,
        kept_s: int = QDC_S,
        acceleration_hz: Sequence[float] = (),
    ) -> None:
        self._grid = WaveformGrid(rates_hz)
        self.footsteps = FootstepFilter(rates_hz, acceleration_hz)
        self.delay_s = self._grid.delay_s
        self._m = calibration.m if calibration else math.nan
        self.k = calibration.k if calibration else None
        self._state = as_records(_SumState())
        self._belts = as_records(_BeltState(), _BeltState())
        self.recent = Ring(kept_s * WAVEFORM_RATE_HZ), Ring(kept_s * WAVEFORM_RATE_HZ)
        """The last `kept_s` of the thorax and of the abdomen, resampled and without footsteps."""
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
        """Take the thorax, the abdomen and then any axes of acceleration, and return the sum."""
        raw = self._grid.push(channels[:2], until_s)
        thorax, abdomen = self.footsteps.push(raw, channels[2:], until_s)
        volume = np.empty_like(thorax)
        start = 0
        while start < len(volume):  # cut where QDC is due, so that chunk sizes do not matter
            end = min(len(volume), start + self._samples_until_qdc)
            belts = thorax[start:end], abdomen[start:end]
            k, step_s = self.k or math.nan, 1 / WAVEFORM_RATE_HZ
            samples = (*belts, raw[_THORAX][start:end], raw[_ABDOMEN][start:end])
            _sum_belts(self._state, self._belts, step_s, k, self._m, samples, volume[start:end])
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
def _update_belt(belt: _BeltState, value: float, raw: float, step_s: float) -> float:
    """Update one belt's filters, and return its change since the last sample, or NaN in a gap."""
    change, belt.last = value - belt.last, value
    raw_change, belt.last_raw = raw - belt.last_raw, raw
    if not math.isfinite(change):
        return math.nan
    belt.swing += change - belt.swing * step_s / _LEVEL_MEMORY_S
    belt.recent_step += (abs(change) - belt.recent_step) * step_s / _NOISE_MEMORY_S
    belt.recent_swing += (abs(belt.swing) - belt.recent_swing) * step_s / _NOISE_MEMORY_S

    kept = _SHAKE_S / (_SHAKE_S + step_s)
    rough_shake = kept * (belt.rough_shake + raw_change)
    belt.shake = kept * (belt.shake + rough_shake - belt.rough_shake)
    belt.rough_shake = rough_shake
    belt.breathing += (belt.swing - belt.breathing) * (1 - kept)
    belt.present_size += (abs(belt.breathing) - belt.present_size) * step_s / _PRESENT_S
    return change


@kernel
def _learn_sizes(belt: _BeltState, step_s: float) -> None:
    """Update one belt's spread, and its means of breathing and of shake."""
    belt.seen_s += step_s
    size, shake = abs(belt.breathing), abs(belt.shake)
    if belt.seen_s > 10 * _LEVEL_MEMORY_S and belt.spread > 0:
        size = min(size, _LARGEST_SWING * belt.spread)
        shake = min(shake, _LARGEST_SWING * belt.spread)
    belt.spread += (size - belt.spread) * step_s / min(belt.seen_s, _SPREAD_MEMORY_S)
    weight = step_s / min(belt.seen_s, _SHAKE_MEMORY_S)
    belt.mean_breathing += (size - belt.mean_breathing) * weight
    belt.mean_shake += (shake - belt.mean_shake) * weight
    is_in_scale = belt.spread / _OUT_OF_SCALE <= belt.present_size <= belt.spread * _OUT_OF_SCALE
    if is_in_scale or _is_noisy(belt):
        belt.out_of_scale_s = 0.0
    else:
        belt.out_of_scale_s += step_s


@kernel
def _clarity(belt: _BeltState) -> float:
    """Return how clearly a belt shows breathing, from 0 to 1. It goes by breathing over shake."""
    harmless = _HARMLESS_SHAKE * belt.mean_breathing
    if belt.mean_shake <= harmless:
        return 1.0
    return (harmless / belt.mean_shake) ** 2


@kernel
def _is_noisy(belt: _BeltState) -> bool:
    return belt.recent_step > _NOISY * belt.recent_swing


@kernel
def _is_silent(belt: _BeltState, other: _BeltState) -> bool:
    """Return whether `belt` has stopped moving while `other` goes on."""
    return belt.present_size < _SILENT * belt.spread and other.present_size > _ACTIVE * other.spread


@kernel
def _is_detached(belt: _BeltState, other: _BeltState) -> bool:
    """Return whether `belt` shows only noise, or nothing, while `other` shows breathing."""
    is_other_smooth = other.recent_step < _SMOOTH * other.recent_swing
    return (_is_noisy(belt) and is_other_smooth) or _is_silent(belt, other)


@kernel
def _follow_gain(belt: _BeltState, other: _BeltState, step_s: float) -> float:
    """Rescale a belt that stays silent but smooth. Return the factor on its spread, or else 1."""
    if not _is_silent(belt, other) or _is_noisy(belt) or belt.present_size < _DEAD * belt.spread:
        belt.silent_s = 0.0
        return 1.0
    belt.silent_s += step_s
    if belt.silent_s < _LONGEST_SILENCE_S:
        return 1.0
    factor = belt.present_size / belt.spread * other.spread / other.present_size
    belt.spread *= factor
    belt.mean_breathing *= factor
    belt.mean_shake *= factor
    return factor


@kernel
def _attached(
    s: _SumState, thorax: _BeltState, abdomen: _BeltState, step_s: float
) -> tuple[bool, bool]:
    """Return whether each of two belts that both have a sample is still attached.

    A detached belt is left out, or its noise would be scaled up to the other's spread.
    """
    thorax_factor = _follow_gain(thorax, abdomen, step_s)
    abdomen_factor = _follow_gain(abdomen, thorax, step_s)
    s.unit /= thorax_factor if s.first_belt == _THORAX else abdomen_factor
    has_thorax = not _is_detached(thorax, abdomen)
    if has_thorax and not _is_detached(abdomen, thorax):
        return True, True
    lost_weight = 1 - s.thorax_weight if has_thorax else s.thorax_weight
    if _MOST_WEIGHT < lost_weight < 1:
        s.blank_until_s = s.elapsed_s + _BLANK_S
    return has_thorax, not has_thorax


@kernel
def _restart_if_out_of_scale(s: _SumState, thorax: _BeltState, abdomen: _BeltState) -> None:
    """Learn the spreads and the polarity afresh if they came from handling the belts."""
    patience_s = min(_OUT_OF_SCALE_SHARE * s.elapsed_s, _OUT_OF_SCALE_S)
    if max(thorax.out_of_scale_s, abdomen.out_of_scale_s) > patience_s:
        thorax.seen_s = abdomen.seen_s = s.agreement_s = 0.0
        thorax.out_of_scale_s = abdomen.out_of_scale_s = 0.0


@kernel
def _sum_belts(
    state: Records[_SumState],
    belts: Records[_BeltState],
    step_s: float,
    k: float,
    m: float,
    samples: tuple[Floats, Floats, Floats, Floats],
    out: Floats,
) -> None:
    """Fill `out` with the belts' weighted sum. `k` and `m` are NaN while they are unknown.

    `samples` has the thorax and the abdomen without their footsteps, and then with them.
    """
    s, thorax, abdomen = state[0], belts[_THORAX], belts[_ABDOMEN]
    thorax_samples, abdomen_samples, raw_thorax, raw_abdomen = samples
    for i in range(len(out)):
        s.elapsed_s += step_s
        thorax_change = _update_belt(thorax, thorax_samples[i], raw_thorax[i], step_s)
        abdomen_change = _update_belt(abdomen, abdomen_samples[i], raw_abdomen[i], step_s)
        has_thorax, has_abdomen = not math.isnan(thorax_change), not math.isnan(abdomen_change)
        if has_thorax and has_abdomen:
            has_thorax, has_abdomen = _attached(s, thorax, abdomen, step_s)
        # The sum depends on the ratio of the spreads, so that is held while one belt is out.
        if has_thorax and (has_abdomen or not s.together_s):
            _learn_sizes(thorax, step_s)
        if has_abdomen and (has_thorax or not s.together_s):
            _learn_sizes(abdomen, step_s)
        _restart_if_out_of_scale(s, thorax, abdomen)
        has_thorax &= thorax.spread > 0
        has_abdomen &= abdomen.spread > 0
        thorax_change /= thorax.spread
        abdomen_change /= abdomen.spread
        if not s.together_s:
            s.first_together_s += step_s
        if s.agreement < 0:
            abdomen_change = -abdomen_change
        if not has_thorax and not has_abdomen:
            out[i] = math.nan
            continue

        if s.first_belt == _NO_BELT or (has_thorax and s.elapsed_s < _PRESENT_S):
            s.first_belt = _THORAX if has_thorax else _ABDOMEN
        if not has_thorax:
            thorax_change = abdomen_change
        elif not has_abdomen:
            abdomen_change = thorax_change
        else:
            s.together_s += step_s
            s.agreement_s += step_s
            product = thorax.breathing / thorax.spread * abdomen.breathing / abdomen.spread
            product = min(max(product, -_LARGEST_SWING), _LARGEST_SWING)
            s.agreement += (product - s.agreement) * step_s / min(s.agreement_s, _SPREAD_MEMORY_S)
        if k > 0:
            share = k * thorax.spread / (k * thorax.spread + abdomen.spread)
            s.thorax_share += (share - s.thorax_share) * (1.0 if m > 0 else step_s / _GLIDE_S)
        if m > 0:
            scale = m * (k * thorax.spread + abdomen.spread)
        else:  # one belt's own units keep the slow trends of ventilation
            scale = s.unit * belts[int(s.first_belt)].spread
        if has_thorax and has_abdomen:
            weight = s.thorax_share * _clarity(thorax)
            s.thorax_weight = weight / (weight + (1 - s.thorax_share) * _clarity(abdomen))
        else:
            s.thorax_weight = 1.0 if has_thorax else 0.0
        s.volume += (abdomen_change + s.thorax_weight * (thorax_change - abdomen_change)) * scale
        out[i] = s.volume if s.elapsed_s > s.blank_until_s else math.nan
