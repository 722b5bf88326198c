"""Follow the 1 Hz series second by second, and decide windows and alerts."""

import math
import statistics

import numpy as np

from dsp import ArSpectrum
from dsp._arrays import Floats, finite_mean, or_none, standardised
from dsp._stream.conditioning import SlidingFeatures
from dsp._stream.cycles import CYCLE_RANGE_S, DeepCycles
from dsp._stream.oximetry import DipCounter
from dsp._stream.rhythm import HISTORY_S, Rhythm, find_rhythm
from dsp._stream.ring import Ring
from dsp._stream.troughs import TroughFinder
from streamer import __version__
from streamer._wearer import verdict
from streamer._wearer.alerts import AlertBook
from streamer._wearer.availability import Availability
from streamer._wearer.episodes import Episodes
from streamer._wearer.series import Series
from streamer._wearer.verdict import STEP_S, WINDOW_S, Finding
from streamer.events import AlertKind, Event, Settings, Summary, Verdict, Window

_LEAST_USABLE = 0.75
_FEWEST_BREATHS_PER_MIN = 2.0  # half of the slowest breathing
_HOUR_S = 3600


class Detector:
    def __init__(
        self, series: Series, recording_id: str, subject: str, altitude_m: float | None
    ) -> None:
        self._series = series
        self._altitude_m = altitude_m
        self._events: list[Event] = []
        self._alerts = AlertBook(recording_id, subject, self._events.append)
        self._availability = Availability(self._alerts)
        self._episodes = Episodes(self._alerts)
        self._troughs = TroughFinder()
        self._deep_cycles = DeepCycles()
        self._dips = DipCounter()
        self._features = SlidingFeatures(STEP_S, WINDOW_S)
        self._seconds = 0
        self._scores: list[float] = []
        self.spectrum: ArSpectrum | None = None
        """Of ventilation, in the last window."""

    @property
    def cycle_s(self) -> float | None:
        return self._episodes.cycle_s

    def catch_up(self, now_s: float, duration_s: float) -> list[Event]:
        """Go through the seconds that are final by `now_s`, short of the recording's end."""
        series, first = self._series, self._seconds
        known_s = series.known_s(first)
        # A duration that is a sum of sample periods may fall a rounding error short.
        count = int(min(float(np.sum(known_s <= now_s)), duration_s + 1e-6 - first))
        rings = series.ve, series.breaths_per_min, series.present, series.spo2
        columns = [ring.between(first, first + count).tolist() for ring in rings]
        decided_s = np.minimum(known_s[:count].round(3), duration_s).tolist()
        for at_s, *second in zip(decided_s, *columns, strict=True):
            self._alerts.now_s = at_s
            self._follow(*second)
        return self._take_events()

    def finish(self, duration_s: float) -> list[Event]:
        self._alerts.now_s = duration_s
        self._episodes.close(duration_s, "The recording ended")
        self._alerts.clear(AlertKind.SIGNAL_LOST, "The recording ended with no breathing signal")
        return [*self._take_events(), self._summary(duration_s)]

    def _follow(self, ve: float, breaths_per_min: float, present: float, spo2: float) -> None:
        if self._series.basis:
            self._availability.push(self._seconds, ve, present)
        self._seconds += 1
        self._dips.push(spo2)
        if math.isnan(ve):
            self._episodes.lose_second()
        for trough in self._troughs.push(ve, breaths_per_min):
            self._episodes.add(self._deep_cycles.push(trough, self._episodes.cycle_s))
            self._episodes.wait_after(trough)
        if self._seconds % STEP_S == 0:
            self._features.push(
                *(self._last(STEP_S, r) for r in (self._series.ve, self._series.hr))
            )
            if self._seconds >= WINDOW_S:
                self._events.append(self._window())
        if self._seconds >= self._episodes.expires_s:
            self._end_episode()

    def _end_episode(self) -> None:
        """Close the episode, unless it goes on in cycles too shallow to be counted as they come."""
        if cycle_s := self._episodes.cycle_s:
            self._episodes.add(verdict.continuing_cycles(self._rhythm(), cycle_s))
        if self._seconds >= self._episodes.expires_s:
            lost = self._availability.is_lost
            why = "The signal was lost" if lost else "PB ended"
            self._episodes.close(self._seconds, why)

    def _window(self) -> Window:
        series, end_s = self._series, self._seconds
        ve, hr = self._last(WINDOW_S, series.ve), self._last(WINDOW_S, series.hr)
        breaths_per_min = finite_mean(self._last(WINDOW_S, series.breaths_per_min))
        reason = self._why_unknown(ve, breaths_per_min)
        has_hr = bool(np.isfinite(hr).mean() >= _LEAST_USABLE)
        features, self.spectrum = self._features.describe(
            use_ve=not reason and _varies(ve), use_hr=has_hr and _varies(hr)
        )
        finding = Finding(Verdict.UNKNOWN, reason=reason)
        if not reason:
            rhythm = self._rhythm()
            shallow = verdict.shallow_cycles(rhythm, self.spectrum, breaths_per_min, end_s)
            self._episodes.add(shallow)
            finding = verdict.judge(ve, end_s, self._episodes.recent, shallow, rhythm)
        if finding.score is not None:
            self._scores.append(finding.score)
        in_litres = series.breathing.litres_since_s < end_s - _LEAST_USABLE * WINDOW_S
        return Window(
            start=end_s - WINDOW_S,
            end=end_s,
            state=finding.state,
            score=finding.score,
            basis=series.basis,
            reason=finding.reason,
            usable=self._availability.window_share,
            cycle_s=finding.cycle_s,
            depth=finding.depth,
            breaths_per_min=None if reason else or_none(breaths_per_min),
            hr_bpm=or_none(finite_mean(hr)),
            spo2=or_none(finite_mean(self._last(WINDOW_S, series.spo2))),
            features=features,
            ve_l_min=or_none(finite_mean(ve)) if in_litres and not reason else None,
        )

    def _why_unknown(self, ve: Floats, breaths_per_min: float) -> str | None:
        if not self._series.basis:
            return "there is no breathing channel: add a belt, airflow or VE"
        if (usable := self._availability.window_share) < _LEAST_USABLE:
            source = " and ".join(self._series.breathing_roles)
            return f"{source} gave breaths for {usable:.0%} of the window: check the sensor"
        if breaths_per_min < _FEWEST_BREATHS_PER_MIN or not (ve > 0).any():
            return "there were too few breaths to judge: check the wearer, then the sensor"
        return None

    def _summary(self, duration_s: float) -> Summary:
        episodes = tuple(self._episodes.finished)
        deep_cycles = sum(episode.deep_cycles for episode in episodes)
        usable_s = round(self._availability.usable_s, 3)
        dips = self._dips
        return Summary(
            duration_s=duration_s,
            usable_s=usable_s,
            pb_s=math.fsum(episode.end - episode.start for episode in episodes),
            pb_cycles=deep_cycles,
            pb_cycles_strict=self._episodes.strict_cycles,
            pbi=_HOUR_S * deep_cycles / usable_s if usable_s else None,
            odi4=_HOUR_S * dips.dips / dips.usable_s if dips.usable_s else None,
            score=statistics.fmean(self._scores) if self._scores else None,
            episodes=episodes,
            version=__version__,
            settings=Settings(
                window_s=WINDOW_S,
                step_s=STEP_S,
                cycle_range_s=CYCLE_RANGE_S,
                roles=self._series.roles,
                volume_units=self._series.volume_units,
                thorax_weight=self._series.breathing.k,
                altitude_m=self._altitude_m,
            ),
        )

    def _rhythm(self) -> Rhythm:
        return find_rhythm(self._last(HISTORY_S, self._series.ve), self._seconds, WINDOW_S)

    def _last(self, seconds: int, ring: Ring) -> Floats:
        return ring.between(max(0, self._seconds - seconds), self._seconds)

    def _take_events(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events


def _varies(series: Floats) -> bool:
    return standardised(series[np.isfinite(series)]) is not None
