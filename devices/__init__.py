"""Read timed samples from files and from live devices.

`open_recording` opens a wearer's files as a `Recording`. A recording lists its signals as
`Channel`s and gives their samples in `Chunk`s. A `Role` says what each signal measures.
"""

from devices.errors import InputError, PbwatchError
from devices.recording import Recording, open_recording
from devices.samples import Channel, Chunk, Role

__all__ = ["Channel", "Chunk", "InputError", "PbwatchError", "Recording", "Role", "open_recording"]
