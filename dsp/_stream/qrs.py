"""Find heartbeats in an ECG, and time each against a template."""

import math
from typing import NamedTuple

import numpy as np
from scipy import signal

from dsp._arrays import Floats
from dsp._jit import State, kernel, new_state
from dsp._stream.regrid import Regridder

LOWEST_RATE_HZ = 50.0
_RATE_HZ = 250.0
_BRIDGE_S = 0.05

_SLOPE_FILTER = np.vstack(
    [signal.butter(4, 30, fs=_RATE_HZ, output="sos")]
    + [np.concatenate(signal.iirnotch(mains_hz, 4, fs=_RATE_HZ)) for mains_hz in (50, 60)]
)
_SLOPE_DELAY = 3.5  # samples: that filter's, at the frequencies of a QRS complex
# A moving electrode has little power above 10 Hz, and muscle has most of its own above 25.
_QRS_FILTER = np.vstack(
    [
        signal.butter(2, 10, "highpass", fs=_RATE_HZ, output="sos"),
        signal.butter(2, 25, fs=_RATE_HZ, output="sos"),
    ]
)
_ENERGY_FILTER = signal.bessel(2, 6, fs=_RATE_HZ, output="sos", norm="mag")

# Lengths in samples.
_ENERGY_DELAY = 12  # of the energy's peak behind the slope's
_REFRACTORY = 45  # 240 beats a minute are 62 samples apart
_T_WAVE = 90
_SEARCH = 12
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

LAG_S = _BRIDGE_S + (_LOOK_AHEAD + _LOOK_BACK + _SLOPE_DELAY + 2) / _RATE_HZ
"""A beat is reported at most this long after it."""


class Beats(NamedTuple):
    times_s: Floats
    shapes: Floats
    """A row for each beat; NaN for one of an unusual shape."""


