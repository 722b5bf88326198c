"""Step 3: raise and clear a wearer's alerts. Every kind of alert is defined here."""

from streamer._alarms.battery import LOW_BATTERY_PERCENT, is_battery_low
from streamer._alarms.book import AlertBook, Raising, cut_off, higher, raising
from streamer._alarms.kinds import About, kind_info
from streamer._alarms.periodic_breathing import PbAlarm
from streamer._alarms.signal_loss import SignalLossAlarm
from streamer._alarms.vital_signs import CHECK_EVERY_S, VitalSignAlarms

__all__ = [
    "CHECK_EVERY_S",
    "LOW_BATTERY_PERCENT",
    "About",
    "AlertBook",
    "PbAlarm",
    "Raising",
    "SignalLossAlarm",
    "VitalSignAlarms",
    "cut_off",
    "higher",
    "is_battery_low",
    "kind_info",
    "raising",
]
