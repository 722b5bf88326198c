"""A wearer's state in words, and the night so far. Colour only repeats what the text says."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from rich.text import Text

from streamer._subject import Subject
from streamer._text import clock, number, printable
from streamer._view.plots import Glyphs
from streamer._wearer.alerts import ABOUT_THE_WEARER
from streamer._wearer.verdict import STEP_S, WINDOW_S
from streamer.events import Alert, AlertKind, Priority, Verdict

COLOURS = {Verdict.PB: "yellow", Verdict.NO_PB: "green", Verdict.UNKNOWN: "magenta"}
_PRESSING_FIRST = (Verdict.PB, Verdict.UNKNOWN, Verdict.NO_PB)
_WARNINGS = {
    AlertKind.LOW_SPO2: ("LOW SpO2", "LOW SpO2"),
    AlertKind.HIGH_PULSE: ("HIGH PULSE", "PULSE"),
    AlertKind.FAST_BREATHING: ("FAST BREATHING", "FAST BR"),
}


class Headline(NamedTuple):
    words: str
    brief: str
    colour: str
    remark: str

    def badge(self, is_brief: bool = False) -> Text:
        words = self.brief if is_brief else f" {self.words} "
        return Text.assemble((words, f"bold reverse {self.colour}"))


def headline(wearer: Subject, cycle_s: float | None) -> Headline:
    """The state, and what there is to add to it."""
    window = wearer.window
    if summary := wearer.summary:
        known = summary._is_judged
        found = f"{clock(summary.pb_s)} of periodic breathing" if known else "with no verdict"
        return Headline("ENDED", "ENDED", "white", found)
    if why := wearer.staleness:
        return Headline("STALE", "STALE", "red", why)
    if wearer.alert(AlertKind.LONG_PAUSE):
        return Headline("LONG PAUSE", "PAUSE", "red", "go to the wearer now")
    if wearer.is_unseen:
        return Headline("NO SIGNAL", "NO SIGNAL", "red", "check the wearer, then the sensor")
    for kind, (words, brief) in _WARNINGS.items():
        if alert := wearer.alert(kind):
            return Headline(words, brief, "red", printable(alert.message))
    if alert := wearer.alert(AlertKind.PB):
        remark = f"{number(cycle_s)} s cycle, since {wearer.time_of(alert.onset)}"
        return Headline("PERIODIC BREATHING", "PERIODIC", COLOURS[Verdict.PB], remark)
    if window is None and wearer.verdict is not Verdict.UNKNOWN:  # as a station's state says
        words = "NO PB" if wearer.verdict is Verdict.NO_PB else "RECENT PB"
        return Headline(words, words, COLOURS[wearer.verdict], "in the last 6 minutes")
    if window is None and wearer.state and wearer.state.t > WINDOW_S + STEP_S:
        return Headline("UNKNOWN", "UNKNOWN", COLOURS[Verdict.UNKNOWN], "")
    if window is None:
        remark = f"the first window ends at {wearer.time_of(WINDOW_S)}"
        return Headline("NO VERDICT YET", "WAITING", "white", remark)
    if window.state is Verdict.UNKNOWN:
        return Headline("UNKNOWN", "UNKNOWN", COLOURS[window.state], printable(window.reason or ""))
    if window.state is Verdict.PB:
        remark = f"in the last window, with a {number(window.cycle_s)} s cycle"
        return Headline("RECENT PB", "RECENT PB", COLOURS[window.state], remark)
    return Headline(
        "NO PB",
        "NO PB",
        COLOURS[window.state],
        f"in the last 6 minutes, by {printable(window.basis or '')}",
    )


def rank(alert: Alert) -> tuple[int, bool]:
    """Sorts the most pressing first. At one priority, the wearer comes before the equipment."""
    return -list(Priority).index(alert.priority), alert.kind not in (
        *ABOUT_THE_WEARER,
        AlertKind.SIGNAL_LOST,
    )


def urgency(wearer: Subject) -> tuple[bool, bool, list[tuple[int, bool]], int]:
    alerts = sorted(map(rank, wearer.alerts.values()))
    if wearer.staleness:
        alerts = sorted([*alerts, (-list(Priority).index(Priority.MEDIUM), False)])
    verdicts = (Verdict.UNKNOWN, Verdict.PB, Verdict.NO_PB)
    return bool(wearer.summary), not alerts, alerts[:1], verdicts.index(wearer.verdict)


def night_strip(verdicts: Sequence[Verdict], duration_s: float, width: int, glyphs: Glyphs) -> Text:
    """The recording from left to right. A cell shows the most pressing of its windows."""
    marks = {Verdict.PB: glyphs.pb, Verdict.UNKNOWN: glyphs.unknown, Verdict.NO_PB: glyphs.no_pb}
    runs = _runs_of_cells(tuple(verdicts), duration_s, width)
    return Text.assemble(*((marks[v] * n, COLOURS[v]) if v else " " * n for v, n in runs))


@lru_cache(maxsize=128)  # a strip changes only with each window
def _runs_of_cells(
    verdicts: tuple[Verdict, ...], duration_s: float, width: int
) -> list[tuple[Verdict | None, int]]:
    cells = []
    for cell in range(width):
        # Each moment belongs to the window whose middle is nearest.
        first, last = (
            max(0, round((edge * duration_s / width - WINDOW_S / 2) / STEP_S))
            for edge in (cell, cell + 1)
        )
        found = set(verdicts[first : max(last, first + 1)])
        if not found and cell * duration_s / width < WINDOW_S + STEP_S * (len(verdicts) - 1):
            found = set(verdicts[-1:])
        cells.append(next((each for each in _PRESSING_FIRST if each in found), None))
    return [(verdict, len(list(run))) for verdict, run in groupby(cells)]
