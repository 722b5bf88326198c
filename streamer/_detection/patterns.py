"""Name an episode's pattern. A name claims altitude or exercise only on evidence."""

from collections.abc import Sequence
from typing import NamedTuple

from streamer._detection.description import known_median
from streamer._detection.morphology import CountedCycle
from streamer.events import Episode, Pattern, Troughs

SHORTEST_CHEYNE_STOKES_S = 40.0
"""The shortest cycle of Cheyne-Stokes breathing, by the AASM."""

# Between the cycles of exercise in hypoxia (11–12 s) and those of sleep at altitude (15–25 s).
_SHORTEST_ALTITUDE_S = 14.0
_LOWEST_ALTITUDE_M = 1500.0  # lower down, the air is no likely cause of PB
_EXERCISE_BPM = 120.0  # well over a sleeper's pulse, even at altitude
# Real obstructive cycles had medians of 0.14–0.22, and Cheyne-Stokes breathing about 0.4.
_LEAST_CREST_SHARE = 0.25


class Signs(NamedTuple):
    """The medians over an episode's cycles that naming needs, and that `Episode` does not have."""

    hr_bpm: float | None
    crest_share: float | None


def signs_of(cycles: Sequence[CountedCycle]) -> Signs:
    measures = [each.morphology for each in cycles if each.morphology]
    return Signs(
        hr_bpm=known_median(each.hr_bpm for each in measures),
        crest_share=known_median(each.crest_share for each in measures),
    )


def name_pattern(
    episode: Episode, signs: Signs, altitude_m: float | None, is_exercise_test: bool
) -> Pattern:
    """Return the most specific name that there is evidence for, or else the length of the cycle."""
    if episode.troughs is Troughs.OBSTRUCTIVE:
        return Pattern.OBSTRUCTIVE
    is_exercise = is_exercise_test or (signs.hr_bpm or 0) >= _EXERCISE_BPM
    if episode.cycle_s < SHORTEST_CHEYNE_STOKES_S:
        if altitude_m is None or altitude_m < _LOWEST_ALTITUDE_M:
            return Pattern.SHORT_CYCLE
        if is_exercise and episode.cycle_s < _SHORTEST_ALTITUDE_S:
            return Pattern.HYPOXIC_EXERCISE
        return Pattern.ALTITUDE
    if episode.depth is None:
        return Pattern.LONG_CYCLE
    if is_exercise and not episode.pause_s:
        return Pattern.EXERCISE_OSCILLATION
    return Pattern.CHEYNE_STOKES if _is_cheyne_stokes(episode, signs) else Pattern.LONG_CYCLE


def _is_cheyne_stokes(episode: Episode, signs: Signs) -> bool:
    """Say whether long cycles are deep, swell gradually, and show no obstruction."""
    is_deep = bool(episode.pause_s) or episode.deep_cycles > episode.cycles / 2
    is_gradual = (signs.crest_share or 0) >= _LEAST_CREST_SHARE
    return is_deep and is_gradual and episode.troughs is not Troughs.MIXED
