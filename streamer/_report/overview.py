"""The top of a recording's report, which says in plain words what the recording showed."""

import statistics
from collections import Counter
from typing import TypeVar

from streamer._alarms import kind_info
from streamer._analysis import NO_VALUE, Analysis, PlayedRecording
from streamer._detection import SHORTEST_CHEYNE_STOKES_S
from streamer._messages import SURROGATE_NAMES, describe_no_pb
from streamer._report.page import Overview
from streamer._text import counted, length_of_time, number
from streamer.events import (
    AlertKind,
    AlertState,
    Basis,
    Criterion,
    Episode,
    Summary,
    Troughs,
    Verdict,
)

_Item = TypeVar("_Item")

_BASIS_NAMES = {
    Basis.BELT: "belt signals",
    Basis.FLOW: "airflow",
    Basis.VE: "ventilation",
    Basis.ACCEL: "the chest's acceleration",
    **SURROGATE_NAMES,
}
_CRITERION_NAMES = {
    "aasm_cheyne_stokes": "The AASM's rule for Cheyne-Stokes breathing",
    "corra": "Corrà's criterion for exercise oscillation",
    "leite": "Leite's criterion for exercise oscillation",
}
"""The name of each field of `Criteria`."""
_TROUGHS = {
    Troughs.CENTRAL: "Chest and abdomen wane together in the troughs, as in central PB.",
    Troughs.OBSTRUCTIVE: "Chest and abdomen move against each other in the troughs, as in "
    "repeated obstruction.",
    Troughs.MIXED: "Some troughs look central, and some obstructive.",
    None: "It takes two clear belt signals to tell this from repeated obstruction.",
}
_MOSTLY_USABLE_SHARE = 0.9


def recording_overview(played: PlayedRecording, analysis: Analysis) -> Overview:
    """Return the headline, a few sentences and the main figures of a recording."""
    summary = played.summary
    sentences = [
        *(f"Take care, the recording is incomplete: {each}." for each in played.incomplete),
        _episodes(summary.episodes) if summary.episodes else "",
        _criteria(summary),
        _oxygen(analysis),
        _alerts(played),
        _basis(played),
    ]
    return Overview(_headline(summary), [each for each in sentences if each], _figures(summary))


def named_criteria(summary: Summary) -> dict[str, Criterion]:
    """Return each published criterion, by its name for people to read."""
    if not summary.criteria:
        return {}
    return {name: getattr(summary.criteria, field) for field, name in _CRITERION_NAMES.items()}


def _headline(summary: Summary) -> str:
    if summary.episodes:
        in_pb, whole = length_of_time(summary.pb_s), length_of_time(summary.duration_s)
        return f"Periodic breathing for {in_pb} of {whole}"
    if summary.score is None:
        return "Unknown: no 6-minute window had enough signal"
    if any(criterion.met for criterion in named_criteria(summary).values()):
        return "No episode of periodic breathing, but a published criterion is met"
    if seen := describe_no_pb(summary.bases):
        return seen[0].upper() + seen[1:]
    return "No periodic breathing was found in the usable signal"


def _criteria(summary: Summary) -> str:
    """Say which criteria are met, with a caution if an exercise one is met without an episode."""
    sentences = [f"{name} is met." for name, each in named_criteria(summary).items() if each.met]
    criteria = summary.criteria
    if criteria and (criteria.corra.met or criteria.leite.met) and not summary.episodes:
        sentences.append("Uneven breathing with no PB often meets the exercise criteria too.")
    return " ".join(sentences)


def _usual_cycle_s(episodes: tuple[Episode, ...]) -> float:
    """Return the median length of all the episodes' cycles."""
    return statistics.median(each.cycle_s for each in episodes for _ in range(each.cycles))


