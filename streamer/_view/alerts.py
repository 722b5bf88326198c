"""Draw the alerts: the banner of the one that rings, their counts, and their list."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from rich.cells import cell_len
from rich.text import Text

from streamer._alarms import About, kind_info
from streamer._messages import Subject
from streamer._outputs import describe_alert
from streamer._view.headline import brief_message
from streamer._view.layout import shorten, shown, wrap
from streamer._view.urgency import rank
from streamer.events import Alert, AlertKind, AlertState, Priority

_STYLES = {Priority.LOW: "yellow", Priority.MEDIUM: "bold red", Priority.HIGH: "reverse red"}
_BANNER_STYLES = {Priority.MEDIUM: "bold reverse yellow", Priority.HIGH: "bold reverse red"}
_NAME_WIDTH = 20


class OwnedAlert(NamedTuple):
    """An alert, with the wearer or the station that it is about."""

    owner: Subject
    alert: Alert


def most_pressing_first(alerts: Iterable[tuple[Subject, Alert]]) -> list[OwnedAlert]:
    return sorted(map(OwnedAlert._make, alerts), key=lambda each: rank(each.alert))


def banner(ringing: Sequence[OwnedAlert], width: int) -> Text:
    """Return the line that shows the first of the alarms that ring."""
    owner, alert = ringing[0]
    # A lost station's message names it and its wearers, and needs all the room.
    who = "" if alert.kind is AlertKind.STATION_LOST else f"{shorten(owner.subject, _NAME_WIDTH)}: "
    if owner.staleness and alert.id in owner.alerts:
        who += f"as of {owner.time_of(alert.t, alert)}, "
    more = f"  +{len(ringing) - 1} more" if len(ringing) > 1 else ""
    words = f"{alert.priority.upper()}  {who}{shown(brief_message(alert))}"
    if (room := width - cell_len(words)) >= len(more):
        words += more.rjust(room)
    return Text(words, _BANNER_STYLES[alert.priority])


def counts(owners: Iterable[Subject], width: int) -> Text:
    """Count the open alerts of each kind, the most serious first, as far as there is room."""
    alerts = [alert for owner in owners for alert in (*owner.alerts.values(), *owner.ringing)]
    alerts = sorted(dict.fromkeys(alerts), key=rank)
    priorities = {alert.kind: alert.priority for alert in reversed(alerts)}
    line = Text()
    left = len(alerts)
    for kind, count in Counter(alert.kind for alert in alerts).items():
        item = Text(f"{count} {shown(kind_info(kind).words)}", _STYLES[priorities[kind]])
        rest = f"  +{left - count} more" if left > count else ""
        if line and line.cell_len + item.cell_len + len(rest) > width:
            return line.append(f"+{left} more  ", "bold")
        line = Text.assemble(line, item, "  ")
        left -= count
    return line


def alert_list(
    owners: Sequence[Subject], alone: Subject | None, width: int, height: int
) -> list[Text]:
    """List the alerts that ring, then the other open ones, and then the past, newest first.

    `alone` is the only wearer, if there is only one, whose name need not be repeated.
    """
    present = most_pressing_first(
        (owner, alert)
        for owner in owners
        for alert in (*owner.alerts.values(), *owner.unresolved.values())
    )
    present.sort(key=lambda each: each.alert not in each.owner.ringing)
    present_ids = {alert.id for _, alert in present}
    past = [OwnedAlert(o, a) for o in owners for a in o.history if a.id not in present_ids]
    past.sort(key=_when)

    lines: list[Text] = []
    spare = height - len(present)
    for owner, alert in present[:height]:
        style = "yellow" if alert.state is AlertState.ACKNOWLEDGED else _STYLES[alert.priority]
        words = _describe(owner, alert, alone)
        parts = wrap(words, width, most_lines=1 + max(0, spare))
        spare -= len(parts) - 1
        lines += [Text(part, _set_apart(style, alert)) for part in parts]
    for owner, alert in past[::-1][: height - len(lines)]:
        lines.append(Text(_describe(owner, alert, alone), _set_apart("dim", alert)))
    lines = lines or [Text("none so far", "dim")]
    return lines + [Text()] * (height - len(lines))


def _describe(owner: Subject, alert: Alert, alone: Subject | None) -> str:
    """Return an alert's line in the list: its time, its owner and its words."""
    who = "" if owner is alone else f"{shorten(owner.subject, _NAME_WIDTH)}  "
    if alert in owner.unresolved.values():
        words = f"UNANSWERED ({alert.priority}): {brief_message(alert)}"
    else:
        words = describe_alert(replace(alert, message=brief_message(alert)))
    return f"{owner.time_of(alert.t, alert)} {who}{shown(words)}"


def _set_apart(style: str, alert: Alert) -> str:
    """Add italics to the style of a technical alert, to set it apart from the wearer's own."""
    return style if kind_info(alert.kind).about is About.WEARER else f"{style} italic"


def _when(past: OwnedAlert) -> float:
    """Return a key that sorts events by time, even if they come from different runs."""
    owner, alert = past
    instant = owner.instant(alert.t, alert)
    return instant.timestamp() if instant and owner.is_live else alert.t
