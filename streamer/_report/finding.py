"""What a recording showed, in plain words."""

import statistics
from collections import Counter

from streamer._alarms import kind_info
from streamer._analysis import Analysis, Record
from streamer._detection import SHORTEST_CHEYNE_STOKES_S
from streamer._report.page import Finding
from streamer._text import counted, number
from streamer.events import AlertKind, AlertState, Basis, Episode, Summary, Troughs, Verdict

SIGNALS = {
    Basis.BELT: "belt signals",
    Basis.FLOW: "airflow",
    Basis.VE: "ventilation",
    Basis.ACCEL: "the chest's acceleration",
    Basis.ECG: "the ECG",
    Basis.RR: "the pulse",
    Basis.SPO2: "SpO2",
}
CRITERIA = {
    "aasm_cheyne_stokes": "The AASM's rule for Cheyne-Stokes breathing",
    "corra": "Corrà's criterion for exercise oscillation",
    "leite": "Leite's criterion for exercise oscillation",
}
_TROUGHS = {
    Troughs.CENTRAL: "Chest and abdomen wane together in the troughs, as in central PB.",
    Troughs.OBSTRUCTIVE: "Chest and abdomen move against each other in the troughs, as in "
    "repeated obstruction.",
    Troughs.MIXED: "Some troughs look central, and some obstructive.",
    None: "It takes two belts to tell this from repeated obstruction.",
}
_OFTEN_MET = " Uneven breathing with no PB often meets the exercise criteria too."
_MOSTLY_USABLE = 0.9


def finding(record: Record, analysis: Analysis) -> Finding:
    summary = record.summary
    met = [
        name
        for field, name in CRITERIA.items()
        if summary.criteria and getattr(summary.criteria, field).met
    ]
    if summary.episodes:
        headline = (
            f"Periodic breathing for {duration(summary.pb_s)} of {duration(summary.duration_s)}"
        )
    elif summary.score is None:
        headline = "Unknown: no 6-minute window had enough signal"
    elif met:
        headline = "No episode of periodic breathing, but a published criterion is met"
    else:
        headline = "No periodic breathing was found in the usable signal"
    is_doubtful = not summary.episodes and bool({CRITERIA["corra"], CRITERIA["leite"]} & {*met})
    sentences = [
        *(f"Take care, the recording is incomplete: {each}." for each in record.incomplete),
        _episodes(summary.episodes) if summary.episodes else "",
        " ".join(f"{name} is met." for name in met) + _OFTEN_MET * is_doubtful,
        _oxygen(analysis),
        _alerts(record),
        _basis(record),
    ]
    return Finding(headline, [each for each in sentences if each], _figures(summary))


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def _usual_cycle_s(episodes: tuple[Episode, ...]) -> float:
    return statistics.median(each.cycle_s for each in episodes for _ in range(each.cycles))


def _episodes(episodes: tuple[Episode, ...]) -> str:
    cycles, cycle_s = sum(each.cycles for each in episodes), _usual_cycle_s(episodes)
    breathing = [each for each in episodes if each.depth is not None]
    text = (
        f"{'Breathing' if breathing else 'The signal'} waxed and waned in "
        f"{counted(len(episodes), 'episode')}, with {cycles:,} cycles of about {cycle_s:.0f} s. "
    )
    if cycle_s < SHORTEST_CHEYNE_STOKES_S:
        text += "That is shorter than the 40 s or more of Cheyne-Stokes breathing. "
    if not breathing:
        return text + "It is no breathing signal, so repeated obstruction would look the same."
    if pauses_s := [each.pause_s for each in episodes if each.pause_s]:
        where = "" if len(pauses_s) == len(episodes) else f", in the {len(pauses_s)} with pauses"
        text += f"The usual pause was {statistics.median(pauses_s):.0f} s{where}. "
    else:
        text += "Most troughs were shallow breathing, with no pause. "
    if all(each.basis is Basis.VE for each in breathing):
        return text
    troughs = Counter(each.troughs for each in breathing for _ in range(each.cycles))
    return text + _TROUGHS[troughs.most_common(1)[0][0]]


def _oxygen(analysis: Analysis) -> str:
    if not (oxygen := analysis.oximetry):
        return ""
    return (
        f"SpO2 averaged {oxygen.mean:.0f} %, was {number(oxygen.lowest)} % in its lowest 10 s, and "
        f"dipped by 4 points or more {oxygen.odi4:.0f} times an hour."
    )


def _alerts(record: Record) -> str:
    kinds = {each.id: each.kind for each in record.alerts if each.state is AlertState.RAISED}
    counts = Counter(kinds.values())
    phrases = {kind: kind_info(kind).report_phrase for kind in AlertKind if counts[kind]}
    found = [f"{counts[kind]} for {phrase}" for kind, phrase in phrases.items() if phrase]
    return f"Other alerts: {', '.join(found)}." if found else ""


def _basis(record: Record) -> str:
    summary = record.summary
    bases = Counter(w.basis for w in record.windows if w.basis and w.state is not Verdict.UNKNOWN)
    if not bases:
        reasons = Counter(window.reason for window in record.windows).most_common(1)
        return f"Most often, {reasons[0][0]}." if reasons else "It is shorter than one window."
    share = summary.usable_s / summary.duration_s
    text = (
        f"This rests on {' and '.join(SIGNALS[basis] for basis, _ in bases.most_common())}, "
        f"with a usable signal for {share:.0%} of the time."
    )
    if share < _MOSTLY_USABLE:
        text += " Nothing is known of the rest."
    if not summary.episodes and bases.most_common(1)[0][0] in (Basis.RR, Basis.SPO2):
        text += " A pulse or SpO2 alone misses PB that is shallow or uneven."
    return text


def _figures(summary: Summary) -> dict[str, str]:
    episodes = summary.episodes
    figures = {
        "Time in PB": duration(summary.pb_s) if summary._is_judged else "unknown",
        "Cycle": number(_usual_cycle_s(episodes) if episodes else None, 0, " s"),
        "Deep cycles (PBI)": number(summary.pbi, 0, " /h"),
        "Mean SpO2": number(summary.spo2, 0, " %"),
        "Dips (ODI 4)": number(summary.odi4, 0, " /h"),
        "Mean pulse": number(summary.hr_bpm, 0, " /min"),
        "PB score, 0–1": number(summary.score, 2),
    }
    return {name: value for name, value in figures.items() if value != "--"}
