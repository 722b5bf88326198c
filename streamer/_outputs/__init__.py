"""Where messages go. Private to pbwatch."""

from streamer._outputs.alert_log import AlertLog, logged
from streamer._outputs.json_lines import JsonLines
from streamer._outputs.morning import Morning, morning_table
from streamer._outputs.plain import PlainLines, describe_alert, describe_summary
from streamer._outputs.recorder import Recorder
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
