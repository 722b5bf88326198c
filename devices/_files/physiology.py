"""Check that the times in a file are possible for a person, whatever the file's format."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from devices._base import BELTS, LOWEST_RATES_HZ
from devices._files import roles
from devices._files.beats import time_per_interval
from devices._files.preview import first_samples
from devices._files.reader import Reader
from devices._files.rhythms import has_qrs
from devices._files.units import rr_per_second
from devices.samples import Role, _Floats

_FEWEST_ROWS = 12
_MOST_BREATHS_PER_S = 2.5
_FASTEST_MEANS_HZ = 1.5  # means of 30 s, if their minutes are read as seconds, come at 2 Hz
_LONGEST_TEST_MIN = 120  # of an exercise test. If its minutes are read as seconds, it lasts less
_SHORTEST_USEFUL_S = 360.0  # one window
_LEAST_TURNING_SHARE = 0.3  # of breaths. A signal that was resampled is smoother
_MOST_CHANGES_PER_S = 5.0  # of a displayed pulse or SpO2, which changes at most with each beat
_FASTEST_DISPLAY_HZ = 1.1
_SLOWEST_READINGS_S = 100.0
_SLOWEST_TREND_S = 10.0
_SHORTEST_MS_STEP = 0.5
_BREATHS_PER_MIN = (6.0, 45.0)
_LEAST_BREATHING_POWER = 0.5
_LEAST_SMOOTHNESS = 0.7  # a belt's autocorrelation at one sample. Noise has less
_LONGEST_BEAT_S = 2.0
_LEAST_SHARE_OF_QRS = 0.4  # of the largest usual swing, in a stretch that holds a beat
_FEWEST_ECG_LEVELS = 16
# The seconds that pass for each second of RR intervals.
_POSSIBLE_PACE, _USUAL_PACE = (0.2, 30.0), (0.8, 1.25)
_MOST_UNEXPLAINED = 0.3  # of the intervals' variation, in steps that follow them
_EVEN_STEP_TOLERANCE, _LEAST_EVEN_SHARE = 0.005, 0.9


class Contradiction(NamedTuple):
    """This is a way in which a file's times disagree with its signals."""

    problem: str
    time_unit: str
    """The unit of time that may explain it."""
    is_impossible: bool = True
    """Whether the file cannot be read as it is. If not, it is only doubtful."""


def find_contradiction(reader: Reader) -> Contradiction | None:
    """Return what cannot be right in the times of a file's first minutes, or None."""
    if reader.unitless_step and (found := _slow_rows(reader, reader.unitless_step)):
        return found
    has_breaths_or_beats = reader.used.keys() & {Role.VE, Role.RR}
    if reader.lack or not (has_breaths_or_beats or reader.unitless_step):
        return None
    samples = first_samples(reader, reader.chosen)
    has_waveform = bool(reader.used.keys() & LOWEST_RATES_HZ.keys())
    for role, (times_s, values) in samples.items():
        if len(times_s) < _FEWEST_ROWS or times_s[-1] <= times_s[0]:
            continue
        found = None
        if role is Role.VE and not has_waveform and not reader.start:
            found = _quick_breaths(reader, times_s, values)
        elif role is Role.RR and not has_waveform:
            found = _beats_out_of_step(reader, times_s, values)
        elif role in (Role.HR, Role.SPO2) and reader.unitless_step and not has_waveform:
            found = _quick_readings(role, times_s, values)
        elif role in (*BELTS, Role.FLOW) and reader.unitless_step:
            found = _quick_breathing(role, times_s, values)
        elif role is Role.ECG and reader.unitless_step:
            found = _quick_beats(reader.unitless_step, values)
        if found:
            return found
    return None


def _slow_rows(reader: Reader, step: float) -> Contradiction | None:
    """Find times with no unit that are too far apart as seconds, and right as milliseconds."""
    if given_hz := reader.options.rate_hz:
        is_ms = abs(step * given_hz / 1000 - 1) < 0.1
    else:
        at_any_rate = [replace(each, rate_hz=None) for each in reader.signals]
        labelled = roles.choose(at_any_rate, reader.options.channels).keys()
        waveforms = labelled & LOWEST_RATES_HZ.keys()
        # A slow Resp or Flow among readings may be a bedside monitor's own figure.
        if labelled & {Role.HR, Role.SPO2} and step < _SLOWEST_TREND_S:
            waveforms -= {Role.VOLUME, Role.FLOW}
        longest_s = min((1 / LOWEST_RATES_HZ[r] for r in waveforms), default=_SLOWEST_READINGS_S)
        is_ms = step / 1000 <= longest_s < step / 1.02 and step >= _SHORTEST_MS_STEP
    if not is_ms:
        return None
    return Contradiction(f"its rows would be {step:.4g} s apart", "ms", is_impossible=False)


