"""The evidence on which a window is classified: plain values, with no tie to any signal."""

import math
from dataclasses import dataclass

from dsp import ArSpectrum
from dsp._base import Floats
from dsp._periodicity import PbRules, Periodicity
from streamer._detection.surrogates import Surrogate
from streamer._signals import Problem
from streamer.events import Basis


@dataclass(frozen=True, kw_only=True, eq=False)
class Ventilation:
    """What a respiration signal shows in a window."""

    ve: Floats
    """Each second of the window, unfiltered."""
    breaths_per_min: float
    """NaN if the signal has no single breaths."""
    periodicity: Periodicity
    movement: Floats | None = None
    """The waveform's own movement. It is given only if dropouts have cut much out of `ve`."""

    def has_breaths(self, rules: PbRules) -> bool:
        """Say whether there is enough breathing to classify."""
        if self.breaths_per_min < rules.fewest_breaths_per_min:
            return False
        return bool((self.ve > 0).any())


@dataclass(frozen=True, kw_only=True, eq=False)
class Evidence:
    """What a wearer's signals show in the window that ends at `end_s`."""

    end_s: int
    basis: Basis | None
    """That of the primary signal, or of the best signal if none is usable."""
    problem: Problem | None = None
    """Why no signal is usable, if none is."""
    ventilation: Ventilation | None = None
    """It is given if the primary signal is a respiration signal."""
    surrogates: tuple[Surrogate, ...] = ()
    """The usable ones. They are left out where they could not change the verdict."""
    spectrum: ArSpectrum | None = None
    """The AR spectrum of ventilation."""
    coherence: float = math.nan
    """Of ventilation and the pulse, at the peak of that spectrum."""

    @property
    def ranked_surrogates(self) -> list[Surrogate]:
        """The surrogates, with those of the primary signal first."""
        return sorted(self.surrogates, key=lambda each: each.basis is not self.basis)
