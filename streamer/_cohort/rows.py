"""Analyse a cohort's recordings, on all cores, each into a row of measures."""

import math
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field

from devices import InputError
from streamer._analysis import Conditioning, Step, Stretch, analyse, measured, play_through
from streamer._cohort.manifest import Entry
from streamer._station import Play
from streamer._workers import worker_pool

Opener = Callable[[Entry], tuple[Play, list[str]]]
"""Also gives the list that reading adds its warnings to. Workers need it to be picklable."""


@dataclass(frozen=True)
class Row:
    entry: Entry
    duration_s: float
    usable_s: float
    pb_s: float
    measures: dict[str, float]
    steps: list[Step]
    wide_steps: list[Step]
    warnings: list[str]
    incomplete: list[str] = field(default_factory=list)
    """What a .pbw lacks, in words."""


@dataclass(frozen=True)
class Unreadable:
    entry: Entry
    reason: str


@dataclass(frozen=True)
class Analyser:
    opener: Opener
    conditioning: Conditioning

    def __call__(self, entry: Entry) -> Row | Unreadable:
        end_s = math.inf if entry.end_s is None else entry.end_s
        try:
            play, warnings = self.opener(entry)
            stretch = Stretch(round(entry.start_s or 0), end_s)
            record = play_through(play.recording, play.wearer.pipeline, stretch)
            analysis = analyse(record, self.conditioning)
        except InputError as error:
            return Unreadable(entry, str(error))
        except Exception as error:  # one odd night must not cost a thousand
            if os.environ.get("PBWATCH_DEBUG"):
                raise
            return Unreadable(entry, f"{entry.file}: {type(error).__name__}: {error}")
        summary, scaling = record.summary, analysis.scaling
        return Row(
            entry=entry,
            duration_s=summary.duration_s,
            usable_s=summary.usable_s,
            pb_s=summary.pb_s,
            measures=measured(summary, analysis),
            steps=(scaling and scaling.steps) or [],
            wide_steps=(scaling and scaling.wide_steps) or [],
            warnings=warnings,
            incomplete=record.incomplete,
        )


def analyse_all(
    entries: Sequence[Entry], analyser: Analyser, jobs: int
) -> Iterator[Row | Unreadable]:
    """In the order in which they are done."""
    if min(jobs, len(entries)) <= 1:
        yield from map(analyser, entries)
        return
    for entry in (yield from _pooled(entries, analyser, jobs)):
        # A worker that dies takes its pool with it, so each of the rest gets one of its own.
        if (yield from _pooled([entry], analyser, 1)):
            yield Unreadable(entry, f"{entry.file}: its process died, perhaps for want of memory.")


def _pooled(
    entries: Sequence[Entry], analyser: Analyser, jobs: int
) -> Generator[Row | Unreadable, None, list[Entry]]:
    """Returns the entries that a worker's death left undone."""
    undone = []
    with worker_pool(min(jobs, len(entries))) as pool:
        futures = {pool.submit(analyser, entry): entry for entry in entries}
        for future in as_completed(futures):
            try:
                yield future.result()
            except BrokenProcessPool:
                undone.append(futures[future])
    return undone
