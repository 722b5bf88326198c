"""Step 4: run a team's pipelines, live or from recordings, and manage their alarms."""

from streamer._station.kernels import warm_up
from streamer._station.monitor import Monitor
from streamer._station.replay import Play, Replay
from streamer._station.replay_on_cores import ReplayOnCores
from streamer._station.station import Output, Station, Wearer
from streamer._station.station_file import StationFile
from streamer._station.stored import stored_alerts, stored_play, stored_summary

__all__ = [
    "Monitor",
    "Output",
    "Play",
    "Replay",
    "ReplayOnCores",
    "Station",
    "StationFile",
    "Wearer",
    "stored_alerts",
    "stored_play",
    "stored_summary",
    "warm_up",
]
