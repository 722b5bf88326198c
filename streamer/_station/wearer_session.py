"""Feed one live wearer's pipeline from their devices."""

from devices import Role
from devices._live import Synchroniser
from dsp._base import or_none
from dsp._oximetry import is_saturation
from streamer._messages import Status
from streamer._station.equipment import Equipment
from streamer._station.station import Station, Wearer


class WearerSession:
    """Passes one wearer's samples, device alerts and status to the station."""

    def __init__(self, wearer: Wearer, synchroniser: Synchroniser, run_id: str) -> None:
        self.wearer = wearer
        self.synchroniser = synchroniser
        self._equipment = [
            Equipment(device, run_id, wearer.subject) for device in synchroniser.devices
        ]

    def tick(self, station: Station, now_s: float, has_turn: bool) -> None:
        """Check the devices and publish a status. Analyse the new samples only on a turn."""
        if has_turn:
            station.push(self.wearer, self.synchroniser.read(now_s))
        else:
            self.synchroniser.settle(now_s)
        station.announce(self.wearer, [a for each in self._equipment for a in each.check(now_s)])
        station.report(self.wearer, self._status(now_s))

    def finish(self, station: Station, now_s: float) -> None:
        """Analyse the last samples, clear the devices' alerts, and publish the summary."""
        station.push(self.wearer, self.synchroniser.finish(now_s))
        station.report(self.wearer, self._status(now_s))
        station.announce(self.wearer, [a for each in self._equipment for a in each.finish(now_s)])
        station.finish(self.wearer)

    def _status(self, now_s: float) -> Status:
        vitals = self.wearer.pipeline.vitals()
        # A device's own reading is newer than the series, and goes the moment the finger is out.
        spo2 = self.synchroniser.latest(Role.SPO2, now_s)
        pulse = self.synchroniser.latest(Role.HR, now_s)
        return Status(
            t=now_s,
            hr_bpm=or_none(pulse) if vitals.hr_bpm is None else vitals.hr_bpm,
            breaths_per_min=vitals.breaths_per_min,
            spo2=spo2 if is_saturation(spo2) else None,
            cycle_s=vitals.cycle_s,
            ve_l_min=vitals.ve_l_min,
            volume_units=vitals.volume_units,
            quality=vitals.quality,
            devices=tuple(each.status() for each in self._equipment),
            received=self.synchroniser.received,
            lost=self.synchroniser.lost,
            limits=self.wearer.limits,
        )
