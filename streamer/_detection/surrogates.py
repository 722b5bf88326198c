"""What the signals that only echo breathing say of a window: the beats' shape, pulse and SpO2.

Each has thresholds of its own. An echo may be convincing alone, or only suggestive, and then
needs another signal with the same cycle.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dsp._base import Floats, finite_mean
from dsp._periodicity import (
    SHORTEST_WAVE_S,
    WINDOW_S,
    Cycle,
    Periodicity,
    Waves,
    find_waves,
    measure_periodicity,
)
from streamer._detection.classify import Finding, coverage_s
from streamer.events import Basis, Verdict

# The least swing from peak to trough that suggests PB, and that convinces alone.
_PULSE_SWING = (0.04, 0.08)  # of the mean. PB with pauses swings it by 10 to 20 %
_SPO2_SWING = (1.5, 2.5)  # points. A sine of 2.5 is a scorable dip of 3 once it is peaked
_SHAPE_SWING = (0.4, 0.8)  # of the mean. The ECG's own noise fills in the troughs
# The same for clarity: the share of the variation that is in the waves' band, times the share of
# that which repeats. Few cycles count for less: three arousals may fall into step by chance.
_CLARITY = (0.25, 0.4)
_FEWEST_CYCLES, _AMPLE_CYCLES = 4, 12
_SAME_CYCLE = 0.2
# At two beats to a breath, the beats catch its top and bottom by turns, which waxes and wanes.
_MOST_BREATHS_PER_BEAT = 0.4


@dataclass(frozen=True)
class Echo:
    signal: str
    basis: Basis
    rhythm: Periodicity
    strength: float
    """From 0 to 1."""
    is_suggestive: bool
    is_convincing: bool

    def bears_out(self, cycle_s: float) -> bool:
        return self.is_suggestive and abs(self.rhythm.cycle_s / cycle_s - 1) <= _SAME_CYCLE


def pulse_echo(bpm: Floats, basis: Basis, end_s: int) -> Echo:
    waves = find_waves(bpm, end_s, WINDOW_S)
    relative = replace(waves, swing=waves.swing / finite_mean(bpm[-WINDOW_S:]))
    return _echo("pulse", basis, relative, _PULSE_SWING, end_s)


def oxygen_echo(spo2: Floats, end_s: int) -> Echo:
    return _echo("spo2", Basis.SPO2, find_waves(spo2, end_s, WINDOW_S), _SPO2_SWING, end_s)


def shape_echo(ve: Floats, breaths_per_beat: float, end_s: int) -> Echo:
    rhythm = measure_periodicity(ve, end_s, WINDOW_S)
    waves = Waves(rhythm.repeating_swing, rhythm.explained**0.5, rhythm)
    echo = _echo("shape", Basis.ECG, waves, _SHAPE_SWING, end_s)
    return replace(
        echo, is_convincing=echo.is_convincing and breaths_per_beat < _MOST_BREATHS_PER_BEAT
    )


def judge(echoes: Sequence[Echo], basis: Basis, end_s: int) -> tuple[Finding, tuple[Cycle, ...]]:
    """The verdict where `basis` leads, and the cycles that it rests on."""
    strength = statistics.fmean(echo.strength for echo in echoes)
    for echo in led_by(basis, echoes):
        others = [e.signal for e in echoes if e is not echo and e.bears_out(echo.rhythm.cycle_s)]
        # An oximeter's pulse may swing with arousals alone, which its SpO2 then shows.
        may_decide = echo.basis in (basis, Basis.SPO2)
        if (echo.is_convincing and may_decide) or (echo.is_suggestive and others):
            cycles = counted(echo)
            finding = Finding(
                Verdict.PB,
                score=(1 + strength) / 2,
                cycle_s=statistics.fmean(cycle.length_s for cycle in cycles),
                basis=echo.basis,
                borne_out_by=tuple(others),
            )
            return finding, cycles
    return Finding(Verdict.NO_PB, strength / 2, basis=basis), ()


def led_by(basis: Basis, echoes: Sequence[Echo]) -> list[Echo]:
    return sorted(echoes, key=lambda each: each.basis is not basis)


def counted(echo: Echo) -> tuple[Cycle, ...]:
    """An echo's cycles count in the index, since it takes deep ones to show there."""
    return tuple(cycle._replace(is_deep=True) for cycle in echo.rhythm.cycles)


def _echo(signal: str, basis: Basis, waves: Waves, swings: Sequence[float], end_s: int) -> Echo:
    rhythm = waves.rhythm
    cycles = len(rhythm.cycles)
    has_cycles = (
        rhythm.cycle_s >= SHORTEST_WAVE_S
        and cycles >= _FEWEST_CYCLES
        and coverage_s(rhythm.cycles, end_s) >= WINDOW_S / 2
    )
    clarity = waves.share * rhythm.regularity * math.sqrt(min(1, cycles / _AMPLE_CYCLES))
    suggests, convinces = (
        has_cycles and waves.swing >= swing and clarity >= least
        for swing, least in zip(swings, _CLARITY, strict=True)
    )
    evidence = waves.swing * waves.share**2
    return Echo(signal, basis, rhythm, evidence / (evidence + swings[0]), suggests, convinces)
