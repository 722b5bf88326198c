"""Keep live devices connected, and put their samples on one timeline.

A `Device` decodes what its link receives. Each of its streams has a `StreamBuffer`, whose clock
corrects the samples' times. A `Synchroniser` reads all of one wearer's buffers up to a common time.
"""

from devices._live.device import Connector, Device, LinkState, Now, hardware, running
from devices._live.discovery import Found, name_heard, serial_ports
from devices._live.stream_buffer import StreamBuffer
from devices._live.synchroniser import Synchroniser
from devices._live.timeline import Timeline, elapsed_s

__all__ = [
    "Connector",
    "Device",
    "Found",
    "LinkState",
    "Now",
    "StreamBuffer",
    "Synchroniser",
    "Timeline",
    "elapsed_s",
    "hardware",
    "name_heard",
    "running",
    "serial_ports",
]