def _quick_breaths(reader: Reader, times_s: _Floats, ve: _Floats) -> Contradiction | None:
    """Find a table of ventilation that has more rows than anyone takes breaths.

    Ventilation that was sampled at a rate is as fast. But it is smooth, or lasts long enough to
    be a recording.
    """
    stride = _FEWEST_ROWS - 1  # since several breaths may share a time
    rate_hz = stride / (np.median(np.diff(times_s[::stride])) or np.nan)
    changes = np.diff(ve)
    changes = changes[changes != 0]  # a logger may repeat the last breath
    changes_hz = rate_hz * len(changes) / len(ve)
    turns = np.count_nonzero(np.diff(np.sign(changes)))
    is_jagged = bool(turns > _LEAST_TURNING_SHARE * len(changes))
    is_uneven = not reader.used[Role.VE].rate_hz
    is_test = reader.duration_s < _LONGEST_TEST_MIN
    found = Contradiction(f"it would have {rate_hz:.3g} breaths a second", "min")
    are_breaths = (is_jagged and reader.duration_s < _SHORTEST_USEFUL_S) or (is_uneven and is_test)
    if are_breaths and changes_hz > _MOST_BREATHS_PER_S:
        return found
    if not reader.unitless_step:
        return None
    # With no unit to the contrary, less evidence will do.
    are_means = is_test and changes_hz > _FASTEST_MEANS_HZ
    is_long_table = is_jagged and is_uneven and changes_hz > 2 * _MOST_BREATHS_PER_S
    return found if are_means or is_long_table else None


def _beats_out_of_step(
    reader: Reader, times_s: _Floats, intervals: _Floats
) -> Contradiction | None:
    """Find beats whose times do not advance by their intervals.

    A logger may also write the latest interval at times of its own. Such rows are not beats.
    """
    steps_s, intervals_s = np.diff(times_s), intervals / rr_per_second(intervals)
    usual_s = np.median(steps_s)
    is_even = np.abs(steps_s - usual_s) <= _EVEN_STEP_TOLERANCE * usual_s
    if np.mean(is_even) > _LEAST_EVEN_SHARE or not (intervals > 0).any():
        return None
    pace = time_per_interval(times_s[intervals > 0], intervals_s[intervals > 0])
    if np.isnan(pace) or _USUAL_PACE[0] < pace < _USUAL_PACE[1]:
        return None
    variation_s = np.median(np.abs(intervals_s - np.median(intervals_s)))
    follow_intervals = any(
        np.median(np.abs(steps_s - pace * own_s)) < _MOST_UNEXPLAINED * pace * variation_s
        for own_s in (intervals_s[1:], intervals_s[:-1])
    )
    are_minutes = reader.unitless_step and _USUAL_PACE[0] < 60 * pace < _USUAL_PACE[1]
    if not follow_intervals and not are_minutes:
        return None
    problem = f"its clock would advance {pace:.3g} s for each second of RR intervals"
    unit = "min" if pace < 1 else "ms"
    return Contradiction(problem, unit, not _POSSIBLE_PACE[0] < pace < _POSSIBLE_PACE[1])


def _quick_readings(role: Role, times_s: _Floats, values: _Floats) -> Contradiction | None:
    """Find a pulse or SpO2 in whole numbers that changes more often than the heart beats."""
    span_s = times_s[-1] - times_s[0]
    changes_hz = np.count_nonzero(np.diff(values)) / span_s
    could_be_minutes = len(values) / (60 * span_s) < _FASTEST_DISPLAY_HZ
    if changes_hz <= _MOST_CHANGES_PER_S or (values % 1).any() or not could_be_minutes:
        return None
    problem = f"its {role} would change {changes_hz:.0f} times a second"
    return Contradiction(problem, "min", is_impossible=False)


def _quick_breathing(role: Role, times_s: _Floats, values: _Floats) -> Contradiction | None:
    """Find a belt or airflow that swings as many times a second as people breathe in a minute."""
    swing = values - values.mean()
    if swing[1:] @ swing[:-1] <= _LEAST_SMOOTHNESS * (swing @ swing):
        return None
    power = np.abs(np.fft.rfft(swing)) ** 2
    frequencies_hz = np.fft.rfftfreq(len(swing), (times_s[-1] - times_s[0]) / len(swing))
    low, high = _BREATHS_PER_MIN
    in_band = (low < frequencies_hz) & (frequencies_hz < high)
    if power[in_band].sum() < _LEAST_BREATHING_POWER * power.sum():
        return None
    peak_hz = frequencies_hz[in_band][power[in_band].argmax()]
    problem = f"its {role} would show {peak_hz:.0f} breaths a second"
    return Contradiction(problem, "min", is_impossible=False)


def _quick_beats(step: float, ecg: _Floats) -> Contradiction | None:
    """Find an ECG that has a QRS complex in most stretches that would hold one as minutes."""
    size = round(_LONGEST_BEAT_S / (60 * step))
    if 60 * step * LOWEST_RATES_HZ[Role.ECG] > 1.02 or len(ecg) < _FEWEST_ROWS * size:
        return None
    stretches = ecg[: len(ecg) // size * size].reshape(-1, size)
    swings = np.ptp(stretches, axis=1)
    has_beat = (swings > _LEAST_SHARE_OF_QRS * np.percentile(swings, 98)) & [
        len(np.unique(each)) >= _FEWEST_ECG_LEVELS and has_qrs(each) for each in stretches
    ]
    if np.mean(has_beat) <= 0.5:
        return None
    return Contradiction("its ECG would show dozens of beats a second", "min", is_impossible=False)
