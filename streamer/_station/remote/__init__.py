"""The wearers and stations on a broker, as a subscriber comes to know them."""

from streamer._station.remote.state import RemoteState
from streamer._station.remote.subject import RemoteSubject

__all__ = ["RemoteState", "RemoteSubject"]
