"""Events as they leave a station, and a wearer's state as those events show it."""

from streamer._messages.bases import SURROGATE_NAMES, describe_no_pb
from streamer._messages.decoding import decode_ack, decode_message
from streamer._messages.encoding import as_json_value
from streamer._messages.gaps import GapDetector, MonitoringGap, explained
from streamer._messages.message import (
    STATE_VALID_S,
    DeviceStatus,
    Message,
    State,
    Status,
    is_same_run,
    time_s_of,
)
from streamer._messages.subject import Subject

__all__ = [
    "STATE_VALID_S",
    "SURROGATE_NAMES",
    "DeviceStatus",
    "GapDetector",
    "Message",
    "MonitoringGap",
    "State",
    "Status",
    "Subject",
    "as_json_value",
    "decode_ack",
    "decode_message",
    "describe_no_pb",
    "explained",
    "is_same_run",
    "time_s_of",
]
