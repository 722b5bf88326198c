"""Run detection and alarms in the order in which their inputs became final.

Signals become final at different paces: through a long pause, ventilation lags by minutes. Ordering
the work by those times makes the events independent of how the samples were cut into chunks. A
signal that lags holds up only the work that depends on it.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from dsp._periodicity import STEP_S, WINDOW_S, PbRules
from streamer._alarms import CHECK_EVERY_S, AlertBook, PbAlarm, SignalLossAlarm, VitalSignAlarms
from streamer._detection import (
    ClassifiedWindow,
    CountedCycle,
    EpisodeTracker,
    Models,
    Summariser,
    WindowAnalyser,
)
from streamer._signals import (
    SHORT_GAP_S,
    LossChange,
    Signal,
    SignalEvent,
    WearerSignals,
    choose_primary,
)
from streamer.events import ClearedBy, Episode, Event
from streamer.thresholds import Thresholds

_TICK_S = 5  # how often an episode may end
_ROUNDING_S = 1e-6  # a duration that is a sum of sample periods may fall this much short


class _Turn(NamedTuple):
    """The place of a piece of work in the order."""

    known_s: float
    """When its inputs became final."""
    second: float
    """The time that it is about."""


_NEVER = _Turn(math.inf, math.inf)


class Scheduler:
    """Takes turns between three kinds of work, and collects the events that they make.

    1. A signal event: a trough goes to the episode tracker, and a loss to the signal-loss alarm.
    2. A check of the vital signs, every 5 s.
    3. A tick, every 5 s, at which an episode may end. Every 90 s it also has a window classified.
    """

    def __init__(
        self,
        signals: WearerSignals,
        rules: PbRules,
        models: Models,
        *,
        recording_id: str,
        subject: str,
        altitude_m: float | None,
        thresholds: Thresholds,
    ) -> None:
        self._signals = signals
        self._events: list[Event] = []
        self._alerts = AlertBook(recording_id, subject, self._events.append)
        self._pb_alarm = PbAlarm(self._alerts)
        self._loss_alarm = SignalLossAlarm(signals, self._alerts)
        self.vital_signs = VitalSignAlarms(signals, self._alerts, thresholds, altitude_m)
        self.windows = WindowAnalyser(signals, rules, models)
        self.episodes = EpisodeTracker(signals, rules, self._pb_alarm.begin, self._end_episode)
        self._summariser = Summariser(signals, rules, altitude_m, thresholds)
        self.on_window: Callable[[ClassifiedWindow], None] | None = None

        self._waiting: list[SignalEvent] = []
        self._lost: set[Signal] = set()
        self._primary = signals.best  # that of the last window that had one
        self._now_s = 0.0
        self._checked_s = 0
        self._ticked_s = 0
        self._is_finishing = False

    def run(self, found: list[SignalEvent], reached_s: float, duration_s: float) -> list[Event]:
        """Do all the work whose inputs were final by `reached_s`, and return its events.

        `duration_s` is where the recording ends, or infinity if that is not known yet.
        """
        last_s = duration_s + _ROUNDING_S
        self._waiting += [event for event in found if event.second + 1 <= last_s]
        self._waiting.sort(key=_order)
        while True:
            end_s = self._ticked_s + _TICK_S
            due_s, primary = self._tick_due(end_s) if end_s <= last_s else (math.inf, None)
            self._run_until(min(_Turn(due_s, end_s), _Turn(reached_s, math.inf)), duration_s)
            if due_s > reached_s:
                return self._take_events()
            self._set_time(due_s, duration_s)
            self._tick(end_s, primary)

    def finish(self, duration_s: float) -> list[Event]:
        """End the open episode, clear the open alerts, and add the summary."""
        self._is_finishing = True
        self._set_time(math.inf, duration_s)
        end_s = math.floor(duration_s + _ROUNDING_S)
        self._summariser.add_signals(end_s, self._ticked_s, self._now_s)
        self.episodes.end(duration_s, self._now_s)
        self._alerts.finish("The recording ended")
        summary = self._summariser.summary(duration_s, self.episodes.strict_cycles)
        return [*self._take_events(), summary]

    def _run_until(self, limit: _Turn, duration_s: float) -> None:
        """Handle the signal events, and check the vital signs, whose turns come before `limit`."""
        while True:
            check_s = self._checked_s + CHECK_EVERY_S
            check = _Turn(check_s, check_s) if check_s <= duration_s else _NEVER
            event = self._waiting[0] if self._waiting else None
            if event and _Turn(event.known_s, event.second) < min(limit, check):
                self._set_time(event.known_s, duration_s)
                self._handle(self._waiting.pop(0))
            elif check < limit:
                self._set_time(check_s, duration_s)
                self.vital_signs.check(check_s)
                self._checked_s = check_s
            else:
                return

    def _tick_due(self, end_s: int) -> tuple[float, Signal | None]:
        """Return when the tick at `end_s` can be run, and the primary signal if it ends a window.

        A window waits for the pulse and SpO2. It then waits for each signal in order of rank,
        until one is usable.
        """
        signals = self._signals
        if end_s % STEP_S:
            return max(end_s, self._primary.known_s(end_s) if self._primary else 0), None

        surrogates = [each for each in signals.candidates if not each.kind.is_respiration]
        due_s = max([end_s, *(each.known_s(end_s) for each in surrogates)])
        ready_s = {}
        for signal in signals.candidates:
            due_s = max(due_s, *(each.known_s(end_s) for each in (signal, *signal.derived)))
            ready_s[signal] = due_s
        if end_s < WINDOW_S:
            return min(ready_s.values(), default=due_s), None

        def may_be_usable(signal: Signal) -> bool:
            return ready_s[signal] == math.inf or signal.usability(end_s, ready_s[signal]).is_usable

        primary = choose_primary(signals.candidates, may_be_usable)
        return (ready_s[primary], primary) if primary else (due_s, None)

    def _handle(self, event: SignalEvent) -> None:
        """Pass a trough to the episode tracker, or note a loss and pass it to its alarm."""
        signal = event.signal
        if not isinstance(event.what, LossChange):
            primary = choose_primary(
                self._signals.candidates, lambda each: each is signal or each not in self._lost
            )
            self.episodes.handle_trough(signal, event.what, is_primary=signal is primary)
            return
        if event.role is None and event.what.is_lost:
            self._lost.add(signal)
        elif event.role is None:
            self._lost.discard(signal)
        self._loss_alarm.handle(signal, event.what, event.role)

    def _tick(self, end_s: int, primary: Signal | None) -> None:
        self._ticked_s = end_s
        if self._primary:
            self.episodes.allow_for_gaps(self._primary, end_s - _TICK_S, end_s, self._now_s)
        if end_s % STEP_S == 0:
            # The last seconds are added next time, when the length of a gap in them is known.
            self._summariser.add_signals(end_s - SHORT_GAP_S, end_s, self._now_s)
            self.episodes.measure_until(end_s, self._now_s)
            if end_s >= WINDOW_S:
                self._classify_window(end_s, primary)
        self.episodes.end_if_expired(end_s, self._now_s)

    def _classify_window(self, end_s: int, primary: Signal | None) -> None:
        self._primary = primary or self._primary
        window = self.windows.analyse(primary, end_s, self._now_s, self.episodes.count)
        self.episodes.handle_window(window)
        self._summariser.add_window(window.event)
        self._events.append(window.event)
        if self.on_window:
            self.on_window(window)

    def _end_episode(self, episode: Episode, cycles: Sequence[CountedCycle]) -> None:
        self._summariser.add_episode(episode, cycles)
        if self._is_finishing:
            self._pb_alarm.end(episode, ClearedBy.END_OF_MONITORING)
        elif self._lost.issuperset(self._signals.candidates):
            self._pb_alarm.end(episode, ClearedBy.SIGNAL_LOST)
        else:
            self._pb_alarm.end(episode, ClearedBy.RECOVERY)

    def _set_time(self, now_s: float, duration_s: float) -> None:
        self._now_s = max(self._now_s, now_s)
        self._alerts.now_s = min(round(float(self._now_s), 3), duration_s)

    def _take_events(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events


def _order(event: SignalEvent) -> tuple[float, int, int, str, bool]:
    """Sort by turn. The rest only settles ties, so that the order is the same in every replay."""
    is_trough = not isinstance(event.what, LossChange)
    return event.known_s, event.second, event.signal.kind.rank, event.role or "", is_trough
