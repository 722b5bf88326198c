"""Detect periodic breathing: samples in, events out.

`detect` takes a whole recording in one call. `streamer.pipeline` takes samples as they come, and
`streamer.events` has what both return.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from streamer._detect import detect
    from streamer._playback import Detection

__all__ = ["Detection", "detect"]
__version__ = "0.2.0"


def __getattr__(name: str) -> Any:
    """Import on first use, so that `pbwatch --help` need not wait for numba."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from streamer._detect import detect
    from streamer._playback import Detection

    return {"Detection": Detection, "detect": detect}[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
