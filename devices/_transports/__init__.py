"""Carry bytes to and from devices: over Bluetooth LE with bleak, or over serial with pyserial.

Each transport gives a `Link`. What the bytes mean is left to `devices._protocols`.
"""

from devices._transports.ble import BATTERY_LEVEL
from devices._transports.link import Link, Packet
from devices._transports.radio import SERIAL_NUMBER, Heard, Radio, last_word
from devices._transports.remedies import explain_port
from devices._transports.serial_port import SerialLink, open_port

__all__ = [
    "BATTERY_LEVEL",
    "SERIAL_NUMBER",
    "Heard",
    "Link",
    "Packet",
    "Radio",
    "SerialLink",
    "explain_port",
    "last_word",
    "open_port",
]
