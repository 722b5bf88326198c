"""Play a whole recording through a pipeline, at full speed."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from devices import Chunk
from streamer.events import Alert, Summary, Window
from streamer.pipeline import Pipeline


@dataclass(frozen=True)
class Detection:
    """All the events of one wearer's recording."""

    windows: list[Window]
    """One for every 90 s, in order of time. A recording under 6 minutes has none."""
    alerts: list[Alert]
    """Every raising and clearing of an alert, in order of time."""
    summary: Summary


def play(pipeline: Pipeline, chunks: Iterable[Chunk]) -> Detection:
    """Push every chunk, finish the pipeline, and sort its events by type."""
    events = [event for chunk in chunks for event in pipeline.push(chunk)]
    *events, summary = events + pipeline.finish()
    assert isinstance(summary, Summary)
    return Detection(
        windows=[event for event in events if isinstance(event, Window)],
        alerts=[event for event in events if isinstance(event, Alert)],
        summary=summary,
    )


def default_subject(path: Path) -> str:
    """Return the name of a recording's wearer where none is given: that of its file or folder."""
    return path.resolve().name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
