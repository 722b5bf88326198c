"""The alerts for signals that have been lost."""

from devices import Role
from streamer._alarms.book import AlertBook
from streamer._signals import Change, RespirationSignal, Signal, WearerSignals, describe
from streamer.events import AlertKind, Basis, Priority


class Losses:
    """The main signal's loss may be a wearer who is not breathing. Another's only costs a check.

    Acceleration is the main signal only if there is no other, since a posture can hide its breaths.
    """

    def __init__(self, series: WearerSignals, alerts: AlertBook) -> None:
        self._sources = series.sources
        self._alerts = alerts
        self._lost: set[Signal] = set()
        watched = [each for each in self._sources if each.basis is not Basis.ACCEL]
        self._main = next(iter(watched or self._sources), None)

    @property
    def is_blind(self) -> bool:
        return self._lost.issuperset(self._sources)

    def is_best_left(self, source: Signal) -> bool:
        return self._lost.issuperset(self._sources[: self._sources.index(source)])

    def hear(self, source: Signal, change: Change, role: Role | None) -> None:
        """`role` is given where one belt of two is meant."""
        if role is None:
            (self._lost.add if change.is_lost else self._lost.discard)(source)
        is_main = source is self._main and role is None
        # A strap that stands in for its ECG, or a pulse beside its SpO2, is no signal of its own.
        is_spare = source.basis in (Basis.ACCEL, Basis.RR) or (
            change.is_lost and not change.onset_s and source.basis is Basis.ECG
        )
        if is_spare and not is_main:
            return
        name = role or describe(source).removeprefix("the ")
        if is_main and isinstance(source, RespirationSignal):
            name = "breathing"
        signal = role or ("+".join(source.roles) if not is_main else None)
        if not change.is_lost:
            self._alerts.clear(AlertKind.SIGNAL_LOST, f"The {name} signal is back", signal)
        elif AlertKind.LONG_PAUSE in self._alerts and isinstance(source, RespirationSignal):
            return  # the stillness is explained
        elif is_main:
            message = f"No {name} signal: check the wearer, then the sensor"
            self._alerts.open_alert(AlertKind.SIGNAL_LOST, change.onset_s, message)
        else:
            message = f"No {name} signal: check its sensor"
            self._alerts.open_alert(
                AlertKind.SIGNAL_LOST, change.onset_s, message, Priority.LOW, signal
            )
