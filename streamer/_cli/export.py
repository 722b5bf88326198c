"""`pbwatch export`: write one wearer's recording as EDF+ or CSV."""

from argparse import Namespace
from datetime import timedelta
from functools import partial

from devices import InputError
from streamer._cli.notices import Notices
from streamer._cli.opening import open_one
from streamer._cli.writing import check_outputs, write_whole
from streamer._export import beat_rows, breath_rows, window_rows, write_csv, write_edf
from streamer._playback import play
from streamer._text import printable

_OUTPUTS = ("edf", "windows", "breaths", "beats")


def export(arguments: Namespace) -> int:
    paths = {name: path for name in _OUTPUTS if (path := getattr(arguments, name))}
    if not paths:
        raise InputError("say what to write, with --edf, --windows, --breaths or --beats.")
    check_outputs(paths.values(), arguments.files, arguments.force)
    notices = Notices()
    opened = open_one(arguments, notices)
    subject, pipeline, recording = opened.wearer.subject, opened.wearer.pipeline, opened.recording
    history = pipeline.keep_history()
    chunks = list(recording) if "edf" in paths else []  # only EDF needs the samples themselves
    detection = play(pipeline, chunks or recording)
    summary = detection.summary

    rows = {
        "windows": window_rows(subject, detection.windows),
        "breaths": breath_rows(subject, history.half_breaths, summary.settings.volume_units),
        "beats": beat_rows(subject, history.beats_s),
    }
    for name, found in (("breaths", history.half_breaths), ("beats", history.beats_s)):
        if name in paths and not found:
            notices.warn(
                f"{paths[name]} is empty, since no signal of {subject}'s showed single {name}"
            )
    by_channel = {
        channel: [chunk for chunk in chunks if chunk.role is channel.role]
        for channel in recording.channels
    }
    own_offset = recording.zone.utcoffset(None) if recording.zone else None
    utc_offset = own_offset or timedelta(hours=arguments.utc_offset_h or 0)
    edf = partial(
        write_edf,
        subject=subject,
        start=recording.start,
        utc_offset=utc_offset,
        chunks=by_channel,
        summary=summary,
    )
    for name, path in paths.items():
        write_whole(path, edf if name == "edf" else partial(write_csv, rows=rows[name]))
        print(f"Wrote {printable(str(path))}")
    return 0
