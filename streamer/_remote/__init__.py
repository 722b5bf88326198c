"""The wearers and stations on a broker, as a subscriber comes to know them."""

from streamer._remote.camp import Camp
from streamer._remote.subject import RemoteSubject

__all__ = ["Camp", "RemoteSubject"]
