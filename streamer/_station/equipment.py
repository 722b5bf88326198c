"""Alerts about a device: its link and its battery."""

import math

from devices._live import Device, LinkState
from devices._protocols import Battery
from streamer._alarms import LOW_BATTERY_PERCENT, AlertBook, is_battery_low
from streamer._messages import DeviceStatus
from streamer.events import Alert, AlertKind

# A link that has failed lately must prove itself for longer, or it would alert at every flap.
_BACK_AFTER_S, _SHAKY_BACK_AFTER_S, _SHAKY_FOR_S = 2.0, 60.0, 300.0
_RECHARGED_PERCENT, _WORSE_PERCENT = 30, 10
_LOW_AFTER_S, _RECHARGED_AFTER_S = 1.5, 60.0  # a cell recovers at rest, and its flag flickers


class Equipment:
    """Watches one device."""

    def __init__(self, device: Device, recording_id: str, subject: str) -> None:
        self._device = device
        self._alerts = AlertBook(recording_id, subject, device=str(device.spec))
        self._losses = 0
        self._lost_s = -math.inf
        self._back_after_s = _BACK_AFTER_S
        self._is_low, self._battery_changed_s = False, 0.0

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
        device, battery = self._device, self._device.battery or Battery()
        return DeviceStatus(
            device=str(device.spec),
            link=device.state,
            problem=device.problem if device.state is LinkState.LOST else None,
            battery_percent=battery.percent,
            battery_volts=battery.volts,
            battery_low=AlertKind.LOW_BATTERY in self._alerts,
        )

    def _check_link(self, now_s: float) -> None:
        device, is_open = self._device, AlertKind.DEVICE_LOST in self._alerts
        if device.losses > self._losses or device.state is LinkState.LOST:
            if device.losses > self._losses:
                is_shaky = now_s - self._lost_s < _SHAKY_FOR_S
                self._back_after_s = _SHAKY_BACK_AFTER_S if is_shaky else _BACK_AFTER_S
            self._losses, self._lost_s = device.losses, now_s
            message = f"{device.spec}: {device.problem}"
            self._alerts.open_alert(AlertKind.DEVICE_LOST, round(device.lost_since_s, 3), message)
        elif is_open and now_s - self._lost_s >= self._back_after_s:
            self._alerts.clear(AlertKind.DEVICE_LOST, f"{device.spec} is back")

    def _check_battery(self, battery: Battery, now_s: float) -> None:
        is_open = AlertKind.LOW_BATTERY in self._alerts
        if (
            is_battery_low(battery, _RECHARGED_PERCENT if is_open else LOW_BATTERY_PERCENT)
            != self._is_low
        ):
            self._is_low, self._battery_changed_s = not self._is_low, now_s
        lasted_s, spec = now_s - self._battery_changed_s, self._device.spec
        if self._is_low and lasted_s >= _LOW_AFTER_S:
            level = "low" if battery.percent is None else f"at {battery.percent} %"
            message = f"{spec}: its battery is {level}. Charge or change it."
            percent = LOW_BATTERY_PERCENT if battery.percent is None else battery.percent
            onset_s, severity = self._battery_changed_s, -percent / _WORSE_PERCENT
            self._alerts.open_alert(AlertKind.LOW_BATTERY, onset_s, message, severity=severity)
        elif not self._is_low and lasted_s >= _RECHARGED_AFTER_S:
            self._alerts.clear(AlertKind.LOW_BATTERY, f"{spec}: its battery is no longer low")
