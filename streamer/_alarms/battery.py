"""Decide whether a device's battery is low."""

from devices._protocols import Battery

LOW_BATTERY_PERCENT = 20


def is_battery_low(battery: Battery, limit_percent: int = LOW_BATTERY_PERCENT) -> bool:
    """Say whether the device reports a low battery, or a charge under the limit."""
    return battery.is_low or (battery.percent is not None and battery.percent < limit_percent)
