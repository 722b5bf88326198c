"""Empirical mode decomposition (EMD) of an exercise test's ventilation (Fu et al. 2018)."""

from dataclasses import dataclass, field

import numpy as np

import dsp
from dsp._base import Floats
from streamer._analysis.played import Breaths, PlayedRecording
from streamer._analysis.reasons import NotEnoughDataError, Reasons
from streamer.events import Basis

_MODES = 5
_FEWEST_BREATHS = 30


@dataclass(frozen=True)
class Mode:
    """The measures of one intrinsic mode function of breath-by-breath ventilation."""

    peaks: int
    period_breaths: float
    amplitude: float
    """The mean Hilbert amplitude, in the units of VE."""
    frequency_hz: float
    """The mean Hilbert frequency, weighted by energy."""
    energy: float
    limit_95: float
    """White noise stays under this energy 95 % of the time."""
    limit_99: float
    over_noise: int | None
    """The higher limit that the energy is over: 95 or 99. It is None if it is over neither."""


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The series that the report draws. Each has one value for each breath."""

    times_s: Floats
    ve: Floats
    modes: Floats
    """One row for each mode, fastest first."""
    rest: Floats
    """What is left of `ve` without the modes."""


@dataclass(frozen=True)
class ExerciseSection:
    """The modes of the breaths that lead up to peak ventilation."""

    start: float
    end: float
    breaths: int
    """How many breaths were used, after the gasps were dropped."""
    gasps: int
    peak_ve: float
    peak_counts: list[int | None]
    """The peaks of each of the five modes, or None for a mode that was not found."""
    modes: list[Mode]
    _decomposition: Decomposition = field(repr=False)


def exercise_section(played: PlayedRecording, reasons: Reasons) -> ExerciseSection:
    """Decompose the ventilation before its peak, and measure each mode."""
    breaths = _breaths_of_a_test(played)
    has_value = np.isfinite(breaths.ve)
    times_s = breaths.times_s[has_value] + played.offset_s
    ve = breaths.ve[has_value]
    peak_ve = ve.max(initial=0)
    taken = dsp.breaths_before_peak(ve)
    is_gasp = dsp.find_gasps(ve[taken])
    times_s, ve = times_s[taken][~is_gasp], ve[taken][~is_gasp]
    if len(ve) < _FEWEST_BREATHS or times_s[0] == times_s[-1]:
        raise NotEnoughDataError(
            f"it needs {_FEWEST_BREATHS} breaths before the largest, and there are {len(ve)}"
        )
    modes, rest = dsp.empirical_modes(ve, _MODES)
    if not len(modes):
        raise NotEnoughDataError("ventilation has no waves to take apart")

    found = _measure_modes(modes, breaths_per_s=(len(ve) - 1) / (times_s[-1] - times_s[0]))
    for place in range(len(found), _MODES):
        reasons[f"exercise.peak_counts.{place}"] = f"no waves are left after mode {len(found)}"
    return ExerciseSection(
        start=times_s[0],
        end=times_s[-1],
        breaths=len(ve),
        gasps=int(is_gasp.sum()),
        peak_ve=peak_ve,
        peak_counts=[*(mode.peaks for mode in found), *[None] * (_MODES - len(found))],
        modes=found,
        _decomposition=Decomposition(times_s, ve, modes, rest),
    )


def _measure_modes(modes: Floats, breaths_per_s: float) -> list[Mode]:
    noise = dsp.white_noise_test(modes)
    found = []
    for mode, period, energy, limit_95, limit_99 in zip(
        modes, noise.period, noise.energy, noise.limit_95, noise.limit_99, strict=True
    ):
        over_noise = None
        if energy > limit_99:
            over_noise = 99
        elif energy > limit_95:
            over_noise = 95
        amplitude, frequency = dsp.hilbert_spectrum(mode)
        found.append(
            Mode(
                peaks=dsp.count_peaks(mode),
                period_breaths=period,
                amplitude=amplitude.mean(),
                frequency_hz=np.average(frequency, weights=amplitude**2) * breaths_per_s,
                energy=energy,
                limit_95=limit_95,
                limit_99=limit_99,
                over_noise=over_noise,
            )
        )
    return found


def _breaths_of_a_test(played: PlayedRecording) -> Breaths:
    """Return the breaths of an exercise test, or raise NotEnoughDataError if it is no test.

    A metabolic cart's recording always counts as a test. Another sensor's counts only if its
    ventilation rises as it does in a test.
    """
    for signal in played.respiration:
        if signal.kind.basis is Basis.VE and (breaths := played.breaths_of(signal)):
            return breaths
    criteria = played.summary.criteria
    if played.breaths and criteria and criteria.corra.met is not None:
        return played.breaths
    raise NotEnoughDataError("it needs an exercise test, with ventilation breath by breath")
