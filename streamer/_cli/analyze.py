"""`pbwatch analyze`: analyse one wearer's recording by the five papers."""

import json
import math
import socket
from argparse import Namespace

from devices import InputError
from devices._simulator import is_simulated
from devices._store import is_recording
from streamer._analysis import Conditioning, Stretch, analyse, describe_analysis, play_stretch
from streamer._cli.compiling import compile_kernels
from streamer._cli.notices import CollectingNotices
from streamer._cli.opening import open_one
from streamer._cli.progress import progress
from streamer._cli.reporting import check_report_libraries, write_report
from streamer._cli.writing import check_outputs
from streamer._messages import Message, as_json_value
from streamer._outputs import describe_summary
from streamer._playback import default_subject


def analyze(arguments: Namespace) -> int:
    stretch = Stretch(arguments.start or 0, math.inf if arguments.end is None else arguments.end)
    if stretch.end_s <= stretch.start_s:
        raise InputError("--end must come after --start. Both count from the recording's start.")
    if arguments.report:
        check_outputs([arguments.report], arguments.files, arguments.force)
        check_report_libraries()
    if not arguments.subject and not is_recording(arguments.files[0]):
        # Giving the files one subject joins them as one wearer's.
        arguments.subject = default_subject(arguments.files[0])
    notices = CollectingNotices()
    play = open_one(arguments, notices)
    wearer = play.wearer

    compile_kernels()
    with progress("Analysing") as show_progress:
        played = play_stretch(
            play.recording,
            wearer.pipeline,
            stretch,
            show_progress,
            keep_waveforms=bool(arguments.report),
        )
        conditioning = Conditioning(arguments.zero_phase, arguments.cubic_spline)
        analysis = analyse(played, conditioning, arguments.sweep_r)

    summary = played.summary_on_recordings_time()
    if arguments.json:
        message = Message(
            station=f"{socket.gethostname()}-replay",
            subject=wearer.subject,
            seq=1,
            replay=True,
            time=wearer.instant(analysis.end),
            event=summary,
        )
        print(json.dumps(json.loads(message.to_json()) | as_json_value(analysis), allow_nan=False))
    else:
        described = describe_summary(wearer.subject, summary, played.commonest_cause)
        print(described, describe_analysis(analysis), sep="\n\n")
    if arguments.report:
        from streamer._report import Origin, recording_page  # it loads Matplotlib

        files = arguments.files
        origin = Origin(wearer.subject, files, any(map(is_simulated, files)), notices.warnings)
        write_report(arguments.report, lambda: recording_page(origin, played, analysis), notices)
    return 0
