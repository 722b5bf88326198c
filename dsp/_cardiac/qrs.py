"""Find heartbeats in an ECG, and time each against a template."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, Resampler, State, kernel, new_state, summing_kernel
from dsp._cardiac.qrs_filters import QrsFilters

LOWEST_ECG_RATE_HZ = 50.0
_BRIDGE_S = 0.05
_RATE_HZ = 250.0  # the filters' own: a kernel reads no constant from another file

_SLOPE_DELAY = 3.5  # samples: the slope's filters', at the frequencies of a QRS complex

# Lengths in samples.
_ENERGY_DELAY = 12  # of the energy's peak behind the slope's
_REFRACTORY = 45  # 240 beats a minute are 62 samples apart
_BLOCK = _REFRACTORY // 3
_T_WAVE = 90
_SEARCH = 12
_SHIFTS = 32  # those of the search, one beyond each end, and some more to fill a vector
_AT_ONCE = 10  # of the template's samples after its first
_HALF_TEMPLATE = 20
SHAPE_SAMPLES = 2 * _HALF_TEMPLATE + 1
_LOOK_AHEAD = 300  # shows a beat's successor down to 50 a minute
_LOOK_BACK = _REFRACTORY + _ENERGY_DELAY + _SEARCH + _HALF_TEMPLATE

# Of the way from the level of other peaks to that of beats. A clear signal can afford the lower,
# which finds wide ectopic beats.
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


class Beats(NamedTuple):
    times_s: Floats
    shapes: Floats
    """A row for each beat; NaN for one of an unusual shape."""


class QrsDetector:
    """Peaks of the QRS band's energy, each shifted to its best match with the usual beat."""

    def __init__(self) -> None:
        self._regridder = Resampler(_RATE_HZ, _BRIDGE_S)
        self._filters = QrsFilters(_LOOK_BACK + _LOOK_AHEAD)
        self._unfinished = _LOOK_BACK  # samples that are looked at again
        self._first_sample = -_LOOK_BACK
        self._template = np.zeros(SHAPE_SAMPLES)
        self._work = np.empty((2, _SHIFTS))
        self._state = new_state(
            beat_level=0,
            other_level=0,
            last_beat=-math.inf,
            last_height=0,
            interval=_RATE_HZ,
            beats=0,
            floor=_NOISE_FLOOR,
            off_centre=0,
            alike=0,
            unlike=0,
        )

    def push(self, times_s: Floats, ecg: Floats, until_s: float) -> Beats:
        """Take every remaining sample before `until_s`, and return the new beats."""
        return self.push_cells(self._regridder.push(times_s, ecg, until_s))

    def push_cells(self, cells: Floats) -> Beats:
        """In place of `push`, for an ECG that is on the grid already."""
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
    """The places that are the highest within a refractory time either way.

    One must be in a block that is the highest of five, so the other blocks are not searched.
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
        if top > _SILENCE and before < top >= after:
            i = block * _BLOCK
            while energy[i] != top:
                i += 1
            if _LOOK_BACK <= i < len(energy) - _LOOK_AHEAD:
                before = _highest(energy, i - _REFRACTORY, (block - 2) * _BLOCK)
                peaks[count] = i
                count += before < top >= _highest(energy, (block + 3) * _BLOCK, i + _REFRACTORY)
    return count


@kernel
def _floor(energy: Floats, peak: int) -> float:
    """The lowest energy on each side of a peak, averaged, as a share of the peak."""
    before = after = energy[peak]
    around = energy[peak - _REFRACTORY :]
    for k in range(1, _REFRACTORY):
        before = around[k] if around[k] < before else before
        after = around[_REFRACTORY + k] if around[_REFRACTORY + k] < after else after
    return (before + after) / (2 * energy[peak])


@summing_kernel
def _fill_likeness(template: Floats, slope: Floats, out: Floats) -> None:
    """The correlation with the template at each shift, times the template's length."""
    products, powers, power = out[0], out[1], 0.0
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
    """Where the parabola through three points turns, from the middle one."""
    offset = (before - after) / (2 * (before - 2 * at + after))
    return offset if abs(offset) < 1 else 0.0


