"""Samples in, events out: `streamer.pipeline` and `streamer.events`.

Nothing is imported here, so that `pbwatch --help` need not wait for numba.
"""

__version__ = "0.1.0"
