"""Detect the QRS complexes in an ECG, and time each one against a template."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, Records, Resampler, as_records, kernel, summing_kernel
from dsp._cardiac.qrs_filters import QrsFilters

LOWEST_ECG_RATE_HZ = 50.0
_BRIDGE_S = 0.05
_RATE_HZ = 250.0  # as in qrs_filters, since a kernel reads no constant from another file

_SLOPE_DELAY = 3.5  # in samples: the delay of the slope's filters, for a QRS complex

# Lengths in samples.
_ENERGY_DELAY = 12  # of the energy's peak behind the slope's
_REFRACTORY = 45  # 240 beats a minute are 62 samples apart
_BLOCK = _REFRACTORY // 3  # peaks are searched for block by block
_T_WAVE = 90  # a small peak this soon after a beat is its T wave
_SEARCH = 12  # a beat may be shifted this far either way, to match the template
_SHIFTS = 32  # those of the search, one beyond each end, and some more to fill a vector
_AT_ONCE = 10  # the template's samples after its first are correlated in groups of this many
_HALF_TEMPLATE = 20
SHAPE_SAMPLES = 2 * _HALF_TEMPLATE + 1
_LOOK_AHEAD = 300  # shows a beat's successor down to 50 a minute
_LOOK_BACK = _REFRACTORY + _ENERGY_DELAY + _SEARCH + _HALF_TEMPLATE

# The threshold lies this share of the way from the level of other peaks to that of beats. A clear
# signal can afford the lower one, which finds wide ectopic beats.
_THRESHOLD, _CLEAR_THRESHOLD = 0.35, 0.175
_ON_TIME = 0.15  # of the usual interval, either way
_DUE = 0.7  # of the usual interval: before it the threshold is higher, and after it lower
_EARLY_FACTOR, _DUE_FACTOR = 1.2, 0.5
_MEMORY_BEATS = 8
_SILENCE = 1e-100  # a filter ringing down through a flat stretch never quite reaches zero
_SAME_SHAPE = 0.7  # correlation with the template
# The energy beside a peak, as a share of it: about 0.05 for a beat, and 0.4 in noise.
_CLEAR_FLOOR, _USABLE_FLOOR, _NOISE_FLOOR = 0.12, 0.25, 0.4

QRS_LAG_S = _BRIDGE_S + (_LOOK_AHEAD + _LOOK_BACK + _SLOPE_DELAY + 2) / _RATE_HZ
"""A beat is reported at most this long after it."""


_LIKENESS, _POWER = range(2)  # the rows of the work array, which has a column for each shift


class Beats(NamedTuple):
    """The heartbeats that one `push` has found."""

    times_s: Floats
    shapes: Floats
    """A row for each beat's QRS complex, for EDR. It is NaN for a beat of an unusual shape."""


@dataclass
class _QrsState:
    """Carries the state of the QRS detector from one chunk to the next."""

    beat_level: float = 0.0
    """The running mean energy of a beat."""
    other_level: float = 0.0
    """The running mean energy of the peaks that were not beats."""
    last_beat: float = -math.inf
    """The index in the stream of the last beat's peak of energy."""
    last_height: float = 0.0
    """The energy at that peak."""
    interval: float = _RATE_HZ
    """The running mean RR interval, in samples."""
    beats: int = 0
    """How many beats there have been since the levels were last reset."""
    floor: float = _NOISE_FLOOR
    """The running mean energy beside a peak, as a share of the peak. It measures noise."""
    off_centre: float = 0.0
    """How far the R peak lies from the template's middle, in samples."""
    alike: int = 0
    """How many beats have matched the template since it was started."""
    unlike: int = 0
    """How many beats in a row have not matched it."""


