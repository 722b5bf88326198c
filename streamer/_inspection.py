"""A pipeline that the rest of pbwatch can look into. The public `Pipeline` gives only events."""

import math
from collections.abc import Mapping

from devices import Role
from dsp._base import Samples
from streamer._detection import ClassifiedWindow, Models
from streamer._signals import History, Limits, Snapshot, Vitals, read_vitals, take_snapshot
from streamer.events import Event
from streamer.pipeline import Pipeline


class InspectablePipeline(Pipeline):
    """Also gives the present values for the view, and on request the history for an analysis."""

    _history: History | None = None
    _is_advancing = False

    def vitals(self) -> Vitals:
        return read_vitals(self._signals, self._present_s(), self._scheduler.episodes.cycle_s)

    def limits(self) -> Limits:
        self._check_not_advancing()
        return self._scheduler.vital_signs.limits

    def snapshot(self, span_s: int) -> Snapshot:
        spectrum = self._scheduler.windows.spectrum
        return take_snapshot(self._signals, self._present_s(), span_s, spectrum)

    def keep_history(self) -> History:
        """Start to keep every value, breath and beat. Call this before the first push."""
        self._history = History(self._signals)
        return self._history

    def use_models(self, models: Models) -> None:
        """Judge the windows by other models than pbwatch's own, as the evaluation does."""
        self._scheduler.windows.models = models

    def keep_windows(self) -> list[ClassifiedWindow]:
        """Return a list to which each window is added, with how it was classified."""
        windows: list[ClassifiedWindow] = []
        self._scheduler.on_window = windows.append
        return windows

    def _step(self, samples: Mapping[Role, Samples], duration_s: float) -> list[Event]:
        self._is_advancing = True
        try:
            events = super()._step(samples, duration_s)
        finally:
            self._is_advancing = False
        if self._history:
            self._history.catch_up()
        return events

    def _present_s(self) -> int:
        self._check_not_advancing()
        return min(self._reached_s, math.floor(max(self._ends_s.values(), default=0)))

    def _check_not_advancing(self) -> None:
        if self._is_advancing:  # its signals have not all reached the same second
            raise RuntimeError("a pipeline cannot be read while it is being pushed")
