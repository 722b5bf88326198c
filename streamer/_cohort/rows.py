"""Analyse a cohort's recordings, on all cores, each into a row of measures."""

import math
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field

from devices import InputError
from streamer._analysis import Conditioning, Step, Stretch, analyse, measure_values, play_stretch
from streamer._cohort.manifest import Entry
from streamer._station import Play
from streamer._workers import worker_pool

Opener = Callable[[Entry], tuple[Play, list[str]]]
"""Opens an entry's recording, and returns it with the list that its warnings are added to.

It must be picklable, because it is sent to the worker processes.
"""


@dataclass(frozen=True)
class Row:
    """The measures of one recording."""

    entry: Entry
    duration_s: float
    usable_s: float
    pb_s: float
    measures: dict[str, float]
    """A value for every key of `MEASURES`, with NaN for those that are missing."""
    steps: list[Step]
    """Its steps of altitude, if it is an ascent."""
    wide_steps: list[Step]
    warnings: list[str]
    incomplete: list[str] = field(default_factory=list)
    """What a damaged or unfinished .pbw lacks, in words."""


@dataclass(frozen=True)
class Unreadable:
    """A recording that could not be analysed."""

    entry: Entry
    reason: str


@dataclass(frozen=True)
class Analyser:
    """Analyses one entry of a manifest. It can be sent to a worker process."""

    opener: Opener
    conditioning: Conditioning

    def __call__(self, entry: Entry) -> Row | Unreadable:
        end_s = math.inf if entry.end_s is None else entry.end_s
        try:
            play, warnings = self.opener(entry)
            stretch = Stretch(round(entry.start_s or 0), end_s)
            played = play_stretch(play.recording, play.wearer.pipeline, stretch)
            analysis = analyse(played, self.conditioning)
        except InputError as error:
            return Unreadable(entry, str(error))
        except Exception as error:  # one odd recording must not stop the whole cohort
            if os.environ.get("PBWATCH_DEBUG"):
                raise
            return Unreadable(entry, f"{entry.file}: {type(error).__name__}: {error}")
        summary, scaling = played.summary, analysis.scaling
        return Row(
            entry=entry,
            duration_s=summary.duration_s,
            usable_s=summary.usable_s,
            pb_s=summary.pb_s,
            measures=measure_values(summary, analysis),
            steps=(scaling and scaling.steps) or [],
            wide_steps=(scaling and scaling.wide_steps) or [],
            warnings=warnings,
            incomplete=played.incomplete,
        )


def analyse_all(
    entries: Sequence[Entry], analyser: Analyser, jobs: int
) -> Iterator[Row | Unreadable]:
    """Analyse the entries in `jobs` processes, and yield each result as soon as it is done."""
    if min(jobs, len(entries)) <= 1:
        yield from map(analyser, entries)
        return
    undone = yield from _analyse_in_pool(entries, analyser, jobs)
    # A worker that dies breaks its whole pool, so each remaining entry gets a pool of its own.
    for entry in undone:
        still_undone = yield from _analyse_in_pool([entry], analyser, 1)
        if still_undone:
            yield Unreadable(entry, f"{entry.file}: its process died, perhaps for want of memory.")


def _analyse_in_pool(
    entries: Sequence[Entry], analyser: Analyser, jobs: int
) -> Generator[Row | Unreadable, None, list[Entry]]:
    """Yield the results, and return the entries that were left undone because a worker died."""
    undone = []
    with worker_pool(min(jobs, len(entries))) as pool:
        futures = {pool.submit(analyser, entry): entry for entry in entries}
        for future in as_completed(futures):
            try:
                yield future.result()
            except BrokenProcessPool:
                undone.append(futures[future])
    return undone
