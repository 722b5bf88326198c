"""A wearer's state in words, and the night so far. Colour only repeats what the text says."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.text import Text

from streamer._station import Wearer
from streamer._text import clock, number
from streamer._view.plots import Glyphs
from streamer._wearer.verdict import STEP_S, WINDOW_S
from streamer.events import Alert, AlertKind, Priority, Verdict

COLOURS = {Verdict.PB: "yellow", Verdict.NO_PB: "green", Verdict.UNKNOWN: "magenta"}


class Headline(NamedTuple):
    words: str
    brief: str
    colour: str
    remark: str

    def badge(self, is_brief: bool = False) -> Text:
        words = self.brief if is_brief else f" {self.words} "
        return Text.assemble((words, f"bold reverse {self.colour}"))


def headline(wearer: Wearer, cycle_s: float | None) -> Headline:
    """The state, and what there is to add to it."""
    window = wearer.window
    if summary := wearer.summary:
        known = summary.episodes or summary.score is not None
        found = f"{clock(summary.pb_s)} of periodic breathing" if known else "with no verdict"
        return Headline("ENDED", "ENDED", "white", found)
    if wearer.is_unseen:
        return Headline("NO SIGNAL", "NO SIGNAL", "red", "check the wearer, then the sensor")
    if alert := wearer.alert(AlertKind.PB):
        remark = f"{number(cycle_s)} s cycle, since {wearer.time_of(alert.onset)}"
        return Headline("PERIODIC BREATHING", "PERIODIC", COLOURS[Verdict.PB], remark)
    if window is None:
        remark = f"the first window ends at {wearer.time_of(WINDOW_S)}"
        return Headline("NO VERDICT YET", "WAITING", "white", remark)
    if window.state is Verdict.UNKNOWN:
        return Headline("UNKNOWN", "UNKNOWN", COLOURS[window.state], window.reason or "")
    if window.state is Verdict.PB:
        remark = f"in the last window, with a {number(window.cycle_s)} s cycle"
        return Headline("RECENT PB", "RECENT PB", COLOURS[window.state], remark)
    return Headline(
        "NO PB", "NO PB", COLOURS[window.state], f"in the last 6 minutes, by {window.basis}"
    )


def rank(alert: Alert) -> tuple[int, bool]:
    """Sorts the most pressing first. At one priority, the wearer comes before the equipment."""
    return -list(Priority).index(alert.priority), alert.device is not None


def urgency(wearer: Wearer) -> tuple[bool, bool, list[tuple[int, bool]], int]:
    alerts = sorted(map(rank, wearer.alerts.values()))
    verdicts = (Verdict.UNKNOWN, Verdict.PB, Verdict.NO_PB)
    return bool(wearer.summary), not alerts, alerts[:1], verdicts.index(wearer.verdict)


def night_strip(verdicts: Sequence[Verdict], duration_s: float, width: int, glyphs: Glyphs) -> Text:
    """The recording from left to right. A cell shows the most pressing of its windows."""
    marks = {Verdict.PB: glyphs.pb, Verdict.UNKNOWN: glyphs.unknown, Verdict.NO_PB: glyphs.no_pb}
    strip = Text()
    for cell in range(width):
        # Each moment belongs to the window whose middle is nearest.
        first, last = (
            max(0, round((edge * duration_s / width - WINDOW_S / 2) / STEP_S))
            for edge in (cell, cell + 1)
        )
        found = set(verdicts[first : max(last, first + 1)])
        if not found and cell * duration_s / width < WINDOW_S + STEP_S * (len(verdicts) - 1):
            found = set(verdicts[-1:])
        verdict = next((verdict for verdict in marks if verdict in found), None)
        strip.append(*((marks[verdict], COLOURS[verdict]) if verdict else (" ",)))
    return strip
