"""Put a wearer's state and alarm limits into words. Colour only repeats what the words say."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.text import Text

from dsp._periodicity import STEP_S, WINDOW_S
from streamer._alarms import kind_info
from streamer._messages import Subject
from streamer._text import clock, number
from streamer._view.urgency import rank
from streamer.events import Alert, AlertKind, Verdict

COLOURS = {Verdict.PB: "yellow", Verdict.NO_PB: "green", Verdict.UNKNOWN: "magenta"}


class Headline(NamedTuple):
    """A wearer's state as the view shows it."""

    words: str
    brief: str
    """The words for a narrow column."""
    colour: str
    remark: str
    """What follows the words where there is room, such as an alert's message."""

    def badge(self, is_brief: bool = False) -> Text:
        words = self.brief if is_brief else f" {self.words} "
        return Text.assemble((words, f"bold reverse {self.colour}"))


def headline(wearer: Subject, cycle_s: float | None) -> Headline:
    """Return the first that applies: the wearer's end, staleness, an alarm, or the verdict."""
    if wearer.has_ended:
        return Headline("ENDED", "ENDED", "red" if wearer.ringing else "white", _ending(wearer))
    if why := wearer.staleness:
        return Headline("STALE", "STALE", "red", why)
    return _alarm_headline(wearer) or _verdict_headline(wearer, cycle_s)


def _alarm_headline(wearer: Subject) -> Headline | None:
    """Return the headline of the most serious alarm that takes the verdict's place, if any."""
    for worst in sorted(wearer.alerts.values(), key=lambda each: (rank(each), -each.onset)):
        # A lost signal is no headline while another signal gives verdicts.
        is_covered = worst.kind is AlertKind.SIGNAL_LOST and (worst.signal or not wearer.is_unseen)
        info = kind_info(worst.kind)
        if info.headline and not is_covered:
            return Headline(
                info.headline, info.short_headline or info.headline, "red", worst.message
            )
    for ended in wearer.ringing:
        if ended.id in wearer.unresolved:
            return Headline("UNANSWERED ALARM", "ALARM", "red", brief_message(ended))
    return None


def _verdict_headline(wearer: Subject, cycle_s: float | None) -> Headline:
    """Return the headline of an open PB alert, or else of the last window or state."""
    window = wearer.window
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
    remark = f"in the last 6 minutes, by {window.basis or ''}"
    return Headline("NO PB", "NO PB", COLOURS[window.state], remark)


def _ending(wearer: Subject) -> str:
    """Return the remark that follows "ENDED"."""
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
        if not values:
            return ""
        lowest, highest = f"{min(values):.0f}", f"{max(values):.0f}"
        return f"{lowest} {unit}" if lowest == highest else f"{lowest}-{highest} {unit}"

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
