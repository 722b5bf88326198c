"""A wearer's state in words, and the night so far. Colour only repeats what the text says."""

from collections.abc import Sequence

from rich.text import Text

from streamer._station import Wearer
from streamer._text import clock, number
from streamer._view.plots import Glyphs
from streamer._wearer.verdict import STEP_S, WINDOW_S
from streamer.events import AlertKind, Verdict

COLOURS = {Verdict.PB: "yellow", Verdict.NO_PB: "green", Verdict.UNKNOWN: "magenta"}


def headline(wearer: Wearer, cycle_s: float | None) -> tuple[Text, str]:
    """The state, and what there is to add to it."""
    window = wearer.window
    if summary := wearer.summary:
        known = summary.episodes or summary.score is not None
        found = f"{clock(summary.pb_s)} of periodic breathing" if known else "with no verdict"
        return _badge("ENDED", "white"), found
    if AlertKind.SIGNAL_LOST in wearer.alerts:
        return _badge("NO SIGNAL", "red"), "check the wearer, then the sensor"
    if alert := wearer.alerts.get(AlertKind.PB):
        detail = f"{number(cycle_s)} s cycle, since {clock(alert.onset)}"
        return _badge("PERIODIC BREATHING", COLOURS[Verdict.PB]), detail
    if window is None:
        return _badge("NO VERDICT YET", "white"), f"the first window ends at {clock(WINDOW_S)}"
    if window.state is Verdict.UNKNOWN:
        return _badge("UNKNOWN", COLOURS[window.state]), window.reason or ""
    if window.state is Verdict.PB:
        detail = f"in the last window, with a {number(window.cycle_s)} s cycle"
        return _badge("RECENT PB", COLOURS[window.state]), detail
    return _badge("NO PB", COLOURS[window.state]), "in the last 6 minutes"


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


def _badge(words: str, colour: str) -> Text:
    return Text(f" {words} ", style=f"bold reverse {colour}")
