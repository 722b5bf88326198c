"""The whole screen, laid out for the terminal's present size."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Protocol

from rich.console import ConsoleOptions
from rich.text import Text

from streamer._outputs.plain import describe_alert
from streamer._subject import Subject
from streamer._text import clock, printable, time_of_day
from streamer._view import detail, equipment
from streamer._view.bell import Bell
from streamer._view.frame import Frame
from streamer._view.layout import beside, rule
from streamer._view.plots import ASCII, UNICODE, Glyphs
from streamer._view.status import COLOURS, headline, night_strip, rank, urgency
from streamer._view.team import TeamTable
from streamer._wearer.alerts import ABOUT_THE_WEARER
from streamer._wearer.verdict import STEP_S
from streamer.events import Alert, AlertKind, AlertState, Priority, Verdict

_LEAST_WIDTH, _LEAST_DETAIL_HEIGHT = 40, 17
_NOTICE_S = 20
_HOUR_S, _LIVE_STRIP_S = 3600, 12 * 3600
_ALERT_STYLES = {Priority.LOW: "yellow", Priority.MEDIUM: "bold red", Priority.HIGH: "reverse red"}


class Progress(Protocol):
    @property
    def wearers(self) -> Sequence[Subject]: ...
    @property
    def stations(self) -> Sequence[Subject]: ...
    @property
    def position_s(self) -> float: ...
    @property
    def duration_s(self) -> float: ...
    @property
    def speed(self) -> float | None:
        """None when live."""


class Screen:
    """Lays out what the wearers' events have said, and takes the keys."""

    def __init__(
        self,
        progress: Progress,
        label: str = "replay",
        acknowledge: Callable[[Subject, Alert], None] = lambda owner, alert: None,
    ) -> None:
        self._progress = progress
        self._label = label
        self._acknowledge = acknowledge
        self.is_live = progress.speed is None
        self._bell = Bell()
        self._notice, self._notice_until_s = "", 0.0
        self._selected: Subject | None = None  # with none, the most pressing
        self._shown: Subject | None = None
        self._is_open = False
        self._rows = 1

    def notify(self, notice: str) -> None:
        self._notice, self._notice_until_s = notice, self._progress.position_s + _NOTICE_S

    def should_ring(self) -> bool:
        return self.is_live and self._bell.is_due(self._open_alerts(), self._progress.position_s)

    def press(self, key: str) -> None:
        """The selection stays with its wearer as the rows change places."""
        wearers = self._by_urgency()
        moves = {"up": -1, "k": -1, "down": 1, "j": 1, "left": -self._rows, "right": self._rows}
        self._notice = ""
        # The one on the screen, who may no longer be the most pressing.
        meant = self._selected or self._shown or next(iter(wearers), None)
        if key in moves and meant:
            place = wearers.index(meant) + moves[key]
            self._selected = wearers[min(max(place, 0), len(wearers) - 1)]
        elif key in ("enter", " "):
            self._selected, self._is_open = meant, not self._is_open
        elif key == "escape":
            self._selected, self._is_open = self._selected if self._is_open else None, False
            self._shown = None
        elif key == "a" and self.is_live:
            for owner in filter(None, (meant, *self._progress.stations)):
                for alert in list(owner.alerts.values()):
                    self._acknowledge(owner, alert)
        elif key == "s" and self.is_live:
            self._bell.toggle_silence(self._progress.position_s)

    def frame(self, options: ConsoleOptions) -> Frame:
        glyphs = ASCII if options.ascii_only or options.legacy_windows else UNICODE
        width, height = max(_LEAST_WIDTH, options.max_width), options.height or options.size.height
        lines = self._lines(width, height, glyphs)[:height]
        for line in lines:
            line.truncate(options.max_width, overflow="crop" if glyphs is ASCII else "ellipsis")
        return Frame(lines)

    def _by_urgency(self) -> list[Subject]:
        return sorted(self._progress.wearers, key=urgency)

    def _lines(self, width: int, height: int, glyphs: Glyphs) -> list[Text]:
        wearers = self._by_urgency()
        lines = [self._live_title(width) if self.is_live else self._replay_title(width, glyphs)]
        if not wearers:
            waiting = Text("No wearer has been heard of yet.", "dim")
            return [*lines, waiting, *self._alert_lines(height - 3), self._footer()]
        selected = self._shown = self._selected or wearers[0]
        is_alone = len(wearers) == 1 or self._is_open
        if not is_alone:
            table = TeamTable(wearers, selected, width, max(2, height - 6))
            lines += table.lines(lambda wearer, cells: self._night(wearer, cells, glyphs))
            self._rows = table.rows
        room = height - len(lines) - 1
        if is_alone or room >= _LEAST_DETAIL_HEIGHT + self.is_live * 3:
            lines += self._detail(selected, width, max(room, 12), glyphs)
        else:
            lines += [rule("Alerts", width, glyphs), *self._alert_lines(room - 1)]
        return [*lines, self._footer()]

    def _footer(self) -> Text:
        if self._notice and not (self.is_live and self._progress.position_s > self._notice_until_s):
            return Text(self._notice, "bold")
        keys = "Esc: back  " if self._is_open else "Enter: open  "
        keys = (
            keys * (len(self._progress.wearers) > 1) + "a: acknowledge  s: silence  " * self.is_live
        )
        return Text(
            f"{keys}Ctrl-C: stop  {'Not' if keys else 'pbwatch is not'} a medical device.", "dim"
        )

    def _replay_title(self, width: int, glyphs: Glyphs) -> Text:
        progress = self._progress
        speed = "max" if progress.speed == math.inf else f"{progress.speed:g}x"
        left = Text.assemble(("pbwatch", "bold"), f"  {self._label} {speed}  ")
        right = f"  {clock(progress.position_s)} of {clock(progress.duration_s)}"
        length = max(0, width - len(left) - len(right))
        done = round(length * min(1.0, progress.position_s / (progress.duration_s or 1)))
        bar = (glyphs.done * done, "cyan"), (glyphs.rule * (length - done), "dim")
        return Text.assemble(left, *bar, right)

    def _live_title(self, width: int) -> Text:
        """It counts the open alerts, so that none is hidden by a page or by one wearer's detail."""
        position_s, alerts = self._progress.position_s, list(self._open_alerts())
        counts = Counter((alert.kind, alert.priority) for alert in _pressing_first(alerts))
        title = Text.assemble(("pbwatch", "bold"), f"  {self._label}  ")
        title.append(f"{time_of_day(datetime.now(UTC))}  ")
        if left_s := self._bell.silence_left_s(position_s):
            title.append(f" SILENCED {clock(left_s)[2:]} ", "bold reverse").append("  ")
        for station in self._progress.stations:
            if why := station.staleness:
                title.append(printable(why), "bold reverse red").append("  ")
        for (kind, priority), count in counts.items():
            words = "PB" if kind is AlertKind.PB else printable(kind.replace("_", " "))
            title.append(f"{count} {words}", _ALERT_STYLES[priority]).append("  ")
        running = f"for {clock(position_s)}"
        room = width - title.cell_len
        return title.append(running.rjust(room) * (room >= len(running)), "dim")

    def _detail(self, wearer: Subject, width: int, height: int, glyphs: Glyphs) -> list[Text]:
        vitals = wearer.vitals
        glance = wearer.glance(detail.span_s(width, vitals.cycle_s))
        state = headline(wearer, vitals.cycle_s)
        devices = equipment.in_full(None if wearer.staleness else wearer.status, width)[
            : max(0, height - 14)
        ]
        height -= len(devices)
        lower_height = min(10, max(2, (height - 5) // 4))
        left_width = max(20, width * 3 // 10)
        lower = beside(
            [
                rule("VE spectrum", left_width, glyphs),
                *detail.spectrum(glance.spectrum, left_width, lower_height, glyphs),
            ],
            [rule("Alerts", width - left_width - 2, glyphs), *self._alert_lines(lower_height)],
            left_width,
        )
        legend = Text.assemble(
            " " * detail.LABEL_WIDTH,
            *(
                Text.assemble((mark, COLOURS[verdict]), (f" {words}   ", "dim"))
                for mark, verdict, words in (
                    (glyphs.pb, Verdict.PB, "periodic"),
                    (glyphs.no_pb, Verdict.NO_PB, "not periodic"),
                    (glyphs.unknown, Verdict.UNKNOWN, "unknown"),
                )
            ),
        )
        night = self._night(wearer, width - detail.LABEL_WIDTH - detail.SCALE_WIDTH, glyphs)
        return [
            rule(printable(wearer.subject), width, glyphs),
            Text.assemble(state.badge(), "  ", (state.remark, "bold")),
            *devices,
            *detail.traces(glance, vitals, width, height - len(lower) - 4, glyphs),
            Text.assemble(("So far".ljust(detail.LABEL_WIDTH), "bold"), night),
            legend,
            *lower,
        ]

    def _night(self, wearer: Subject, width: int, glyphs: Glyphs) -> Text:
        span_s = self._progress.duration_s
        if self.is_live:
            hours = math.floor(self._progress.position_s / _HOUR_S) + 1
            span_s = min(span_s, hours * _HOUR_S, _LIVE_STRIP_S)
        verdicts = list(wearer.verdicts)[-(_LIVE_STRIP_S // STEP_S) * self.is_live :]
        return night_strip(verdicts, span_s, width, glyphs)

    def _open_alerts(self) -> dict[Alert, Subject]:
        owners = *self._progress.wearers, *self._progress.stations
        return {alert: owner for owner in owners for alert in owner.alerts.values()}

    def _alert_lines(self, height: int) -> list[Text]:
        """Open alerts first, then the newest."""
        owners, wearers = self._open_alerts(), self._progress.wearers
        open_ids = {alert.id for alert in owners}
        past = [
            (each, alert)
            for each in (*wearers, *self._progress.stations)
            for alert in each.history
            if alert.id not in open_ids
        ]
        past.sort(
            key=lambda told: (
                (told[0].start.timestamp() if told[0].is_live and told[0].start else 0) + told[1].t
            ),
            reverse=True,
        )
        lines = []
        for owner, alert in ([(owners[a], a) for a in _pressing_first(list(owners))] + past)[
            :height
        ]:
            who = f"{printable(owner.subject)}  " if list(wearers) != [owner] else ""
            style = _ALERT_STYLES[alert.priority] if alert in owners else "dim"
            if alert in owners and alert.state is AlertState.ACKNOWLEDGED:
                style = "yellow"
            # The equipment's alerts stand apart from the wearer's, in italics.
            style += " italic" * (alert.kind not in ABOUT_THE_WEARER)
            lines.append(Text(f"{owner.time_of(alert.t)} {who}{describe_alert(alert)}", style))
        lines = lines or [Text("none so far", "dim")]
        return lines + [Text()] * (height - len(lines))


def _pressing_first(alerts: list[Alert]) -> list[Alert]:
    return sorted(
        alerts,
        key=lambda alert: (alert.state is AlertState.ACKNOWLEDGED, *rank(alert), -alert.onset),
    )
