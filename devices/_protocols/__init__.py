"""Decode each kind of device's bytes into samples, and say which commands to send to it.

Each kind has one file, and `base` defines what they share. A protocol does no I/O: `devices._live`
runs it over a link from `devices._transports`.
"""

from devices._protocols import (
    berrymed,
    bitalino,
    cms50,
    heart_rate,
    lines,
    movesense,
    nonin,
    o2ring,
    oximeter,
    polar,
    zephyr,
)
from devices._protocols.base import (
    SERIAL,
    Battery,
    Block,
    DeviceError,
    Kind,
    PortSettings,
    Protocol,
    Send,
    Step,
    Stream,
    Subscribe,
    Timing,
    Wait,
    Warn,
    standard_uuid,
)
from devices._protocols.registry import KINDS
from devices._protocols.spec import DeviceSpec, parse_device

__all__ = [
    "KINDS",
    "SERIAL",
    "Battery",
    "Block",
    "DeviceError",
    "DeviceSpec",
    "Kind",
    "PortSettings",
    "Protocol",
    "Send",
    "Step",
    "Stream",
    "Subscribe",
    "Timing",
    "Wait",
    "Warn",
    "berrymed",
    "bitalino",
    "cms50",
    "heart_rate",
    "lines",
    "movesense",
    "nonin",
    "o2ring",
    "oximeter",
    "parse_device",
    "polar",
    "standard_uuid",
    "zephyr",
]
