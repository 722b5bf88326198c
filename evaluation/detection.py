"""Score the detection of PB in real recordings, by models that were fitted without the wearer."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from devices import Role
from devices._base import ACCELERATION
from dsp._base import Floats
from evaluation import peers
from evaluation.corpus import Corpus, Recording, only
from evaluation.derived import at_twice_the_speed, with_shallow_pb, with_weaker_dips
from evaluation.labels import Spans
from evaluation.playing import judged_share, play
from evaluation.scoring import Estimate, LabelledScores, auc, pooled, rate_per_100_h
from streamer import Detection
from streamer.events import Episode, Summary

Row = list[str]

_SHUTTLE_CYCLE_S = (16, 27)
# Where there are too few people to resample, blocks of their windows are resampled instead.
_FEWEST_PEOPLE = 5
_BLOCK_WINDOWS = 10
_TRIAL_SEED = 1  # the fit derives its pieces with another


@dataclass(frozen=True, eq=False)
class Played:
    """What pbwatch and the baseline made of one recording."""

    recording: Recording
    found: Detection
    baseline_scores: Floats

    @property
    def scores(self) -> Floats:
        """The score of each window. An unknown one counts as 0."""
        return np.array([each.score or 0.0 for each in self.found.windows])

    def labelled(self, scores: Floats) -> LabelledScores:
        """Return those of the windows' scores that have a label."""
        windows = self.found.windows[: len(scores)]
        labels = [self.recording.labels.has_pb(int(each.start)) for each in windows]
        kept = [at for at, label in enumerate(labels) if label is not None]
        return LabelledScores(np.array([labels[at] for at in kept], bool), scores[kept])


class Trial(NamedTuple):
    """One row of a table."""

    sensors: str
    data_set: str
    recordings: Sequence[Recording]


def play_held_out(recording: Recording) -> Played:
    signals = recording.load()
    return Played(recording, play(signals, recording.person), peers.baseline_scores(signals))


