"""The whole screen, laid out for the terminal's present size."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import zip_longest
from typing import Protocol

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from streamer._messages import Message
from streamer._outputs.plain import describe_alert
from streamer._station import Wearer
from streamer._text import clock, number, printable
from streamer._view import detail
from streamer._view.plots import ASCII, UNICODE, Glyphs
from streamer._view.status import COLOURS, headline, night_strip
from streamer.events import Alert, AlertState, Priority, Verdict, Window

_LEAST_WIDTH, _LEAST_DETAIL_HEIGHT = 40, 17
_KEPT_ALERTS = 50
_ALERT_STYLES = {Priority.LOW: "yellow", Priority.MEDIUM: "bold red", Priority.HIGH: "reverse red"}
_URGENCY = (Verdict.UNKNOWN, Verdict.PB, Verdict.NO_PB)


class Progress(Protocol):
    @property
    def wearers(self) -> list[Wearer]: ...
    @property
    def position_s(self) -> float: ...
    @property
    def duration_s(self) -> float: ...
    @property
    def speed(self) -> float: ...


class Screen:
    """An output that remembers what it is told, and a rich renderable that shows it."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._verdicts: dict[str, list[Verdict]] = {each.subject: [] for each in progress.wearers}
        self._alerts: deque[tuple[str, Alert]] = deque(maxlen=_KEPT_ALERTS)
        self._notice = ""
        self.compiling = False

    def publish(self, message: Message) -> None:
        if isinstance(message.event, Window):
            self._verdicts[message.subject].append(message.event.state)
        elif isinstance(message.event, Alert):
            self._alerts.appendleft((message.subject, message.event))

    def notify(self, notice: str) -> None:
        self._notice = notice

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        glyphs = ASCII if options.ascii_only or options.legacy_windows else UNICODE
        width, height = max(_LEAST_WIDTH, options.max_width), options.height or options.size.height
        for line in self._lines(width, height, glyphs)[:height]:
            line.truncate(options.max_width, overflow="crop" if glyphs is ASCII else "ellipsis")
            line.no_wrap = True
            yield line

    def _lines(self, width: int, height: int, glyphs: Glyphs) -> list[Text]:
        wearers = sorted(
            self._progress.wearers,
            key=lambda each: (bool(each.summary), not each.alerts, _URGENCY.index(each.verdict)),
        )
        lines = [self._title(width, glyphs)]
        if len(wearers) > 1:
            lines += self._team(wearers, width, max(2, height - 6), glyphs)
        room = height - len(lines) - 1
        if len(wearers) == 1 or room >= _LEAST_DETAIL_HEIGHT:
            lines += self._detail(wearers[0], width, max(room, 12), glyphs)
        else:
            lines += [_rule("Alerts", width, glyphs), *self._alert_lines(room - 1)]
        return [*lines, self._footer()]

    def _footer(self) -> Text:
        if self.compiling:
            return Text("Compiling the kernels. Only the first run waits for this.", "reverse")
        if self._notice:
            return Text(self._notice, "bold")
        return Text("Ctrl-C stops. pbwatch is not a medical device.", "dim")

    def _title(self, width: int, glyphs: Glyphs) -> Text:
        progress = self._progress
        speed = "max" if math.isinf(progress.speed) else f"{progress.speed:g}x"
        left = Text.assemble(("pbwatch", "bold"), f"  replay {speed}  ")
        right = f"  {clock(progress.position_s)} of {clock(progress.duration_s)}"
        length = max(0, width - len(left) - len(right))
        done = round(length * min(1.0, progress.position_s / (progress.duration_s or 1)))
        bar = (glyphs.done * done, "cyan"), (glyphs.rule * (length - done), "dim")
        return Text.assemble(left, *bar, right)

    def _team(self, wearers: list[Wearer], width: int, height: int, glyphs: Glyphs) -> list[Text]:
        name_width = min(20, max(7, *(Text(printable(each.subject)).cell_len for each in wearers)))
        heading = f"{'Wearer':<{name_width}} {'State':<20} Cycle Breaths Pulse SpO2  "
        lines = [Text(heading + "So far", "bold")]
        for wearer in wearers if len(wearers) < height else wearers[: height - 2]:
            glance = wearer.pipeline._glance(60)
            vitals = (
                f" {number(glance.cycle_s, 0, ' s'):>5} {number(glance.breaths_per_min):>7}"
                f" {number(glance.hr_bpm):>5} {number(glance.spo2_now):>4}  "
            )
            name = _fit(Text(printable(wearer.subject)), name_width)
            state = _fit(Text.assemble(headline(wearer, glance.cycle_s)[0]), 20)
            night = self._night(wearer, width - len(heading), glyphs)
            lines.append(Text.assemble(name, " ", state, vitals, night))
        if hidden := len(wearers) + 1 - len(lines):
            lines.append(Text(f"and {hidden} more, none of them more pressing", "dim"))
        return lines

    def _detail(self, wearer: Wearer, width: int, height: int, glyphs: Glyphs) -> list[Text]:
        pipeline = wearer.pipeline
        glance = pipeline._glance(detail.span_s(width, pipeline._glance(60).cycle_s))
        badge, remark = headline(wearer, glance.cycle_s)
        lower_height = min(10, max(2, (height - 5) // 4))
        left_width = max(20, width * 3 // 10)
        lower = _beside(
            [
                _rule("VE spectrum", left_width, glyphs),
                *detail.spectrum(glance.spectrum, left_width, lower_height, glyphs),
            ],
            [_rule("Alerts", width - left_width - 2, glyphs), *self._alert_lines(lower_height)],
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
            _rule(printable(wearer.subject), width, glyphs),
            Text.assemble(badge, "  ", (remark, "bold")),
            *detail.traces(glance, width, height - len(lower) - 4, glyphs),
            Text.assemble(("So far".ljust(detail.LABEL_WIDTH), "bold"), night),
            legend,
            *lower,
        ]

    def _night(self, wearer: Wearer, width: int, glyphs: Glyphs) -> Text:
        return night_strip(self._verdicts[wearer.subject], self._progress.duration_s, width, glyphs)

    def _alert_lines(self, height: int) -> list[Text]:
        """Open alerts first, then the newest."""
        open_alerts = [
            (wearer.subject, alert)
            for wearer in self._progress.wearers
            for alert in wearer.alerts.values()
        ]
        lines = []
        for subject, alert in (open_alerts + [a for a in self._alerts if a not in open_alerts])[
            :height
        ]:
            who = f"{printable(subject)}  " if len(self._verdicts) > 1 else ""
            is_open = alert.state is AlertState.RAISED and (subject, alert) in open_alerts
            style = _ALERT_STYLES[alert.priority] if is_open else "dim"
            lines.append(Text(f"{clock(alert.t)} {who}{describe_alert(alert)}", style))
        lines = lines or [Text("none so far", "dim")]
        return lines + [Text()] * (height - len(lines))


def _rule(title: str, width: int, glyphs: Glyphs) -> Text:
    rule = Text.assemble((glyphs.rule * 2, "dim"), (f" {title} ", "bold"))
    return rule.append(glyphs.rule * max(0, width - rule.cell_len), "dim")


def _fit(text: Text, width: int) -> Text:
    fitted = Text.assemble(text)
    fitted.truncate(width, overflow="crop", pad=True)
    return fitted


def _beside(left: Iterable[Text], right: Iterable[Text], left_width: int) -> list[Text]:
    return [
        Text.assemble(_fit(one, left_width), "  ", other)
        for one, other in zip_longest(left, right, fillvalue=Text())
    ]
