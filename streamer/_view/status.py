"""A wearer's state in words, and the night so far. Colour only repeats what the text says."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from rich.text import Text

from dsp._periodicity import STEP_S, WINDOW_S
from streamer._alarms import kind_info
from streamer._messages import Subject
from streamer._text import clock, number
from streamer._view.plots import Glyphs
from streamer.events import Alert, AlertKind, Priority, Verdict

COLOURS = {Verdict.PB: "yellow", Verdict.NO_PB: "green", Verdict.UNKNOWN: "magenta"}
_PRESSING_FIRST = (Verdict.PB, Verdict.UNKNOWN, Verdict.NO_PB)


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
    if wearer.has_ended:
        return Headline("ENDED", "ENDED", "red" if wearer.ringing else "white", _ending(wearer))
    if why := wearer.staleness:
        return Headline("STALE", "STALE", "red", why)
    for worst in sorted(wearer.alerts.values(), key=lambda each: (rank(each), -each.onset)):
        is_covered = worst.kind is AlertKind.SIGNAL_LOST and (worst.signal or not wearer.is_unseen)
        info = kind_info(worst.kind)
        if info.headline and not is_covered:
            return Headline(
                info.headline, info.short_headline or info.headline, "red", worst.message
            )
    for ended in wearer.ringing:
        if ended.id in wearer.unresolved:
            return Headline("UNANSWERED ALARM", "ALARM", "red", brief_message(ended))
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
        gaps = (gap for gap in wearer.gaps if gap.start_s < window.end and window.start < gap.end_s)
        reason = next((gap.describe() for gap in gaps), window.reason or "")
        return Headline("UNKNOWN", "UNKNOWN", COLOURS[window.state], reason)
    if window.state is Verdict.PB:
        remark = f"in the last window, with a {number(window.cycle_s)} s cycle"
        return Headline("RECENT PB", "RECENT PB", COLOURS[window.state], remark)
    return Headline(
        "NO PB",
        "NO PB",
        COLOURS[window.state],
        f"in the last 6 minutes, by {window.basis or ''}",
    )


def _ending(wearer: Subject) -> str:
    if wearer.ringing:
        return "with an alarm that nobody has answered"
    if not wearer.summary:
        return f"at {wearer.time_of(wearer.state.t)}" if wearer.state else ""
    if wearer.summary._is_judged:
        return f"{clock(wearer.summary.pb_s)} of periodic breathing"
    return "with no verdict"


def brief_message(alert: Alert) -> str:
    """Return an alert's message with only the kind of its device, since an address is long."""
    if not alert.device:
        return alert.message
    return alert.message.replace(alert.device, alert.device.partition(":")[0])


def describe_limits(wearers: Sequence[Subject]) -> str:
    """Give the altitude and the limits of SpO2 in force, as a range where the wearers differ."""

    def span(name: str, unit: str) -> str:
        values = [value for each in limits if (value := getattr(each, name)) is not None]
        ends = dict.fromkeys(f"{end(values):.0f}" for end in (min, max) if values)
        return f"{'-'.join(ends)} {unit}" if ends else ""

    limits = [each for wearer in wearers if (each := wearer.limits)]
    if not limits:
        return ""
    words = span("altitude_m", "m") or "no altitude"
    limit, floor = span("spo2_limit", "%"), span("spo2_floor", "%")
    if limit:
        words += f"; SpO2 limit {limit}"
    if floor != limit:
        words += f", floor {floor}"
    return words


def rank(alert: Alert) -> tuple[int, int]:
    """Return a key that sorts the most serious alert first: by priority, and then by kind."""
    return _rank(alert.priority, alert.kind)


def _rank(priority: Priority, kind: AlertKind) -> tuple[int, int]:
    return -list(Priority).index(priority), kind_info(kind).rank


def urgency(wearer: Subject) -> tuple[tuple[int, int], bool, tuple[int, int], int]:
    """Return a key that sorts wearers: first by what rings, and then by what is open."""
    no_alert = 1, 0
    ranks = list(map(rank, wearer.alerts.values()))
    if wearer.staleness:
        ranks.append(_rank(Priority.MEDIUM, AlertKind.SIGNAL_LOST))
    verdicts = (Verdict.UNKNOWN, Verdict.PB, Verdict.NO_PB)
    return (
        min(map(rank, wearer.ringing), default=no_alert),
        wearer.has_ended,
        min(ranks, default=no_alert),
        verdicts.index(wearer.verdict),
    )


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
