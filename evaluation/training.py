"""Say what each model is fitted to: its measures, its recordings, and how much each set counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from devices import Role
from devices._simulator import Scenario, Spell
from evaluation import simulated
from evaluation.bodies import SENSORS, wear
from evaluation.climbers import climber
from evaluation.corpus import Corpus, Recording, only
from evaluation.derived import (
    END_S,
    ONSET_S,
    PIECE_S,
    at_twice_the_speed,
    spell_labels,
    with_shallow_pb,
    with_weaker_dips,
)
from evaluation.labels import ALL_PB, FREE_OF_PB

_FIRST_SEED = 1000  # the evaluation's simulated wearers have lower seeds
_BELTS = SENSORS["belts"]


class Source(NamedTuple):
    """A set of recordings, and the shares of the fit that its two kinds of window have."""

    name: str
    recordings: Sequence[Recording]
    pb_weight: float
    clear_weight: float


@dataclass(frozen=True, kw_only=True)
class Design:
    """The choices behind one model. The feature trial of docs/researcher/model.md supports them."""

    features: tuple[str, ...]
    noise_swing: float
    usual_swing: float
    """About the median repeating swing of the windows with PB. It only scales the score."""
    false_cost: float
    """The clear windows together count this many times as much as those with PB."""


DESIGNS = {
    "ventilation": Design(
        features=("repeating_swing", "steadiness", "regularity", "line_share"),
        noise_swing=0.04,
        usual_swing=0.7,
        false_cost=20,
    ),
    "pulse": Design(
        features=("sustained_swing", "steadiness", "regularity", "line_share", "skewness"),
        noise_swing=0.008,
        usual_swing=0.075,
        false_cost=15,
    ),
    "spo2": Design(
        features=("repeating_swing", "steadiness", "regularity"),
        noise_swing=0.6,
        usual_swing=3.2,
        false_cost=6,
    ),
    "shape": Design(
        features=("repeating_swing", "band_share", "line_share"),
        noise_swing=0.04,
        usual_swing=0.85,
        false_cost=25,
    ),
}


def sources(corpus: Corpus) -> dict[str, list[Source]]:
    """Return the recordings that each model is fitted to."""
    return {
        "ventilation": _ventilation(corpus),
        "pulse": _pulse(corpus),
        "spo2": _spo2(corpus),
        "shape": _shape(corpus),
    }


def _ventilation(corpus: Corpus) -> list[Source]:
    # The pulse is kept where there is one, for the trial of the heart's features.
    nights = only(corpus.apnoea_nights(), *_BELTS, Role.HR) + only(
        corpus.apnoea_nights(), Role.FLOW, Role.HR
    )
    controls = [each for each in nights if each.is_free_of_pb]
    # In a patient's night, belts often wax and wane where the scorer marked no apnoea.
    patients = [each for each in nights if not each.is_free_of_pb]
    steady, walkers = corpus.steady_cpap(), corpus.walkers()
    awake = corpus.awake_belt() + corpus.icu()
    short_spells = corpus.cheyne_stokes() + corpus.sleeper()
    return [
        Source("apnoea nights", patients, 2, 0),
        Source("other sleepers with PB", short_spells, 0.5, 0),
        Source("periodic CPAP", corpus.periodic_cpap(), 0.1, 0.1),
        Source("control nights", controls, 0, 3),
        Source("steady CPAP", steady, 0, 3),
        Source("awake and in ICU", awake, 0, 1),
        Source("walkers", walkers, 0, 2),
        Source("exercise tests", corpus.exercise_tests() + corpus.runners(), 0, 2),
        Source("sleepers with PB put in", with_shallow_pb(steady + controls, 12), 2, 1),
        Source("walkers with PB put in", with_shallow_pb(walkers, 6), 1, 0),
        Source("simulated sleepers", _shallow_sleepers() + _irregular_sleepers(), 2, 4),
        Source("simulated climbers", _climbers([*_BELTS, Role.RR]), 1, 2),
    ]


def _pulse(corpus: Corpus) -> list[Source]:
    return [
        Source("apnoea nights", corpus.heart_rate(), 1, 3),
        Source("the same, twice as fast", at_twice_the_speed(corpus.heart_rate()), 1.25, 1),
        Source("heart failure", corpus.heart_failure(), 1.25, 0),
        Source("healthy days", corpus.healthy(), 0, 12),
        Source("simulated sleepers", _deep_sleepers(Role.RR), 0.4, 0),
    ]


def _spo2(corpus: Corpus) -> list[Source]:
    nights = only(corpus.apnoea_nights(), Role.SPO2)
    weaker = [
        each
        for share, shift_s in ((0.12, 0), (0.2, 6), (0.35, 15))
        for each in with_weaker_dips(nights, share, shift_s)
    ]
    return [
        Source("apnoea nights", nights, 1, 3),
        Source("the same, twice as fast", at_twice_the_speed(nights), 1, 2),
        Source("the same, with weaker dips", weaker + at_twice_the_speed(weaker), 2, 0),
        Source("Cheyne-Stokes", only(corpus.cheyne_stokes(), Role.SPO2), 0.3, 0),
        Source("ICU and hypoxia", only(corpus.icu() + corpus.hypoxia(), Role.SPO2), 0, 0.5),
        Source("simulated climbers", _climbers([Role.SPO2]), 0, 0.5),
        Source("simulated sleepers", _deep_sleepers(Role.SPO2), 0.5, 0.5),
    ]


def _shape(corpus: Corpus) -> list[Source]:
    """No real recording has both PB and an ECG, so all the windows with PB are simulated."""
    awake = only(corpus.awake_belt() + corpus.icu() + corpus.walkers(), Role.ECG)
    return [
        Source("awake, in ICU and walking", awake, 0, 2),
        Source("arrhythmias", corpus.arrhythmias(), 0, 2),
        Source("simulated sleepers", _deep_sleepers(Role.ECG), 1, 1),
    ]


def _shallow_sleepers() -> list[Recording]:
    return _sleepers(
        [*_BELTS, Role.RR], cycles_s=(10, 140), depths=(0.2, 0.6), most_cycle_variation=0.15
    )


def _deep_sleepers(role: Role) -> list[Recording]:
    return _sleepers([role], cycles_s=(15, 100), depths=(0.7, 1.4), most_cycle_variation=0.5)


def _sleepers(
    roles: Sequence[Role],
    *,
    cycles_s: tuple[float, float],
    depths: tuple[float, float],
    most_cycle_variation: float,
) -> list[Recording]:
    """Draw sleepers with one spell of PB each. A cycle is at least three breaths long."""
    found = []
    for seed in range(_FIRST_SEED, _FIRST_SEED + 80):
        draw = np.random.default_rng(seed).uniform
        cycle_s = float(np.exp(draw(*np.log(cycles_s))))
        scenario = Scenario(
            duration_s=PIECE_S,
            spells=(Spell(ONSET_S, END_S, cycle_s, draw(*depths)),),
            breaths_per_min=max(draw(12, 45), 3.3 * 60 / cycle_s),
            breath_variation=draw(0.05, 0.2),
            cycle_variation=draw(0.03, most_cycle_variation),
            hr_bpm=draw(60, 90),
            spo2=draw(70, 92),
            seed=seed,
        )
        name = f"sleeper {seed}"
        found.append(Recording(name, name, partial(wear, scenario, roles), spell_labels(cycle_s)))
    return found


def _irregular_sleepers() -> list[Recording]:
    return [
        Recording(
            case.name,
            f"{case.name} {seed}",
            partial(simulated.signals, replace(case, night_h=2), "belts", seed),
            FREE_OF_PB,
        )
        for case in simulated.WITHOUT_PB + simulated.EXTREMES
        for seed in (_FIRST_SEED, _FIRST_SEED + 1)
    ]


def _climbers(roles: Sequence[Role]) -> list[Recording]:
    return [
        Recording(
            f"climber {seed}",
            f"climber {seed} {has_pb}",
            partial(wear, climber(seed, has_pb), roles),
            ALL_PB if has_pb else FREE_OF_PB,
        )
        for seed in range(_FIRST_SEED, _FIRST_SEED + 30)
        for has_pb in (True, False)
    ]
