"""Step 3: raise and clear a wearer's alerts. Every kind of alert is defined here."""

from streamer._alarms.battery import LOW_BATTERY_PERCENT, is_battery_low
from streamer._alarms.book import (
    ABOUT_THE_STATION,
    ABOUT_THE_WEARER,
    AlertBook,
    Raising,
    higher,
    kind_in_words,
    raising,
)
from streamer._alarms.signal_loss import Losses
from streamer._alarms.vital_signs import LOOK_EVERY_S, Vigil

__all__ = [
    "ABOUT_THE_STATION",
    "ABOUT_THE_WEARER",
    "LOOK_EVERY_S",
    "LOW_BATTERY_PERCENT",
    "AlertBook",
    "Losses",
    "Raising",
    "Vigil",
    "higher",
    "is_battery_low",
    "kind_in_words",
    "raising",
]
