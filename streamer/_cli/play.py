"""`pbwatch replay` and `pbwatch demo`."""

import math
from argparse import Namespace
from collections.abc import Sequence

import replay_data
from devices import open_recording
from streamer._cli.arguments import DEMO_SPEED
from streamer._cli.delivery import Delivery, deliver
from streamer._cli.interrupt import Interrupt
from streamer._cli.loop import run_async
from streamer._cli.notices import Notices
from streamer._cli.opening import open_plays, play_of
from streamer._replay import Play, Replay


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
    delivery = Delivery.chosen(arguments, "replay")
    speed = arguments.speed or (view_speed if delivery.console else math.inf)
    return run_async(deliver(Replay(plays, speed, lambda: interrupt.requested), delivery, notices))