class BeatFinder:
    """Peaks of the QRS band's energy, each shifted to its best match with the usual beat."""

    def __init__(self) -> None:
        self._regridder = Regridder(_RATE_HZ, _BRIDGE_S)
        self._last = np.array([math.nan])
        self._filters = [_Filter(sos) for sos in (_SLOPE_FILTER, _QRS_FILTER, _ENERGY_FILTER)]
        self._slope = self._energy = np.zeros(_LOOK_BACK)
        self._first_sample = -_LOOK_BACK
        self._template = np.zeros(SHAPE_SAMPLES)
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
        cells = np.concatenate([self._last, self._regridder.push(times_s, ecg, until_s)])
        if len(cells) == 1:
            return Beats(np.empty(0), np.empty((0, SHAPE_SAMPLES)))
        self._last = cells[-1:]
        steps = np.diff(cells)
        steps[np.isnan(steps)] = 0  # a gap is level, and its far edge makes no step
        to_slope, to_band, to_energy = self._filters
        slope = to_slope(steps)
        self._slope = np.concatenate([self._slope, slope])
        self._energy = np.concatenate([self._energy, to_energy(np.abs(to_band(slope)))])

        beats = np.empty(len(self._energy) // _REFRACTORY + 1)
        shapes = np.empty((len(beats), SHAPE_SAMPLES))
        count = _find_beats(
            self._state,
            self._template,
            self._slope,
            self._energy,
            self._first_sample,
            beats,
            shapes,
        )
        done = max(0, len(self._energy) - _LOOK_AHEAD - _LOOK_BACK)
        self._slope, self._energy = self._slope[done:], self._energy[done:]
        self._first_sample += done
        return Beats((beats[:count] - _SLOPE_DELAY) / _RATE_HZ, shapes[:count])


class _Filter:
    def __init__(self, sections: Floats) -> None:
        self._sections = sections
        self._memory = np.zeros((len(sections), 2))

    def __call__(self, samples: Floats) -> Floats:
        filtered, self._memory = signal.sosfilt(self._sections, samples, zi=self._memory)
        return filtered


@kernel
def _highest(energy: Floats, start: int, end: int) -> float:
    highest = 0.0
    for i in range(start, end):
        highest = max(highest, energy[i])
    return highest


@kernel
def _floor(energy: Floats, peak: int) -> float:
    """The lowest energy on each side of a peak, averaged, as a share of the peak."""
    before = after = energy[peak]
    for distance in range(1, _REFRACTORY):
        before, after = min(before, energy[peak - distance]), min(after, energy[peak + distance])
    return (before + after) / (2 * energy[peak])


@kernel
def _correlation(template: Floats, slope: Floats, centre: int) -> float:
    product = own = other = 0.0
    for k in range(len(template)):
        value = slope[centre - _HALF_TEMPLATE + k]
        product, own, other = (
            product + template[k] * value,
            own + template[k] ** 2,
            other + value**2,
        )
    return product / math.sqrt(own * other) if own * other > 0 else 0.0


@kernel
def _vertex(before: float, at: float, after: float) -> float:
    """Where the parabola through three points turns, from the middle one."""
    offset = (before - after) / (2 * (before - 2 * at + after))
    return offset if abs(offset) < 1 else 0.0


@kernel
def _r_peak(slope: Floats, centre: int) -> int:
    """The sample near `centre` at which the ECG is furthest from its level on both sides."""
    first, last = centre - _HALF_TEMPLATE, centre + _HALF_TEMPLATE
    tilt = 0.0
    for i in range(first, last + 1):
        tilt += slope[i] / (last + 1 - first)
    level, furthest, peak = 0.0, 0.0, centre
    for i in range(first, centre + _SEARCH + 1):
        level += slope[i] - tilt
        if i >= centre - _SEARCH and abs(level) > furthest:
            furthest, peak = abs(level), i
    return peak


@kernel
def _time_beat(s: State, template: Floats, slope: Floats, estimate: int) -> tuple[int, float]:
    """Shift a beat to its best correlation with the template, and update the template."""
    best, match = estimate, -1.0
    for centre in range(estimate - _SEARCH, estimate + _SEARCH + 1):
        correlation = _correlation(template, slope, centre)
        if correlation > match:
            best, match = centre, correlation

    r_peak = _r_peak(slope, estimate)
    weight = 1 / min(s.alike + 1, _MEMORY_BEATS)
    if match >= _SAME_SHAPE:
        s.off_centre += weight * (r_peak - best - s.off_centre)
    if match >= _SAME_SHAPE and abs(s.off_centre) < _SEARCH / 4:
        before = _correlation(template, slope, best - 1)
        offset = _vertex(before, match, _correlation(template, slope, best + 1))
        s.alike, s.unlike = s.alike + 1, 0
    else:
        best, offset = r_peak, 0.0
        s.unlike, weight = s.unlike + 1, 0.0
        # The first beat, a shape that has changed for good, or a template off its R peak.
        if s.unlike > min(s.alike, _MEMORY_BEATS) or match >= _SAME_SHAPE:
            s.alike, s.unlike, s.off_centre, weight = 1, 0, 0.0, 1.0
    for k in range(len(template)):
        i = best - _HALF_TEMPLATE + k
        aligned = slope[i] + offset * (slope[i + 1] - slope[i - 1]) / 2
        template[k] += weight * (aligned - template[k])
    return best, offset


@kernel
def _describe_shape(slope: Floats, centre: int, offset: float, is_usual: bool, out: Floats) -> None:
    """The complex itself, aligned, with both of its ends brought to zero."""
    level = 0.0
    for k in range(len(out)):
        i = centre - _HALF_TEMPLATE + k
        level += slope[i] + offset * (slope[i + 1] - slope[i - 1]) / 2
        out[k] = level
    for k in range(len(out)):
        out[k] = out[k] - level * (k + 1) / len(out) if is_usual else math.nan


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
    slope: Floats,
    energy: Floats,
    first: int,
    beats: Floats,
    shapes: Floats,
) -> int:
    s = state[0]
    count = 0
    for i in range(_LOOK_BACK, len(energy) - _LOOK_AHEAD):
        height = energy[i]
        if height < _SILENCE or not energy[i - 1] < height >= energy[i + 1]:
            continue
        if height <= _highest(energy, i - _REFRACTORY, i):
            continue
        if height < _highest(energy, i + 1, i + _REFRACTORY):
            continue

        since = first + i - s.last_beat
        if since > 3 * max(s.interval, _RATE_HZ):  # the start, or the gain has changed
            s.beat_level, s.other_level = _highest(energy, i, i + _LOOK_AHEAD), 0.0
            s.beats, s.floor = 0, _NOISE_FLOOR
        share = _THRESHOLD if s.floor > _CLEAR_FLOOR else _CLEAR_THRESHOLD
        threshold = s.other_level + share * (s.beat_level - s.other_level)
        ahead = _highest(energy, i + _REFRACTORY, i + min(int(s.interval * 0.6), _LOOK_AHEAD))
        if since < _DUE * s.interval:
            threshold *= _EARLY_FACTOR
        elif s.beats and ahead < height:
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
        sample, fraction = _time_beat(s, template, slope, i - _ENERGY_DELAY)
        beats[count] = (first + sample) + fraction
        _describe_shape(slope, sample, fraction, s.unlike == 0, shapes[count])
        count += 1
    return count
