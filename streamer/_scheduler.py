"""Take what the sources show in the order in which it became certain, and decide the events.

A source that lags, as one does through a long stillness, holds up only what depends on it.
"""

import math
import statistics

import numpy as np

from dsp import ArSpectrum
from dsp._base import RunningLevel
from dsp._oximetry import DesaturationCounter
from dsp._periodicity import CYCLE_RANGE_S, STEP_S, WINDOW_S, DeepCycles, Trough
from streamer import __version__
from streamer._alarms import LOOK_EVERY_S, AlertBook, Losses, Vigil
from streamer._detection import CriteriaTally, Describer, Episodes, Evidence, Judge
from streamer._signals import LONGEST_BRIDGE_S, Change, Limits, News, Signal, WearerSignals, fitness
from streamer.events import ClearedBy, Event, Settings, Summary
from streamer.thresholds import Thresholds

_TICK_S = 5
_HOUR_S = 3600


class Detector:
    def __init__(
        self,
        series: WearerSignals,
        recording_id: str,
        subject: str,
        altitude_m: float | None,
        thresholds: Thresholds,
    ) -> None:
        self._series = series
        self._altitude_m, self._thresholds = altitude_m, thresholds
        self._events: list[Event] = []
        self._alerts = AlertBook(recording_id, subject, self._events.append)
        self._losses = Losses(series, self._alerts)
        self._vigil = Vigil(series, self._alerts, thresholds, altitude_m)
        self._describer = Describer(series)
        self._criteria = CriteriaTally(series)
        self._episodes = Episodes(self._alerts, self._describer, self._criteria.add_episode)
        self._judge = Judge(series, self._episodes)
        self._deep_cycles = {source: DeepCycles() for source in series.sources}
        self._dips, self._spo2, self._pulse = DesaturationCounter(), RunningLevel(), RunningLevel()
        self._news: list[News] = []
        self._leader = next(iter(series.sources), None)
        self._ticked_s = self._looked_s = self._tallied_s = 0
        self._now_s = 0.0
        self._usable_s = 0.0
        self._scores: list[float] = []

    @property
    def cycle_s(self) -> float | None:
        return self._episodes.cycle_s

    @property
    def spectrum(self) -> ArSpectrum | None:
        return self._judge.spectrum

    @property
    def limits(self) -> Limits:
        if not self._series.oxygen:
            return Limits(self._altitude_m)
        return Limits(self._altitude_m, self._vigil.oxygen.floor, self._vigil.oxygen.limit)

    def catch_up(self, news: list[News], reached_s: float, duration_s: float) -> list[Event]:
        """Go through all that is certain by `reached_s`, short of the recording's end."""
        # A duration that is a sum of sample periods may fall a rounding error short.
        last_s = duration_s + 1e-6
        self._news += [each for each in news if each.second + 1 <= last_s]
        self._news.sort(key=self._order)
        while True:
            end_s = self._ticked_s + _TICK_S
            due_s, leader = self._due_s(end_s) if end_s <= last_s else (math.inf, None)
            self._run_until(min((due_s, end_s), (reached_s, math.inf)), duration_s)
            if due_s > reached_s:
                return self._take_events()
            self._set_time(due_s, duration_s)
            self._tick(end_s, leader)

    def _run_until(self, limit: tuple[float, float], duration_s: float) -> None:
        """Hear the news, and keep the vigil, up to a time and a second."""
        while True:
            look_s = self._looked_s + LOOK_EVERY_S
            look = (look_s, look_s) if look_s <= duration_s else (math.inf, math.inf)
            if self._news and self._news[0][:2] < min(limit, look):
                self._set_time(self._news[0].known_s, duration_s)
                self._hear(self._news.pop(0))
            elif look < limit:
                self._set_time(look_s, duration_s)
                self._vigil.look(look_s)
                self._looked_s = look_s
            else:
                return

    def finish(self, duration_s: float) -> list[Event]:
        self._set_time(math.inf, duration_s)
        self._tally(math.floor(duration_s + 1e-6))
        self._episodes.close(duration_s, ClearedBy.END_OF_MONITORING)
        self._alerts.finish("The recording ended")
        return [*self._take_events(), self._summary(duration_s)]

    def _order(self, news: News) -> tuple[float, int, int, str]:
        rank = self._series.sources.index(news.source)
        return news.known_s, news.second, rank, f"{news.role}{type(news.what).__name__}"

    def _set_time(self, now_s: float, duration_s: float) -> None:
        self._describer.now_s = self._now_s = max(self._now_s, now_s)
        self._alerts.now_s = min(round(float(self._now_s), 3), duration_s)

    def _due_s(self, end_s: int) -> tuple[float, Signal | None]:
        """When the tick at `end_s` can be decided, and for a window, which source leads it."""
        series = self._series
        if end_s % STEP_S:
            return max(end_s, _known_s(self._leader, end_s)), None
        due_s = max(end_s, *(_known_s(each, end_s) for each in [series.oxygen, *series.hearts]))
        for source in series.sources:
            shape = getattr(source, "shape_breathing", None)
            due_s = max(due_s, _known_s(source, end_s), _known_s(shape, end_s))
            if due_s == math.inf or end_s < WINDOW_S:
                break
            if not fitness(source, end_s, due_s).reason:
                return due_s, source
        return due_s, None

    def _hear(self, news: News) -> None:
        if isinstance(news.what, Change):
            self._losses.hear(news.source, news.what, news.role)
        else:
            self._hear_trough(news.source, news.what)

    def _hear_trough(self, source: Signal, trough: Trough) -> None:
        cycles = self._deep_cycles[source].push(trough, self._episodes.cycle_s)
        if self._losses.is_best_left(source):
            self._episodes.add(cycles, source)
            self._episodes.wait_after(trough)

    def _tick(self, end_s: int, leader: Signal | None) -> None:
        self._ticked_s = end_s
        if self._episodes.is_open and self._leader:
            seen = self._leader.stretch(end_s - _TICK_S, end_s, self._now_s)
            self._episodes.lose(int(np.count_nonzero(np.isnan(seen))))
        if end_s % STEP_S == 0:
            self._tally(end_s - LONGEST_BRIDGE_S)
            self._episodes.measure_until(end_s)
        if end_s % STEP_S == 0 and end_s >= WINDOW_S:
            self._leader = leader or self._leader
            window = self._judge.window(Evidence(self._series, end_s, self._now_s), leader)
            self._scores += [window.score] if window.score is not None else []
            self._events.append(window)
        nearest_s = end_s + _TICK_S / 2
        if nearest_s >= self._episodes.expires_s and (cycle_s := self._episodes.cycle_s):
            self._judge.carry_on(Evidence(self._series, end_s, self._now_s), cycle_s)
        if nearest_s >= self._episodes.expires_s:
            lost = self._losses.is_blind
            self._episodes.close(end_s, ClearedBy.SIGNAL_LOST if lost else ClearedBy.RECOVERY)

    def _tally(self, end_s: int) -> None:
        """Add to the totals. A gap is known for what it is only once it has lasted a while."""
        start_s, self._tallied_s = self._tallied_s, max(self._tallied_s, end_s)
        if end_s <= start_s:
            return
        seen_s = max(end_s, self._ticked_s)
        usable = np.zeros(end_s - start_s)
        for source in self._series.sources:
            if usable.min() < 1:
                shares = source.usable(start_s, seen_s, self._now_s)
                usable = np.maximum(usable, shares[: len(usable)])
        self._usable_s += float(usable.sum())
        spo2 = self._series.spo2(start_s, end_s, self._now_s)
        for reading in spo2.tolist():
            self._dips.push(reading)
        self._spo2.add(spo2)
        self._pulse.add(self._series.heart_rate(start_s, end_s, self._now_s))
        self._criteria.add_stretch(start_s, end_s, self._now_s)

    def _summary(self, duration_s: float) -> Summary:
        series, dips, episodes = self._series, self._dips, tuple(self._episodes.finished)
        deep_cycles = sum(episode.deep_cycles for episode in episodes)
        usable_s = round(self._usable_s, 3)
        is_judged = usable_s and (episodes or self._scores)
        return Summary(
            duration_s=duration_s,
            usable_s=usable_s,
            pb_s=math.fsum(episode.end - episode.start for episode in episodes),
            pb_cycles=deep_cycles,
            pb_cycles_strict=self._episodes.strict_cycles,
            pbi=_HOUR_S * deep_cycles / usable_s if is_judged else None,
            odi4=_HOUR_S * dips.dips / dips.usable_s if dips.usable_s else None,
            score=statistics.fmean(self._scores) if self._scores else None,
            episodes=episodes,
            version=__version__,
            settings=Settings(
                window_s=WINDOW_S,
                step_s=STEP_S,
                cycle_range_s=CYCLE_RANGE_S,
                roles=series.roles,
                volume_units=series.volume_units,
                altitude_m=self._altitude_m,
                thorax_weight=series.belts.k if series.belts else None,
                thresholds=self._thresholds,
            ),
            criteria=self._criteria.result(),
            spo2=self._spo2.mean,
            spo2_lowest=self._spo2.lowest,
            hr_bpm=self._pulse.mean,
        )

    def _take_events(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events


def _known_s(source: Signal | None, end_s: int) -> float:
    """When the seconds before `end_s` were final; infinite if they are not yet."""
    if source is None:
        return 0.0
    return source.known.at(end_s - 1) if source.known.end >= end_s else math.inf
