"""Describe what a simulated wearer does."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Spell:
    """Describes one simulated episode of periodic breathing.

    Ventilation swings above and below its mean by `depth` times the mean. If `depth` is over 1, the
    troughs are pauses.
    """

    start_s: float
    end_s: float
    cycle_s: float
    depth: float


@dataclass(frozen=True)
class Feedback:
    """Describes the loop that controls breathing, as a resonance that noise drives.

    A loop with a high Q rings for several cycles, so its PB comes in short bursts.
    """

    period_s: float
    q: float
    """The quality factor: the resonance's frequency divided by its bandwidth."""
    sd: float
    """The standard deviation of ventilation, as a fraction of its mean."""


@dataclass(frozen=True)
class Scenario:
    """Describes a simulated wearer's breathing, heart, SpO2 and artefacts.

    A size is a fraction of an ordinary breath. A variation is a relative standard deviation.
    """

    duration_s: float = 1200.0
    spells: tuple[Spell, ...] = ()
    breaths_per_min: float = 15.0
    hr_bpm: float = 65.0
    spo2: float = 96.0
    breath_variation: float = 0.06
    """How much breaths differ in length and in size."""
    cycle_variation: float = 0.04
    """How much PB cycles differ in length."""
    longest_breath_s: float = 5.0
    """A wearer who breathes more slowly than this rests between breaths."""
    sighs_per_hour: float = 0.0
    heartbeat_size: float = 0.04
    """The cardiogenic oscillation in the belts. The next three sizes are other artefacts there."""
    footstep_size: float = 0.0
    drift_size: float = 0.3
    noise_size: float = 0.01
    seed: int = 0
    climb_m_per_h: float = 0.0
    feedback: Feedback | None = None
    """Without it, ventilation is constant outside the spells."""

    def lasting(self, duration_s: float) -> "Scenario":
        """Return the same scenario, cut short or repeated to last `duration_s`."""
        spells = []
        for repeat in range(math.ceil(duration_s / self.duration_s)):
            offset_s = repeat * self.duration_s
            for spell in self.spells:
                start_s = offset_s + spell.start_s
                end_s = min(duration_s, offset_s + spell.end_s)
                if start_s < duration_s:
                    spells.append(replace(spell, start_s=start_s, end_s=end_s))
        return replace(self, duration_s=duration_s, spells=tuple(spells))


_CLIMBER = Scenario(breaths_per_min=35, hr_bpm=135, spo2=75, footstep_size=0.25, climb_m_per_h=350)
SCENARIOS = {
    "altitude": Scenario(
        spells=(Spell(120, 630, cycle_s=21, depth=1.3),), breaths_per_min=18, hr_bpm=74, spo2=81
    ),
    "heart-failure": Scenario(
        spells=(Spell(120, 750, cycle_s=70, depth=1.4),), breaths_per_min=19, hr_bpm=78, spo2=93
    ),
    "climb": Scenario(
        spells=(Spell(120, 720, cycle_s=12, depth=0.3),),
        breaths_per_min=45,
        hr_bpm=155,
        spo2=75,
        footstep_size=0.25,
        climb_m_per_h=350,
    ),
    "unstable-climb": replace(_CLIMBER, feedback=Feedback(period_s=18, q=7, sd=0.4)),
    "stable-climb": replace(_CLIMBER, feedback=Feedback(period_s=15, q=1.5, sd=0.12)),
    "steady": Scenario(sighs_per_hour=9),
}
