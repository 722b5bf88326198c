"""`pbwatch export`."""

from argparse import Namespace
from functools import partial

from devices import Chunk, InputError
from streamer._cli.notices import Notices
from streamer._cli.opening import open_one
from streamer._cli.writing import check_outputs, write_whole
from streamer._export import tables, write_edf
from streamer._text import printable
from streamer.events import Event, Summary, Window

_OUTPUTS = ("edf", "windows", "breaths", "beats")


def export(arguments: Namespace) -> int:
    paths = {name: path for name in _OUTPUTS if (path := getattr(arguments, name))}
    if not paths:
        raise InputError("say what to write, with --edf, --windows, --breaths or --beats.")
    check_outputs(paths.values(), arguments.files, arguments.force)
    play = open_one(arguments, notices := Notices())
    subject, pipeline, recording = play.wearer.subject, play.wearer.pipeline, play.recording
    marks, events = pipeline._keep_marks(), list[Event]()
    chunks: dict[str, list[Chunk]] = {channel.role: [] for channel in recording.channels}
    for chunk in recording:
        events += pipeline.push(chunk)
        chunks[chunk.role] += [chunk] * ("edf" in paths)
    *events, summary = events + pipeline.finish()
    assert isinstance(summary, Summary)

    rows = {
        "windows": tables.window_rows(subject, [e for e in events if isinstance(e, Window)]),
        "breaths": tables.breath_rows(subject, marks.half_breaths, summary.settings.volume_units),
        "beats": tables.beat_rows(subject, marks.beats_s),
    }
    for name, found in (("breaths", marks.half_breaths), ("beats", marks.beats_s)):
        if name in paths and not found:
            notices.warn(
                f"{paths[name]} is empty, since no signal of {subject}'s showed single {name}"
            )
    by_channel = {channel: chunks[channel.role] for channel in recording.channels}
    edf = partial(
        write_edf, subject=subject, start=recording.start, chunks=by_channel, summary=summary
    )
    for name, path in paths.items():
        write_whole(path, edf if name == "edf" else partial(tables.write_csv, rows=rows[name]))
        print(f"Wrote {printable(str(path))}")
    return 0
