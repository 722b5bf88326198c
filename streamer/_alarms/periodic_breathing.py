"""The pb alert, of which each episode raises one."""

from streamer._alarms.book import AlertBook
from streamer.events import AlertKind, Basis, ClearedBy, Episode

_SEEN_IN = {Basis.ECG: ", from the ECG", Basis.RR: ", from the pulse", Basis.SPO2: ", from SpO2"}
_ENDINGS = {
    ClearedBy.RECOVERY: "PB ended",
    ClearedBy.SIGNAL_LOST: "The signal was lost",
    ClearedBy.END_OF_MONITORING: "The recording ended",
}


class PbAlarm:
    """Raises the alert as an episode begins, and clears it as the episode ends."""

    def __init__(self, alerts: AlertBook) -> None:
        self._alerts = alerts

    def begin(self, onset_s: float, cycle_s: float, basis: Basis) -> None:
        message = f"Periodic breathing, {cycle_s:.0f} s cycle{_SEEN_IN.get(basis, '')}"
        self._alerts.open_alert(AlertKind.PB, onset_s, message)

    def end(self, episode: Episode, by: ClearedBy) -> None:
        self._alerts.clear(AlertKind.PB, f"{_ENDINGS[by]} after {episode.cycles} cycles", by=by)