def window_auc(played: Sequence[Played], *, of_baseline: bool = False) -> Estimate:
    people = [
        each.labelled(each.baseline_scores if of_baseline else each.scores) for each in played
    ]
    if len(people) >= _FEWEST_PEOPLE:
        return auc(people)
    is_positive, scores = pooled(people)
    blocks = np.array_split(np.arange(len(scores)), max(1, len(scores) // _BLOCK_WINDOWS))
    return auc([LabelledScores(is_positive[each], scores[each]) for each in blocks])


def exercise_auc(played: Sequence[Played], *, of_baseline: bool = False) -> Estimate:
    """Return the AUC of each exercise test's mean score."""
    tests = []
    for each in played:
        score = each.baseline_scores.mean() if of_baseline else each.found.summary.score or 0.0
        tests.append(
            LabelledScores(np.array([not each.recording.is_free_of_pb]), np.array([score]))
        )
    return auc(tests)


def pb_shares(played: Iterable[Played]) -> tuple[Floats, Floats]:
    """Say of each window with PB, and of each clear one, whether it was called `pb`."""
    is_positive, scores = pooled([each.labelled(each.scores) for each in played])
    return (scores[is_positive] >= 0.5).astype(float), (scores[~is_positive] >= 0.5).astype(float)


def false_episodes(played: Played) -> list[Episode]:
    """Return the episodes of a recording without PB, but for those that shuttle runs force."""
    episodes, labels = played.found.summary.episodes, played.recording.labels
    if not isinstance(labels, Spans) or len(labels.clear) < 2:
        return list(episodes)
    (_, start_s), (end_s, _) = labels.clear

    def is_forced(episode: Episode) -> bool:
        is_inside = start_s <= episode.start and episode.end <= end_s
        return is_inside and _SHUTTLE_CYCLE_S[0] <= episode.cycle_s <= _SHUTTLE_CYCLE_S[1]

    return [each for each in episodes if not is_forced(each)]


def with_pb_trials(corpus: Corpus) -> list[Trial]:
    """List the sets that have PB or repeated apnoea, by the sensors that pbwatch is given."""
    nights, sleeper, pulse = corpus.apnoea_nights(), corpus.sleeper(), corpus.heart_rate()
    oximeter = only(nights, Role.SPO2, Role.HR)
    steady = with_shallow_pb(corpus.steady_cpap(), 20, _TRIAL_SEED)
    return [
        Trial("all", "apnoea-nights", nights),
        Trial("belts", "apnoea-nights", only(nights, Role.THORAX, Role.ABDOMEN)),
        Trial("belt", "sleep", only(sleeper, Role.VOLUME)),
        Trial("airflow", "apnoea-nights", only(nights, Role.FLOW)),
        Trial("airflow", "cpap, periodic", corpus.periodic_cpap()),
        Trial("airflow", "cheyne-stokes", only(corpus.cheyne_stokes(), Role.FLOW)),
        Trial("airflow", "cpap, shallow PB put in (derived)", steady),
        Trial("oximeter", "apnoea-nights", oximeter),
        Trial("oximeter", "the same, twice as fast (derived)", at_twice_the_speed(oximeter)),
        Trial("SpO2", "the same, dips a quarter as deep (derived)", with_weaker_dips(nights, 0.25)),
        Trial("SpO2", "cheyne-stokes", only(corpus.cheyne_stokes(), Role.SPO2)),
        Trial("SpO2", "sleep", only(sleeper, Role.SPO2)),
        Trial("pulse", "heart-rate", pulse),
        Trial("pulse", "the same, twice as fast (derived)", at_twice_the_speed(pulse)),
        Trial("pulse", "heart-failure-rr", corpus.heart_failure()),
        Trial("pulse", "sleep", only(sleeper, Role.HR)),
    ]


def without_pb_trials(corpus: Corpus) -> list[Trial]:
    """List the sets in which no PB alert is expected."""
    controls, pulse_controls = (
        [each for each in nights if each.is_free_of_pb]
        for nights in (corpus.apnoea_nights(), corpus.heart_rate())
    )
    awake, walkers = corpus.icu() + corpus.awake_belt(), corpus.walkers()
    moving = corpus.awake_acceleration() + only(walkers, *ACCELERATION)
    return [
        Trial("all", "apnoea-nights, the controls", controls),
        Trial("all", "icu and belt", awake),
        Trial("all", "walking", walkers),
        Trial("airflow", "apnoea-nights, the controls", only(controls, Role.FLOW)),
        Trial("airflow", "cpap, steady", corpus.steady_cpap()),
        Trial("airflow", "cpap, unlabelled nights", corpus.other_cpap()),
        Trial("breath by breath", "runners", corpus.runners()),
        Trial("acceleration", "awake-accel and walking", moving),
        Trial("ECG", "icu, belt and walking", only(awake + walkers, Role.ECG)),
        Trial("ECG", "ecg (breathing unknown)", corpus.arrhythmias()),
        Trial(
            "oximeter",
            "the controls, icu and hypoxia",
            only(controls + corpus.icu() + corpus.hypoxia(), Role.SPO2, Role.HR),
        ),
        Trial("pulse", "heart-rate, the controls", pulse_controls),
        Trial("pulse", "healthy-rr", corpus.healthy()),
    ]


def found_table(pool: Executor, trials: Iterable[Trial]) -> Iterator[Row]:
    yield [
        "sensors",
        "set",
        "windows with PB: `pb`",
        "clear windows: `pb`",
        "AUC",
        "baseline's AUC",
    ]
    for trial in trials:
        played = list(pool.map(play_held_out, trial.recordings))
        found, false = pb_shares(played)
        row = [trial.sensors, trial.data_set, f"{found.mean():.0%} of {len(found):,}"]
        if not len(false):
            yield [*row, "", "", ""]
            continue
        row.append(f"{false.mean():.1%} of {len(false):,}")
        yield [
            *row,
            window_auc(played).format(2),
            f"{window_auc(played, of_baseline=True).value:.2f}",
        ]


def false_alerts_table(pool: Executor, trials: Iterable[Trial]) -> Iterator[Row]:
    yield ["sensors", "set", "hours", "windows judged", "PB alerts", "in 100 h"]
    for trial in trials:
        played = list(pool.map(play_held_out, trial.recordings))
        hours = sum(each.found.summary.duration_s for each in played) / 3600
        count = sum(len(false_episodes(each)) for each in played)
        judged = judged_share(each.found for each in played)
        rate = rate_per_100_h(count, hours).format(1)
        yield [trial.sensors, trial.data_set, f"{hours:.0f}", f"{judged:.0%}", str(count), rate]


def exercise_table(pool: Executor, corpus: Corpus) -> Iterator[Row]:
    """Give the AUC of the exercise tests, and count the tests in which each rule finds cycles."""
    played = list(pool.map(play_held_out, corpus.exercise_tests()))
    yield ["figure", "result"]
    yield ["AUC of the summary's score", exercise_auc(played).format(2)]
    yield ["AUC of the baseline", exercise_auc(played, of_baseline=True).format(2)]
    for name, rule in (
        ("An episode", _has_episode),
        ("Corrà's criterion", _meets_corra),
        ("Leite's criterion", _meets_leite),
    ):
        with_pb, others = (
            [rule(each.found.summary) for each in played if each.recording.is_free_of_pb == is_free]
            for is_free in (False, True)
        )
        yield [
            name,
            f"{sum(with_pb)} of {len(with_pb)} with PB, {sum(others)} of {len(others)} without",
        ]


def _has_episode(summary: Summary) -> bool:
    return bool(summary.episodes)


def _meets_corra(summary: Summary) -> bool:
    return bool(summary.criteria and summary.criteria.corra.met)


def _meets_leite(summary: Summary) -> bool:
    return bool(summary.criteria and summary.criteria.leite.met)
