"""Raise alerts about a device's link and its battery."""

import math

from devices._live import Device, LinkState
from devices._protocols import Battery
from streamer._alarms import LOW_BATTERY_PERCENT, AlertBook, is_battery_low
from streamer._debounce import Debouncer
from streamer._messages import DeviceStatus
from streamer.events import Alert, AlertKind

_BACK_AFTER_S = 2.0
# A link that fails twice in a short time must stay up for longer, or it would alert each time.
_UNSTABLE_WITHIN_S = 300.0
_UNSTABLE_BACK_AFTER_S = 60.0

_LOW_AFTER_S = 1.5
_RECHARGED_AFTER_S = 60.0  # a cell recovers at rest, and its flag flickers
_RECHARGED_PERCENT = 30
_WORSE_BY_PERCENT = 10  # a further fall of this much raises the alert again


class Equipment:
    """Watches one device. `check` and `finish` return the alerts that have changed."""

    def __init__(self, device: Device, recording_id: str, subject: str) -> None:
        self._device = device
        self._alerts = AlertBook(recording_id, subject, device=str(device.spec))
        self._losses = 0
        self._lost_s = -math.inf
        self._back_after_s = _BACK_AFTER_S
        self._low_battery = Debouncer(_LOW_AFTER_S, _RECHARGED_AFTER_S)

    def check(self, now_s: float) -> list[Alert]:
        self._alerts.now_s = now_s
        self._check_link(now_s)
        if self._device.battery:
            self._check_battery(self._device.battery, now_s)
        return self._alerts.take_changes()

    def finish(self, now_s: float) -> list[Alert]:
        self._alerts.now_s = now_s
        self._alerts.finish(f"{self._device.spec}: monitoring ended")
        return self._alerts.take_changes()

    def status(self) -> DeviceStatus:
        device = self._device
        battery = device.battery or Battery()
        return DeviceStatus(
            device=str(device.spec),
            link=device.state,
            problem=device.problem if device.state is LinkState.LOST else None,
            battery_percent=battery.percent,
            battery_volts=battery.volts,
            battery_low=AlertKind.LOW_BATTERY in self._alerts,
        )

    def _check_link(self, now_s: float) -> None:
        """Raise the alert at once, even for a loss that is already over, and clear it later."""
        device = self._device
        is_new_loss = device.losses > self._losses
        if is_new_loss:
            is_unstable = now_s - self._lost_s < _UNSTABLE_WITHIN_S
            self._back_after_s = _UNSTABLE_BACK_AFTER_S if is_unstable else _BACK_AFTER_S
        if is_new_loss or device.state is LinkState.LOST:
            self._losses = device.losses
            self._lost_s = now_s
            message = f"{device.spec}: {device.problem}"
            self._alerts.open_alert(AlertKind.DEVICE_LOST, round(device.lost_since_s, 3), message)
        elif now_s - self._lost_s >= self._back_after_s:
            self._alerts.clear(AlertKind.DEVICE_LOST, f"{device.spec} is back")

    def _check_battery(self, battery: Battery, now_s: float) -> None:
        """Raise the alert while the battery stays low, and clear it only at a higher charge."""
        low = self._low_battery
        is_low = is_battery_low(battery, _RECHARGED_PERCENT if low.level else LOW_BATTERY_PERCENT)
        low.observe(int(is_low), now_s)
        spec = self._device.spec
        if not low.level:
            self._alerts.clear(AlertKind.LOW_BATTERY, f"{spec}: its battery is no longer low")
        elif is_low and now_s - low.since_s >= _LOW_AFTER_S:
            charge = "low" if battery.percent is None else f"at {battery.percent} %"
            message = f"{spec}: its battery is {charge}. Charge or change it."
            percent = LOW_BATTERY_PERCENT if battery.percent is None else battery.percent
            severity = -percent / _WORSE_BY_PERCENT
            self._alerts.open_alert(AlertKind.LOW_BATTERY, low.since_s, message, severity=severity)
