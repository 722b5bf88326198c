"""Step 5: send messages to a terminal, a pipe, a .pbw file or an MQTT broker."""

from streamer._outputs.alert_log import AlertLog, logged
from streamer._outputs.json_lines import JsonLines
from streamer._outputs.morning import Morning, morning_table
from streamer._outputs.plain import PlainLines, describe_alert
from streamer._outputs.recorder import Recorder
from streamer._outputs.summary_text import describe_summary
from streamer._outputs.writer import BackgroundWriter, is_behind

__all__ = [
    "AlertLog",
    "BackgroundWriter",
    "JsonLines",
    "Morning",
    "PlainLines",
    "Recorder",
    "describe_alert",
    "describe_summary",
    "is_behind",
    "logged",
    "morning_table",
]