@summing_kernel
def _r_peak(slope: Floats, centre: int) -> int:
    """The sample near `centre` at which the ECG is furthest from its level on both sides."""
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
    s: State, template: Floats, work: Floats, slope: Floats, estimate: int
) -> tuple[int, float]:
    """Shift a beat to its best correlation with the template, and update the template."""
    first, shift, likeness, power = estimate - _SEARCH - 1, 1, -math.inf, 0.0
    _fill_likeness(template, slope[first - _HALF_TEMPLATE :], work)
    for each in range(1, 2 * _SEARCH + 2):
        if work[0, each] > likeness:
            shift, likeness = each, work[0, each]
    for k in range(SHAPE_SAMPLES):
        power += template[k] ** 2
    best, match = first + shift, likeness / math.sqrt(power) if power > 0 else 0.0

    r_peak = _r_peak(slope, estimate)
    weight = 1 / min(s.alike + 1, _MEMORY_BEATS)
    if match >= _SAME_SHAPE:
        s.off_centre += weight * (r_peak - best - s.off_centre)
    if match >= _SAME_SHAPE and abs(s.off_centre) < _SEARCH / 4:
        offset = _vertex(work[0, shift - 1], likeness, work[0, shift + 1])
        s.alike, s.unlike = s.alike + 1, 0
    else:
        best, offset = r_peak, 0.0
        s.unlike, weight = s.unlike + 1, 0.0
        # The first beat, a shape that has changed for good, or a template off its R peak.
        if s.unlike > min(s.alike, _MEMORY_BEATS) or match >= _SAME_SHAPE:
            s.alike, s.unlike, s.off_centre, weight = 1, 0, 0.0, 1.0
    beat = slope[best - _HALF_TEMPLATE - 1 :]
    for k in range(SHAPE_SAMPLES):
        aligned = beat[k + 1] + offset * (beat[k + 2] - beat[k]) / 2
        template[k] += weight * (aligned - template[k])
    return best, offset


@kernel
def _describe_shape(slope: Floats, centre: int, offset: float, is_usual: bool, out: Floats) -> None:
    """The complex itself, aligned, with both of its ends brought to zero."""
    level, beat = 0.0, slope[centre - _HALF_TEMPLATE - 1 :]
    for k in range(SHAPE_SAMPLES):
        level += beat[k + 1] + offset * (beat[k + 2] - beat[k]) / 2
        out[k] = level
    tilt = level / SHAPE_SAMPLES if is_usual else math.nan
    for k in range(SHAPE_SAMPLES):
        out[k] -= tilt * (k + 1)


@kernel
def _has_better_timed_rival(s: State, energy: Floats, peak: int, since: float) -> bool:
    """In noise, an early peak gives way to one of a beat's size that comes on time."""
    if since >= _DUE * s.interval or s.beats <= _MEMORY_BEATS:
        return False
    due, margin = peak + int(s.interval - since), int(_ON_TIME * s.interval)
    if due + margin >= peak + _LOOK_AHEAD:
        return False
    rival = _highest(energy, max(due - margin, peak + _REFRACTORY), due + margin)
    return rival > s.beat_level / 2


@kernel
def _find_beats(
    state: State,
    template: Floats,
    work: Floats,
    slope: Floats,
    energy: Floats,
    peaks: NDArray[np.int64],
    first: int,
    beats: Floats,
    shapes: Floats,
) -> int:
    s = state[0]
    count = 0
    for i in peaks:
        height, since = energy[i], first + i - s.last_beat
        if since > 3 * max(s.interval, _RATE_HZ):  # the start, or the gain has changed
            s.beat_level, s.other_level = _highest(energy, i, i + _LOOK_AHEAD), 0.0
            s.beats, s.floor = 0, _NOISE_FLOOR
        share = _THRESHOLD if s.floor > _CLEAR_FLOOR else _CLEAR_THRESHOLD
        threshold = s.other_level + share * (s.beat_level - s.other_level)
        if since < _DUE * s.interval:
            threshold *= _EARLY_FACTOR
        elif s.beats and height <= threshold:
            ahead = _highest(energy, i + _REFRACTORY, i + min(int(s.interval * 0.6), _LOOK_AHEAD))
            threshold *= _DUE_FACTOR if ahead < height else 1.0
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
