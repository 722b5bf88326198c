"""Lay out the whole screen for the terminal's present size."""

import math
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from rich.console import ConsoleOptions
from rich.text import Text

from dsp._periodicity import STEP_S
from streamer._messages import Subject
from streamer._text import clock, time_of_day
from streamer._view import alerts, detail, equipment
from streamer._view.controls import HELP, Acknowledge, Controls
from streamer._view.frame import Frame
from streamer._view.headline import describe_limits, headline
from streamer._view.layout import beside, rule, shown
from streamer._view.night_strip import legend, night_strip
from streamer._view.plots import ASCII, UNICODE, Glyphs
from streamer._view.progress import Progress
from streamer._view.team import TeamTable
from streamer.events import Priority

_LEAST_WIDTH = 40
_LEAST_DETAIL_HEIGHT = 17
_SPECTRUM_BESIDE_ALARMS_WIDTH = 140
_HOUR_S = 3600
_LIVE_STRIP_S = 12 * _HOUR_S


class Screen:
    """Lays out the state of the wearers and stations of a run, and passes keys to `Controls`."""

    def __init__(
        self,
        progress: Progress,
        label: str = "replay",
        acknowledge: Acknowledge = lambda owner, alert: None,
        stop: Callable[[], None] = lambda: None,
        now_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._progress = progress
        self._label = label
        self._controls = Controls(progress, acknowledge, stop, now_s)
        self.is_live = progress.speed is None

    def notify(self, notice: str) -> None:
        """Show a notice in the bottom line for a while."""
        self._controls.notify(notice)

    def press(self, key: str) -> None:
        self._controls.press(key)

    def should_ring(self) -> bool:
        if not self.is_live:
            return False
        ringing = [alert for owner in self._owners() for alert in owner.ringing]
        return self._controls.bell.is_due(ringing, self._progress.position_s)

    def frame(self, options: ConsoleOptions) -> Frame:
        """Return the screen as it is now: a title, any alarm's banner, the body and a footer."""
        glyphs = ASCII if options.ascii_only or options.legacy_windows else UNICODE
        width = max(_LEAST_WIDTH, options.max_width)
        height = options.height or options.size.height
        self._controls.update()
        lines = [self._live_title(width) if self.is_live else self._replay_title(width, glyphs)]
        if ringing := self._controls.ringing:
            lines.append(alerts.banner(ringing, width))
        room = max(0, height - len(lines) - 1)
        body = self._body(width, room, glyphs)[:room]
        lines = [*lines, *body, *[Text()] * (room - len(body)), self._footer()][:height]
        for line in lines:
            line.truncate(options.max_width, overflow="crop" if glyphs is ASCII else "ellipsis")
        return Frame(lines)

    def _owners(self) -> Sequence[Subject]:
        return *self._progress.wearers, *self._progress.stations

    def _body(self, width: int, height: int, glyphs: Glyphs) -> list[Text]:
        """Return the help, one wearer's detail, or the team's table with what fits under it."""
        controls = self._controls
        wearers, selected = controls.wearers, controls.selected
        if controls.shows_help:
            keys = (Text.assemble((f"  {key:<13}", "bold"), words) for key, words in HELP)
            return [rule("Keys", width, glyphs), *keys]
        if not selected:
            waiting = Text("No wearer has been heard of yet.", "dim")
            return [waiting, *self._alert_list(width, height - 1)]
        if len(wearers) == 1 or controls.is_open:
            return self._detail(selected, width, max(height, 12), glyphs)
        table = TeamTable(wearers, selected, width, max(2, height - 3))
        lines = table.lines(lambda wearer, cells: self._night(wearer, cells, glyphs))
        controls.rows = table.rows
        room = height - len(lines)
        if room >= _LEAST_DETAIL_HEIGHT + (3 if self.is_live else 0):
            return lines + self._detail(selected, width, room, glyphs)
        lines.append(rule("Alerts", width, glyphs, describe_limits(wearers)))
        return lines + self._alert_list(width, room - 1)

    def _footer(self) -> Text:
        controls = self._controls
        if controls.notice:
            return Text(shown(controls.notice), "bold")
        if controls.shows_help:
            return Text("Esc: back", "dim")
        keys = ["a: acknowledge", "s: silence"] if self.is_live else []
        if len(controls.wearers) > 1:
            keys.insert(0, "Esc: back" if controls.is_open else "Enter: open")
        caution = "Not a medical device." if self.is_live else "pbwatch is not a medical device."
        return Text("  ".join([*keys, "?: help", "q: quit", caution]), "dim")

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
        """Return the top line. It counts every open alert, so that no page can hide one."""
        position_s = self._progress.position_s
        title = Text.assemble(("pbwatch", "bold"), f"  {self._label}  ")
        title.append(f"{time_of_day(datetime.now(UTC))}  ")
        if left_s := self._controls.bell.silence_left_s(position_s):
            title.append(f" SILENCED {clock(left_s)[2:]} ", "bold reverse").append("  ")
        title += alerts.counts(self._owners(), width - title.cell_len)
        for why in dict.fromkeys(filter(None, (s.staleness for s in self._progress.stations))):
            title.append(shown(why), "bold reverse red").append("  ")
        running = f"for {clock(position_s)}"
        room = width - title.cell_len
        if room >= len(running):
            title.append(running.rjust(room), "dim")
        title.rstrip()
        return title

    def _detail(self, wearer: Subject, width: int, height: int, glyphs: Glyphs) -> list[Text]:
        """Return one wearer's headline, devices, traces, night strip, spectrum and alerts."""
        vitals = wearer.vitals
        snapshot = wearer.snapshot(detail.span_s(width, vitals.cycle_s))
        state = headline(wearer, vitals.cycle_s)
        status = None if wearer.staleness else wearer.status
        devices = equipment.in_full(status, width)[: max(0, height - 14)]
        height -= len(devices)
        lower_height = min(10, max(2, (height - 5) // 4))
        if width < _SPECTRUM_BESIDE_ALARMS_WIDTH and self._has_alarms():
            lower = [rule("Alerts", width, glyphs), *self._alert_list(width, lower_height)]
        else:
            left_width = max(20, width * 3 // 10)
            right_width = width - left_width - 2
            spectrum = detail.spectrum(snapshot.spectrum, left_width, lower_height, glyphs)
            lower = beside(
                [rule("VE spectrum", left_width, glyphs), *spectrum],
                [rule("Alerts", right_width, glyphs), *self._alert_list(right_width, lower_height)],
                left_width,
            )
        night = self._night(wearer, width - detail.LABEL_WIDTH - detail.SCALE_WIDTH, glyphs)
        return [
            rule(wearer.subject, width, glyphs, describe_limits([wearer])),
            Text.assemble(state.badge(), "  ", (shown(state.remark), "bold")),
            *devices,
            *detail.traces(snapshot, vitals, width, height - len(lower) - 4, glyphs),
            Text.assemble(("So far".ljust(detail.LABEL_WIDTH), "bold"), night),
            Text.assemble(" " * detail.LABEL_WIDTH, legend(glyphs)),
            *lower,
        ]

    def _night(self, wearer: Subject, width: int, glyphs: Glyphs) -> Text:
        """Return a wearer's night strip. While live, its span grows by whole hours."""
        span_s = self._progress.duration_s
        verdicts = list(wearer.verdicts)
        if self.is_live:
            hours = math.floor(self._progress.position_s / _HOUR_S) + 1
            span_s = min(span_s, hours * _HOUR_S, _LIVE_STRIP_S)
            verdicts = verdicts[-(_LIVE_STRIP_S // STEP_S) :]
        return night_strip(verdicts, span_s, width, glyphs)

    def _has_alarms(self) -> bool:
        open_alerts = (a for o in self._owners() for a in (*o.alerts.values(), *o.ringing))
        return any(alert.priority is not Priority.LOW for alert in open_alerts)

    def _alert_list(self, width: int, height: int) -> list[Text]:
        wearers = self._controls.wearers
        alone = wearers[0] if len(wearers) == 1 else None
        return alerts.alert_list([*wearers, *self._progress.stations], alone, width, max(0, height))
