"""`pbwatch replay` and `pbwatch demo`: play recordings through the live path."""

import math
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from itertools import cycle

import replay_data
from devices import open_recording
from streamer._cli.arguments import DEMO_SPEED
from streamer._cli.compiling import compile_kernels
from streamer._cli.delivery import Delivery, deliver
from streamer._cli.interrupt import Interrupt
from streamer._cli.loop import run_async
from streamer._cli.notices import Notices
from streamer._cli.opening import open_plays, open_quietly, play_of
from streamer._station import Play, Replay, ReplayOnCores
from streamer._workers import cores

_SHORTEST_PARALLEL_S = 24 * 3600  # less than this is played before a worker has even started


def demo(arguments: Namespace, interrupt: Interrupt) -> int:
    recording = open_recording(replay_data.DEMO)
    plays = [play_of(arguments.subject or "simulated-sleeper", recording, arguments)]
    return _replay(plays, arguments, DEMO_SPEED, interrupt, Notices())


def replay(arguments: Namespace, interrupt: Interrupt) -> int:
    notices = Notices()
    return _replay(open_plays(arguments, notices), arguments, 1.0, interrupt, notices)


def _replay(
    plays: Sequence[Play],
    arguments: Namespace,
    view_speed: float,
    interrupt: Interrupt,
    notices: Notices,
) -> int:
    """Play the wearers, on several cores if that is faster. `view_speed` is the view's default."""
    delivery = Delivery.chosen(arguments, "replay")
    speed = arguments.speed or (view_speed if delivery.console else math.inf)
    jobs = min(cores(), len(plays))
    total_s = sum(play.recording.duration_s for play in plays)
    if not delivery.console:  # the view shows the compiling itself
        compile_kernels()
    if delivery.console or speed < math.inf or jobs < 2 or total_s < _SHORTEST_PARALLEL_S:
        run = Replay(plays, speed, lambda: interrupt.requested)
    else:
        # Several wearers come from a file each, or all from one .pbw.
        reopeners = [
            partial(open_quietly, arguments, file, play.wearer.subject)
            for play, file in zip(plays, cycle(arguments.files))
        ]
        run = ReplayOnCores(plays, reopeners, jobs, lambda: interrupt.requested, notices.warn)
    return run_async(deliver(run, delivery, notices, interrupt.request))