class QrsDetector:
    """Finds beats as peaks of the QRS band's energy, and shifts each to best match a template."""

    def __init__(self) -> None:
        self._resampler = Resampler(_RATE_HZ, _BRIDGE_S)
        self._filters = QrsFilters(_LOOK_BACK + _LOOK_AHEAD)
        self._unfinished = _LOOK_BACK  # samples that are looked at again
        self._first_sample = -_LOOK_BACK
        self._template = np.zeros(SHAPE_SAMPLES)
        self._work = np.empty((2, _SHIFTS))
        self._state = as_records(_QrsState())

    def push(self, times_s: Floats, ecg: Floats, until_s: float) -> Beats:
        """Take every remaining sample before `until_s`, and return the new beats."""
        return self.push_cells(self._resampler.push(times_s, ecg, until_s))

    def push_cells(self, cells: Floats) -> Beats:
        """Do what `push` does, for an ECG that is already resampled to 250 Hz."""
        slope, energy = self._filters.push(cells, self._unfinished)
        peaks = np.empty(len(energy) // _BLOCK, np.int64)
        peaks = peaks[: _find_peaks(energy, np.empty(len(peaks)), peaks)]
        beats, shapes = np.empty(len(peaks)), np.empty((len(peaks), SHAPE_SAMPLES))
        count = _find_beats(
            self._state,
            self._template,
            self._work,
            slope,
            energy,
            peaks,
            self._first_sample,
            beats,
            shapes,
        )
        done = max(0, len(energy) - _LOOK_AHEAD - _LOOK_BACK)
        self._unfinished = len(energy) - done
        self._first_sample += done
        return Beats((beats[:count] - _SLOPE_DELAY) / _RATE_HZ, shapes[:count])


@kernel
def _highest(energy: Floats, start: int, end: int) -> float:
    highest = 0.0
    for value in energy[start:end]:
        highest = value if value > highest else highest
    return highest


@kernel
def _find_peaks(energy: Floats, tops: Floats, peaks: NDArray[np.int64]) -> int:
    """Fill `peaks` with each index that is the highest within a refractory period either way.

    Return their count. Such a peak lies in a block that is the highest of five, so the other blocks
    are not searched. `tops` is work space, for each block's highest value.
    """
    for block in range(len(tops)):
        top, first = 0.0, np.uint64(block * _BLOCK)  # unsigned: an index is then not checked
        for k in range(_BLOCK):
            value = energy[first + np.uint64(k)]
            top = value if value > top else top
        tops[block] = top
    count = 0
    for block in range(2, len(tops) - 2):
        top = tops[block]
        before, after = max(tops[block - 2], tops[block - 1]), max(tops[block + 1], tops[block + 2])
        if top > _SILENCE and before < top and top >= after:
            i = block * _BLOCK
            while energy[i] != top:
                i += 1
            if _LOOK_BACK <= i < len(energy) - _LOOK_AHEAD:
                before = _highest(energy, i - _REFRACTORY, (block - 2) * _BLOCK)
                after = _highest(energy, (block + 3) * _BLOCK, i + _REFRACTORY)
                if before < top and top >= after:
                    peaks[count] = i
                    count += 1
    return count


@kernel
def _floor(energy: Floats, peak: int) -> float:
    """Return the mean of the lowest energy on each side of a peak, as a share of the peak."""
    before = after = energy[peak]
    around = energy[peak - _REFRACTORY :]
    for k in range(1, _REFRACTORY):
        before = around[k] if around[k] < before else before
        after = around[_REFRACTORY + k] if around[_REFRACTORY + k] < after else after
    return (before + after) / (2 * energy[peak])


@summing_kernel
def _fill_likeness(template: Floats, slope: Floats, out: Floats) -> None:
    """Fill `out[_LIKENESS]` with the correlation at each shift, times the template's norm."""
    products, powers = out[_LIKENESS], out[_POWER]
    power = 0.0
    for shift in range(len(products)):
        products[shift] = template[0] * slope[shift]
    for first in range(1, SHAPE_SAMPLES, _AT_ONCE):
        weights, later = template[first:], slope[first:]
        for shift in range(len(products)):  # the compiler takes several shifts at a time
            total = products[shift]
            for k in range(_AT_ONCE):
                total += weights[k] * later[shift + k]
            products[shift] = total
    for k in range(len(template)):
        power += slope[k] ** 2
    for shift in range(len(powers)):
        powers[shift] = power
        power += slope[shift + SHAPE_SAMPLES] ** 2 - slope[shift] ** 2
    for shift in range(len(powers)):
        products[shift] = products[shift] / math.sqrt(powers[shift]) if powers[shift] > 0 else 0.0


@kernel
def _vertex(before: float, at: float, after: float) -> float:
    """Return how far from the middle of three points the parabola through them turns."""
    offset = (before - after) / (2 * (before - 2 * at + after))
    return offset if abs(offset) < 1 else 0.0


@summing_kernel
def _r_peak(slope: Floats, centre: int) -> int:
    """Return the sample near `centre` at which the ECG is furthest from its level on both sides."""
    beat, tilt = slope[centre - _HALF_TEMPLATE :], 0.0
    for k in range(SHAPE_SAMPLES):
        tilt += beat[k]
    tilt /= SHAPE_SAMPLES
    level, furthest, peak = 0.0, 0.0, _HALF_TEMPLATE
    for k in range(_HALF_TEMPLATE + _SEARCH + 1):
        level += beat[k] - tilt
        if k >= _HALF_TEMPLATE - _SEARCH and abs(level) > furthest:
            furthest, peak = abs(level), k
    return centre - _HALF_TEMPLATE + peak


@summing_kernel
def _time_beat(
    s: _QrsState, template: Floats, work: Floats, slope: Floats, estimate: int
) -> tuple[int, float]:
    """Shift a beat to its best correlation with the template, and update the template.

    Return the beat's sample, and the fraction of a sample to add to it.
    """
    first = estimate - _SEARCH - 1
    _fill_likeness(template, slope[first - _HALF_TEMPLATE :], work)
    shift, likeness = 1, -math.inf
    for each in range(1, 2 * _SEARCH + 2):
        if work[_LIKENESS, each] > likeness:
            shift, likeness = each, work[_LIKENESS, each]
    power = 0.0
    for k in range(SHAPE_SAMPLES):
        power += template[k] ** 2
    best = first + shift
    match = likeness / math.sqrt(power) if power > 0 else 0.0

    r_peak = _r_peak(slope, estimate)
    weight = 1 / min(s.alike + 1, _MEMORY_BEATS)
    if match >= _SAME_SHAPE:
        s.off_centre += weight * (r_peak - best - s.off_centre)
    if match >= _SAME_SHAPE and abs(s.off_centre) < _SEARCH / 4:
        offset = _vertex(work[_LIKENESS, shift - 1], likeness, work[_LIKENESS, shift + 1])
        s.alike += 1
        s.unlike = 0
    else:
        best, offset = r_peak, 0.0
        s.unlike += 1
        weight = 0.0
        # Start a new template at the first beat, when the shape has changed for good, or when the
        # template has drifted off its R peak.
        if s.unlike > min(s.alike, _MEMORY_BEATS) or match >= _SAME_SHAPE:
            s.alike, s.unlike = 1, 0
            s.off_centre = 0.0
            weight = 1.0
    beat = slope[best - _HALF_TEMPLATE - 1 :]
    for k in range(SHAPE_SAMPLES):
        aligned = beat[k + 1] + offset * (beat[k + 2] - beat[k]) / 2
        template[k] += weight * (aligned - template[k])
    return best, offset


@kernel
def _describe_shape(slope: Floats, centre: int, offset: float, is_usual: bool, out: Floats) -> None:
    """Fill `out` with the aligned QRS complex, with both ends at zero; NaN unless `is_usual`."""
    level, beat = 0.0, slope[centre - _HALF_TEMPLATE - 1 :]
    for k in range(SHAPE_SAMPLES):
        level += beat[k + 1] + offset * (beat[k + 2] - beat[k]) / 2
        out[k] = level
    tilt = level / SHAPE_SAMPLES if is_usual else math.nan
    for k in range(SHAPE_SAMPLES):
        out[k] -= tilt * (k + 1)


@kernel
def _has_better_timed_rival(s: _QrsState, energy: Floats, peak: int, since: float) -> bool:
    """Return whether this peak is early, and another of a beat's size follows it on time."""
    if since >= _DUE * s.interval or s.beats <= _MEMORY_BEATS:
        return False
    due, margin = peak + int(s.interval - since), int(_ON_TIME * s.interval)
    if due + margin >= peak + _LOOK_AHEAD:
        return False
    rival = _highest(energy, max(due - margin, peak + _REFRACTORY), due + margin)
    return rival > s.beat_level / 2


@kernel
def _find_beats(
    state: Records[_QrsState],
    template: Floats,
    work: Floats,
    slope: Floats,
    energy: Floats,
    peaks: NDArray[np.int64],
    first: int,
    beats: Floats,
    shapes: Floats,
) -> int:
    """Decide which `peaks` are beats, fill `beats` and `shapes`, and return their count.

    `first` is the index in the stream of the first sample of `slope` and `energy`.
    """
    s = state[0]
    count = 0
    for i in peaks:
        height = energy[i]
        since = first + i - s.last_beat
        if since > 3 * max(s.interval, _RATE_HZ):  # the start, or the gain has changed
            s.beat_level, s.other_level = _highest(energy, i, i + _LOOK_AHEAD), 0.0
            s.beats, s.floor = 0, _NOISE_FLOOR
        share = _THRESHOLD if s.floor > _CLEAR_FLOOR else _CLEAR_THRESHOLD
        threshold = s.other_level + share * (s.beat_level - s.other_level)
        if since < _DUE * s.interval:
            threshold *= _EARLY_FACTOR
        elif s.beats and height <= threshold:
            ahead = _highest(energy, i + _REFRACTORY, i + min(int(s.interval * 0.6), _LOOK_AHEAD))
            if ahead < height:  # a beat is due, and no better peak follows
                threshold *= _DUE_FACTOR
        is_t_wave = since < _T_WAVE and height < s.last_height / 2
        if height <= threshold or is_t_wave:
            s.other_level += (min(height, s.beat_level) - s.other_level) / _MEMORY_BEATS
            continue

        floor = _floor(energy, i)
        s.floor += (floor - s.floor) / _MEMORY_BEATS
        if floor > _CLEAR_FLOOR and s.floor > _USABLE_FLOOR:
            continue
        if s.floor > _CLEAR_FLOOR and _has_better_timed_rival(s, energy, i, since):
            continue

        s.beats += 1
        bounded = height if s.beats < _MEMORY_BEATS else min(height, 2 * s.beat_level)
        s.beat_level += (bounded - s.beat_level) / min(s.beats, _MEMORY_BEATS)
        if since < 2.5 * _RATE_HZ:
            s.interval += (since - s.interval) / _MEMORY_BEATS
        s.last_beat, s.last_height = first + i, height
        sample, fraction = _time_beat(s, template, work, slope, i - _ENERGY_DELAY)
        beats[count] = (first + sample) + fraction
        _describe_shape(slope, sample, fraction, s.unlike == 0, shapes[count])
        count += 1
    return count
