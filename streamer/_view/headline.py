"""Put a wearer's state and alarm limits into words. Colour only repeats what the words say."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.text import Text

from dsp._periodicity import STEP_S, WINDOW_S
from streamer._alarms import kind_info
from streamer._messages import SURROGATE_NAMES, Subject, describe_no_pb
from streamer._text import clock, number
from streamer._view.urgency import rank
from streamer.events import Alert, AlertKind, Basis, Verdict

COLOURS = {Verdict.PB: "yellow", Verdict.NO_PB: "green", Verdict.UNKNOWN: "magenta"}


class Headline(NamedTuple):
    """A wearer's state as the view shows it."""

    words: str
    brief: str
    """The words for a narrow column."""
    colour: str
    remark: str
    """What follows the words where there is room, such as an alert's message."""
    in_table: str | None = None
    """The words for the team's table, if `words` are too long for it."""

    def badge(self, is_brief: bool = False, is_in_table: bool = False) -> Text:
        words = self.in_table if is_in_table and self.in_table else self.words
        words = self.brief if is_brief else f" {words} "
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
    if window is None and wearer.verdict is Verdict.NO_PB:  # as a station's state says
        return _no_pb_headline(wearer.state.basis if wearer.state else None)
    if window is None and wearer.verdict is Verdict.PB:
        return Headline("RECENT PB", "RECENT PB", COLOURS[Verdict.PB], "in the last 6 minutes")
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
    return _no_pb_headline(window.basis)


def _no_pb_headline(basis: Basis | None) -> Headline:
    """Return the headline of no PB. It claims less if the signal only follows breathing."""
    colour, remark = COLOURS[Verdict.NO_PB], "in the last 6 minutes"
    if basis not in SURROGATE_NAMES:
        return Headline("NO PB", "NO PB", colour, f"{remark}, by {basis}" if basis else remark)
    name = SURROGATE_NAMES[basis]
    in_table = f"no PB seen: {name.removeprefix('the ')}"
    return Headline(f"no PB seen in {name}", "none seen", colour, remark, in_table)


def _ending(wearer: Subject) -> str:
    """Return the remark that follows "ENDED"."""
    if wearer.ringing:
        return "with an alarm that nobody has answered"
    if not wearer.summary:
        return f"at {wearer.time_of(wearer.state.t)}" if wearer.state else ""
    if not wearer.summary.episodes and (seen := describe_no_pb(wearer.summary.bases)):
        return seen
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