def _episodes(episodes: tuple[Episode, ...]) -> str:
    """Describe the cycles, pauses and troughs of the episodes."""
    cycles = sum(each.cycles for each in episodes)
    cycle_s = _usual_cycle_s(episodes)
    # Only a respiration signal gives an episode a depth.
    from_respiration = [each for each in episodes if each.depth is not None]
    text = (
        f"{'Breathing' if from_respiration else 'The signal'} waxed and waned in "
        f"{counted(len(episodes), 'episode')}, with {cycles:,} cycles of about {cycle_s:.0f} s. "
    )
    if cycle_s < SHORTEST_CHEYNE_STOKES_S:
        text += "That is shorter than the 40 s or more of Cheyne-Stokes breathing. "
    if not from_respiration:
        return text + "It is no breathing signal, so repeated obstruction would look the same."
    if pauses_s := [each.pause_s for each in episodes if each.pause_s]:
        where = "" if len(pauses_s) == len(episodes) else f", in the {len(pauses_s)} with pauses"
        text += f"The usual pause was {statistics.median(pauses_s):.0f} s{where}. "
    else:
        text += "Most troughs were shallow breathing, with no pause. "
    if all(each.basis is Basis.VE for each in from_respiration):
        return text
    troughs = Counter(each.troughs for each in from_respiration for _ in range(each.cycles))
    return text + _TROUGHS[_commonest(troughs)]


def _oxygen(analysis: Analysis) -> str:
    if not (oxygen := analysis.oximetry):
        return ""
    if why := analysis.reasons.get("oximetry.odi4"):
        return f"SpO2 averaged {oxygen.mean:.0f} %. There is no ODI, because {why}."
    return (
        f"SpO2 averaged {oxygen.mean:.0f} %, was {number(oxygen.lowest)} % in its lowest 10 s, and "
        f"dipped by 4 points or more {oxygen.odi4:.0f} times an hour."
    )


def _alerts(played: PlayedRecording) -> str:
    """Count the alerts that were raised, by kind, except those for PB."""
    kinds = {each.id: each.kind for each in played.alerts if each.state is AlertState.RAISED}
    counts = Counter(kinds.values())
    phrases = {kind: kind_info(kind).report_phrase for kind in AlertKind if counts[kind]}
    found = [f"{counts[kind]} for {phrase}" for kind, phrase in phrases.items() if phrase]
    return f"Other alerts: {', '.join(found)}." if found else ""


def _basis(played: PlayedRecording) -> str:
    """Say which signals the verdicts rest on, or why there is no verdict."""
    summary = played.summary
    bases = Counter(w.basis for w in played.windows if w.basis and w.state is not Verdict.UNKNOWN)
    if not bases:
        cause = played.commonest_cause
        return f"Most often, {cause}." if cause else "It is shorter than one window."
    share = summary.usable_s / summary.duration_s
    text = (
        f"This rests on {' and '.join(_BASIS_NAMES[basis] for basis, _ in bases.most_common())}, "
        f"with a usable signal for {share:.0%} of the time."
    )
    if share < _MOSTLY_USABLE_SHARE:
        text += " Nothing is known of the rest."
    surrogate_share = sum(bases[basis] for basis in SURROGATE_NAMES) / bases.total()
    if 0 < surrogate_share < 1:
        text += f" {surrogate_share:.0%} of the verdicts had no breathing signal."
    if surrogate_share and (surrogate_share < 1 or not summary.episodes):
        text += " A pulse, an ECG or SpO2 alone misses PB that is shallow or uneven."
    return text


def _figures(summary: Summary) -> dict[str, str]:
    episodes = summary.episodes
    figures = {
        "Time in PB": length_of_time(summary.pb_s) if summary._is_judged else "unknown",
        "Cycle": number(_usual_cycle_s(episodes) if episodes else None, 0, " s"),
        "Deep cycles (PBI)": number(summary.pbi, 0, " /h"),
        "Mean SpO2": number(summary.spo2, 0, " %"),
        "Dips (ODI 4)": number(summary.odi4, 0, " /h"),
        "Mean pulse": number(summary.hr_bpm, 0, " /min"),
        "PB score, 0–1": number(summary.score, 2),
    }
    if not episodes and describe_no_pb(summary.bases):
        figures["Time in PB"] = "none seen"
    return {name: value for name, value in figures.items() if value != NO_VALUE}


def _commonest(counts: Counter[_Item]) -> _Item:
    return max(counts, key=lambda item: counts[item])
