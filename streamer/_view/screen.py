"""The whole screen, laid out for the terminal's present size."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import Protocol

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from streamer._messages import Message
from streamer._outputs.plain import describe_alert
from streamer._station import Wearer
from streamer._text import clock, printable
from streamer._view import detail, equipment
from streamer._view.layout import beside, rule
from streamer._view.plots import ASCII, UNICODE, Glyphs
from streamer._view.status import COLOURS, headline, night_strip, rank, urgency
from streamer._view.team import TeamTable
from streamer._wearer.verdict import STEP_S
from streamer.events import Alert, AlertKind, Priority, Verdict, Window

_LEAST_WIDTH, _LEAST_DETAIL_HEIGHT = 40, 17
_KEPT_ALERTS = 50
_HOUR_S, _LIVE_STRIP_S = 3600, 12 * 3600
_ALERT_STYLES = {Priority.LOW: "yellow", Priority.MEDIUM: "bold red", Priority.HIGH: "reverse red"}


class Progress(Protocol):
    @property
    def wearers(self) -> Sequence[Wearer]: ...
    @property
    def position_s(self) -> float: ...
    @property
    def duration_s(self) -> float: ...
    @property
    def speed(self) -> float | None:
        """None when live."""


class Screen:
    """An output that remembers what it is told, and a rich renderable that shows it."""

    def __init__(self, progress: Progress, label: str = "replay") -> None:
        self._progress = progress
        self._label = label
        self.is_live = progress.speed is None
        kept = _LIVE_STRIP_S // STEP_S if self.is_live else None
        self._wearers = {wearer.subject: wearer for wearer in progress.wearers}
        self._verdicts = {subject: deque[Verdict](maxlen=kept) for subject in self._wearers}
        self._alerts: deque[tuple[Wearer, Alert]] = deque(maxlen=_KEPT_ALERTS)
        self._notice = ""
        self._selected: Wearer | None = None  # with none, the most pressing
        self._is_open = False
        self._rows = 1
        self.compiling = False

    def publish(self, message: Message) -> None:
        if isinstance(message.event, Window):
            self._verdicts[message.subject].append(message.event.state)
        elif isinstance(message.event, Alert):
            self._alerts.appendleft((self._wearers[message.subject], message.event))

    def notify(self, notice: str) -> None:
        self._notice = notice

    def press(self, key: str) -> None:
        """The selection stays with its wearer as the rows change places."""
        wearers = self._by_urgency()
        moves = {"up": -1, "k": -1, "down": 1, "j": 1, "left": -self._rows, "right": self._rows}
        self._notice = ""
        if key in moves:
            place = wearers.index(self._selected or wearers[0]) + moves[key]
            self._selected = wearers[min(max(place, 0), len(wearers) - 1)]
        elif key in ("enter", " "):
            self._selected, self._is_open = self._selected or wearers[0], not self._is_open
        elif key == "escape":
            self._selected, self._is_open = self._selected if self._is_open else None, False

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        glyphs = ASCII if options.ascii_only or options.legacy_windows else UNICODE
        width, height = max(_LEAST_WIDTH, options.max_width), options.height or options.size.height
        for line in self._lines(width, height, glyphs)[:height]:
            line.truncate(options.max_width, overflow="crop" if glyphs is ASCII else "ellipsis")
            line.no_wrap = True
            yield line

    def _by_urgency(self) -> list[Wearer]:
        return sorted(self._wearers.values(), key=urgency)

    def _lines(self, width: int, height: int, glyphs: Glyphs) -> list[Text]:
        wearers = self._by_urgency()
        selected = self._selected or wearers[0]
        lines = [self._live_title(width) if self.is_live else self._replay_title(width, glyphs)]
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
        if self.compiling:
            return Text("Compiling the kernels. Only the first run waits for this.", "reverse")
        if self._notice:
            return Text(self._notice, "bold")
        keys = "Esc goes back. " if self._is_open else "Arrows and Enter open a wearer. "
        keys *= len(self._wearers) > 1
        return Text(f"{keys}Ctrl-C stops. pbwatch is not a medical device.", "dim")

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
        position_s, wearers = self._progress.position_s, self._progress.wearers
        alerts = [alert for wearer in wearers for alert in wearer.alerts.values()]
        counts = Counter((alert.kind, alert.priority) for alert in _pressing_first(alerts))
        title = Text.assemble(("pbwatch", "bold"), f"  {self._label}  ")
        title.append(f"{wearers[0].time_of(position_s)}  ")
        for (kind, priority), count in counts.items():
            words = "PB" if kind is AlertKind.PB else kind.replace("_", " ")
            title.append(f"{count} {words}", _ALERT_STYLES[priority]).append("  ")
        running = f"for {clock(position_s)}"
        room = width - title.cell_len
        return title.append(running.rjust(room) * (room >= len(running)), "dim")

    def _detail(self, wearer: Wearer, width: int, height: int, glyphs: Glyphs) -> list[Text]:
        vitals = wearer.vitals
        glance = wearer.pipeline._glance(detail.span_s(width, vitals.cycle_s))
        state = headline(wearer, vitals.cycle_s)
        devices = equipment.in_full(wearer.status, width)[: max(0, height - 14)]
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

    def _night(self, wearer: Wearer, width: int, glyphs: Glyphs) -> Text:
        span_s = self._progress.duration_s
        if self.is_live:
            hours = math.floor(self._progress.position_s / _HOUR_S) + 1
            span_s = min(span_s, hours * _HOUR_S, _LIVE_STRIP_S)
        return night_strip(list(self._verdicts[wearer.subject]), span_s, width, glyphs)

    def _alert_lines(self, height: int) -> list[Text]:
        """Open alerts first, then the newest."""
        owners = {a: wearer for wearer in self._wearers.values() for a in wearer.alerts.values()}
        still_open = [(owners[alert], alert) for alert in _pressing_first(list(owners))]
        past = [(wearer, alert) for wearer, alert in self._alerts if alert not in owners]
        lines = []
        for wearer, alert in (still_open + past)[:height]:
            who = f"{printable(wearer.subject)}  " if len(self._wearers) > 1 else ""
            style = _ALERT_STYLES[alert.priority] if alert in owners else "dim"
            lines.append(Text(f"{wearer.time_of(alert.t)} {who}{describe_alert(alert)}", style))
        lines = lines or [Text("none so far", "dim")]
        return lines + [Text()] * (height - len(lines))


def _pressing_first(alerts: list[Alert]) -> list[Alert]:
    return sorted(alerts, key=lambda alert: (*rank(alert), -alert.t))
