"""The modes of an exercise test's breath-by-breath ventilation."""

from dataclasses import dataclass, field

import numpy as np

import dsp
from dsp._base import Floats
from streamer._analysis.reasons import LackingError, Reasons
from streamer._analysis.record import Breaths, Record
from streamer.events import Basis

_MODES = 5
_FEWEST_BREATHS = 30


@dataclass(frozen=True)
class Mode:
    peaks: int
    period_breaths: float
    amplitude: float
    """Hilbert's, as a mean, in the units of VE."""
    frequency_hz: float
    """Hilbert's, as a mean that is weighted by energy."""
    energy: float
    limit_95: float
    limit_99: float
    over_noise: int | None
    """95 or 99, where the energy is over that limit."""


@dataclass(frozen=True, eq=False)
class Decomposition:
    times_s: Floats
    ve: Floats
    modes: Floats
    rest: Floats


@dataclass(frozen=True)
class ExerciseSection:
    start: float
    end: float
    breaths: int
    """Once the gasps are dropped."""
    gasps: int
    peak_ve: float
    peak_counts: list[int | None]
    modes: list[Mode]
    _decomposition: Decomposition = field(repr=False)


def exercise_section(record: Record, reasons: Reasons) -> ExerciseSection:
    breaths = _breaths_of_a_test(record)
    has_value = np.isfinite(breaths.ve)
    times_s, ve = breaths.times_s[has_value] + record.offset_s, breaths.ve[has_value]
    peak_ve, taken = ve.max(initial=0), dsp.breaths_before_peak(ve)
    is_gasp = dsp.find_gasps(ve[taken])
    times_s, ve = times_s[taken][~is_gasp], ve[taken][~is_gasp]
    if len(ve) < _FEWEST_BREATHS or times_s[0] == times_s[-1]:
        raise LackingError(
            f"it needs {_FEWEST_BREATHS} breaths before the largest, and there are {len(ve)}"
        )
    modes, rest = dsp.empirical_modes(ve, _MODES)
    if not len(modes):
        raise LackingError("ventilation has no waves to take apart")

    noise, found = dsp.white_noise_test(modes), []
    breaths_per_s = (len(ve) - 1) / (times_s[-1] - times_s[0])
    for mode, period, energy, limit_95, limit_99 in zip(
        modes, noise.period, noise.energy, noise.limit_95, noise.limit_99, strict=True
    ):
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
                over_noise=99 if energy > limit_99 else 95 if energy > limit_95 else None,
            )
        )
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


def _breaths_of_a_test(record: Record) -> Breaths:
    """A cart's are taken as a test. Another sensor's must rise as in one."""
    for source in record.breathing:
        if source.kind.basis is Basis.VE and (breaths := record.breaths_of(source)):
            return breaths
    criteria = record.summary.criteria
    if record.breaths and criteria and criteria.corra.met is not None:
        return record.breaths
    raise LackingError("it needs an exercise test, with ventilation breath by breath")
