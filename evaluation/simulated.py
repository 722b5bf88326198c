"""Find the limits of detection, and the rate of false alerts, on simulated wearers."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

from devices._simulator import Scenario, Spell
from evaluation.bodies import SENSORS, restless, wear, with_gaps
from evaluation.playing import Signals, play
from evaluation.scoring import rate_per_100_h
from streamer._playback import Detection

SEEDS = range(8)
_ONSET_S, _SPELL_S = 400, 1100
_SLEEPER = Scenario(
    _ONSET_S + _SPELL_S, breaths_per_min=18, hr_bpm=74, spo2=81, breath_variation=0.1
)
_CLIMBER = {"breaths_per_min": 45, "hr_bpm": 155}


@dataclass(frozen=True)
class Case:
    """One row of a table. By default it is a sleeper at altitude, whose 21 s cycles have pauses."""

    name: str
    cycle_s: float = 21
    depth: float = 1.3
    wearer: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `Scenario` in which it differs from the usual sleeper."""
    gaps_s: tuple[float, float] | None = None
    """Samples are lost at regular times: how often, and for how long."""
    turns_per_hour: float = 0
    hours: int = 0
    """How many hours to simulate without PB. It is 0 for a case with PB."""
    night_h: int = 10
    """How many of those hours each simulated wearer has."""


LIMITS = [
    *(Case(f"cycle of {s} s", cycle_s=s) for s in (10, 12, 15, 21, 40, 70, 100, 140)),
    *(Case(f"swing of ±{d:.0%}", depth=d) for d in (0.8, 0.5, 0.3, 0.2, 0.1)),
    *(Case(f"cycles vary by {v:.0%}", wearer={"cycle_variation": v}) for v in (0.15, 0.3, 0.5)),
    *(Case(f"breaths vary by {v:.0%}", wearer={"breath_variation": v}) for v in (0.25, 0.45)),
    *(Case(f"{n} breaths a minute", wearer={"breaths_per_min": n}) for n in (6, 9, 12, 30)),
    *(Case(f"noise of {n:.0%} of a breath", wearer={"noise_size": n}) for n in (0.1, 0.3, 1)),
    *(
        Case(
            f"climbing, ±30 % in 12 s, steps of {f:.0%} of a breath",
            12,
            0.3,
            {**_CLIMBER, "footstep_size": f},
        )
        for f in (0.25, 1, 3)
    ),
    *(
        Case(f"{g} s lost in every {e} s", gaps_s=(e, g))
        for e, g in ((10, 1), (30, 3), (60, 9), (60, 20))
    ),
]
WITHOUT_PB = [
    Case("quiet sleep", hours=30),
    Case("sighs, 20 an hour", wearer={"sighs_per_hour": 20, "breath_variation": 0.15}, hours=40),
    Case("breaths vary by 20 %", wearer={"breath_variation": 0.2, "breaths_per_min": 14}, hours=50),
    Case("breaths vary by 30 %", wearer={"breath_variation": 0.3, "breaths_per_min": 16}, hours=50),
    Case(
        "6 a minute, with rests", wearer={"breaths_per_min": 6, "breath_variation": 0.15}, hours=30
    ),
    Case("paced at 5 a minute", wearer={"breaths_per_min": 5, "longest_breath_s": 20}, hours=20),
    Case(
        "slow pulse that shows in the belts",
        wearer={"breaths_per_min": 10, "hr_bpm": 45, "heartbeat_size": 0.3},
        hours=20,
    ),
    Case("climbing", wearer={**_CLIMBER, "footstep_size": 0.6, "breath_variation": 0.25}, hours=20),
    Case(
        "turning over 6 times an hour",
        wearer={"breath_variation": 0.15},
        turns_per_hour=6,
        hours=40,
    ),
    Case("3 s lost in every 25 s", wearer={"breath_variation": 0.15}, gaps_s=(25, 3), hours=20),
]
EXTREMES = [
    Case("breaths vary by 45 %", wearer={"breath_variation": 0.45}, hours=30),
    Case(
        "6 a minute, varying by 30 %",
        wearer={"breaths_per_min": 6, "breath_variation": 0.3},
        hours=30,
    ),
]


def run(case: Case, sensor: str, seed: int) -> Detection:
    return play(signals(case, sensor, seed))


def signals(case: Case, sensor: str, seed: int) -> Signals:
    """Simulate one wearer of a case on one kind of sensor."""
    scenario = replace(_SLEEPER, seed=seed, **case.wearer)
    if case.hours:
        scenario = replace(scenario, duration_s=3600 * case.night_h, spells=())
    else:
        spell = Spell(_ONSET_S, _SLEEPER.duration_s, case.cycle_s, case.depth)
        scenario = replace(scenario, spells=(spell,))
    worn = wear(scenario, SENSORS[sensor])
    if case.gaps_s:
        worn = {role: with_gaps(each, *case.gaps_s) for role, each in worn.items()}
    if case.turns_per_hour and sensor == "belts":
        worn = {role: restless(each, case.turns_per_hour, seed) for role, each in worn.items()}
    return worn


def limits_row(case: Case) -> list[str]:
    """Return, for each sensor, how many runs raised the alert and their median delay."""
    row = [case.name]
    for sensor in SENSORS:
        alerts = (run(case, sensor, seed).alerts for seed in SEEDS)
        delays_s = sorted(each[0].t - _ONSET_S for each in alerts if each and each[0].t > _ONSET_S)
        median = f", {delays_s[len(delays_s) // 2]:.0f} s" if delays_s else ""
        row.append(f"{len(delays_s)}{median}")
    return row


def false_alerts(case: Case, first_seed: int = 100) -> list[int]:
    """Count the PB alerts of a case without PB, for each sensor."""
    seeds = range(first_seed, first_seed + case.hours // case.night_h)
    return [sum(len(run(case, sensor, seed).alerts) for seed in seeds) for sensor in SENSORS]


def limits_table(pool: Executor) -> Iterable[list[str]]:
    return [["PB with", *SENSORS], *pool.map(limits_row, LIMITS)]


def false_alerts_table(pool: Executor) -> Iterator[list[str]]:
    """Count the false alerts of each case. The extreme cases are left out of the total rate."""
    cases = WITHOUT_PB + EXTREMES
    counts = list(pool.map(false_alerts, cases))
    rows = [
        [case.name, str(case.hours), *map(str, each)]
        for case, each in zip(cases, counts, strict=True)
    ]
    hours = sum(case.hours for case in WITHOUT_PB)
    usual = len(WITHOUT_PB)
    rates = (
        rate_per_100_h(sum(column), hours).format(1) for column in zip(*counts[:usual], strict=True)
    )
    yield ["breathing", "hours", *SENSORS]
    yield from rows[:usual]
    yield ["**per 100 h of all the above**", str(hours), *rates]
    yield from rows[usual:]
