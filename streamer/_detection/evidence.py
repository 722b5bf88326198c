"""The evidence on which a window is classified: plain values, with no tie to any signal."""

from dataclasses import dataclass

from dsp._base import Floats
from dsp._periodicity import PbRules, Rhythm
from streamer._detection.model import Model
from streamer._signals import Problem
from streamer.events import Basis

# The surrogates have these names in a window's `borne_out_by`.
VENTILATION, PULSE, SPO2, EDR = "ventilation", "pulse", "spo2", "shape"


@dataclass(frozen=True, kw_only=True, eq=False)
class Observation:
    """The rhythm that one series shows in a window, and the model that judges it."""

    name: str
    basis: Basis
    series: Floats
    """Each second of the window, and of the time before it in which cycles are looked for."""
    rhythm: Rhythm
    model: Model
    can_decide: bool = True
    """Without this, it can only corroborate another series."""
    shows_only_deep_cycles: bool = True
    """Shallow cycles would be lost in it, so those that it shows count as deep."""

    @property
    def log_odds(self) -> float:
        return self.model.log_odds(self.rhythm)


@dataclass(frozen=True, kw_only=True, eq=False)
class Ventilation:
    """What a respiration signal shows in a window."""

    ve: Floats
    """Each second of the window, unfiltered."""
    breaths_per_min: float
    """NaN if the signal has no single breaths."""
    observation: Observation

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
    surrogates: tuple[Observation, ...] = ()
    """The usable ones. They are left out where they could not change the verdict."""

    @property
    def observations(self) -> tuple[Observation, ...]:
        if self.ventilation:
            return (self.ventilation.observation, *self.surrogates)
        return self.surrogates
