"""The signal_lost alert."""

from devices import Role
from streamer._alarms.book import AlertBook
from streamer._signals import ECG, RR_INTERVALS, LossAlarm, LossChange, Signal, WearerSignals
from streamer.events import AlertKind, Priority


class SignalLossAlarm:
    """Alerts when a signal is lost.

    The loss of the main signal may be a wearer who is not breathing, so the alert says to check the
    wearer. The loss of another is a low alert, if its kind's `loss_alarm` asks for one.
    Movement often hides an ECG's beats, so its alert waits while RR intervals give the pulse.
    """

    def __init__(self, signals: WearerSignals, alerts: AlertBook) -> None:
        self._main = signals.main
        self._alerts = alerts
        self._has_rr = any(each.kind is RR_INTERVALS for each in signals.hearts)
        self._waiting: tuple[Signal, LossChange] | None = None  # a loss of the ECG

    def handle(self, signal: Signal, change: LossChange, belt: Role | None) -> None:
        """Raise or clear the alert of a signal, or of one `belt` of a pair."""
        kind, is_main = signal.kind, signal is self._main and belt is None
        if kind is RR_INTERVALS:
            self._has_rr = not change.is_lost
            if self._waiting and change.is_lost:
                self.handle(*self._waiting, None)
        elif kind is ECG and not is_main:
            self._waiting = (signal, change) if change.is_lost and self._has_rr else None
            if self._waiting:
                return
        if not is_main and not _should_alert(kind.loss_alarm, change):
            return
        name = belt or kind.label.removeprefix("the ")
        if is_main and kind.is_respiration:
            name = "breathing"
        key = None if is_main else belt or "+".join(kind.roles)

        if not change.is_lost:
            self._alerts.clear(AlertKind.SIGNAL_LOST, f"The {name} signal is back", key)
        elif kind.is_respiration and AlertKind.LONG_PAUSE in self._alerts:
            return  # the pause explains the flat signal
        elif is_main:
            message = f"No {name} signal: check the wearer, then the sensor"
            self._alerts.open_alert(AlertKind.SIGNAL_LOST, change.onset_s, message)
        else:
            message = f"No {name} signal: check its sensor"
            self._alerts.open_alert(
                AlertKind.SIGNAL_LOST, change.onset_s, message, Priority.LOW, key
            )


def _should_alert(when: LossAlarm, change: LossChange) -> bool:
    """Say whether a change in a signal that is not the main one raises or clears an alert."""
    if when is LossAlarm.ONCE_SEEN:
        return not change.is_lost or change.onset_s > 0
    return when is LossAlarm.ALWAYS
