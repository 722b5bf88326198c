"""Bytes and files in, timed samples out."""

from devices.errors import InputError, PbwatchError
from devices.recording import Recording, open_recording
from devices.samples import Channel, Chunk, Role

__all__ = ["Channel", "Chunk", "InputError", "PbwatchError", "Recording", "Role", "open_recording"]
