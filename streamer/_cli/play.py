"""`pbwatch replay` and `pbwatch demo`."""

import asyncio
import math
import socket
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack
from pathlib import Path

from rich.console import Console

import replay_data
from devices import InputError, Recording, open_recording
from streamer._cli.arguments import DEMO_SPEED
from streamer._cli.interrupt import Interrupt
from streamer._cli.notices import Notices
from streamer._outputs.broker import local_broker, parse_url
from streamer._outputs.json_lines import JsonLines
from streamer._outputs.mqtt import MqttPublisher
from streamer._outputs.plain import PlainLines, describe_summary
from streamer._replay import Replay
from streamer._station import Output, Station, Wearer
from streamer._view.live import showing
from streamer._view.screen import Screen
from streamer.pipeline import Pipeline


def demo(arguments: Namespace, interrupt: Interrupt) -> int:
    recordings = {arguments.subject or "simulated-sleeper": open_recording(replay_data.DEMO)}
    return _play(recordings, arguments, DEMO_SPEED, interrupt, Notices())


def replay(arguments: Namespace, interrupt: Interrupt) -> int:
    channels: dict[str, str] = {}
    for role, name in arguments.channel:
        if channels.setdefault(role.lower(), name) != name:
            raise InputError(f"--channel gives {role} two channels. Keep one.")
    notices = Notices()
    recordings = {
        subject: open_recording(
            *paths, channels=channels, rate_hz=arguments.rate, warn=notices.warn
        )
        for subject, paths in _by_subject(arguments.files, arguments.subject).items()
    }
    return _play(recordings, arguments, 1.0, interrupt, notices)


def _by_subject(paths: Sequence[Path], subject: str | None) -> dict[str, Sequence[Path]]:
    if subject:
        return {subject: paths}
    groups: dict[str, Sequence[Path]] = {}
    for path in paths:
        name, copies = path.stem, 1
        while name in groups:
            copies += 1
            name = f"{path.stem}-{copies}"
        groups[name] = [path]
    return groups


def _play(
    recordings: Mapping[str, Recording],
    arguments: Namespace,
    view_speed: float,
    interrupt: Interrupt,
    notices: Notices,
) -> int:
    console = Console()
    has_view = sys.stdout.isatty() and not console.is_dumb_terminal and not arguments.json
    plays = []
    for subject, recording in recordings.items():
        pipeline = Pipeline(
            recording.channels,
            subject=subject,
            recording_id=recording.id,
            altitude_m=arguments.altitude,
        )
        plays.append((Wearer(subject, pipeline, recording.start), recording))
    speed = arguments.speed or (view_speed if has_view else math.inf)
    playing = Replay(plays, speed, lambda: interrupt.requested)

    # aiomqtt needs add_reader, which Windows's default event loop lacks.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(_run(playing, arguments, console if has_view else None, notices))


async def _run(
    playing: Replay, arguments: Namespace, console: Console | None, notices: Notices
) -> int:
    # Its own name keeps a replay's "offline" from passing for the live station's.
    station = arguments.station or f"{socket.gethostname()}-replay"
    outputs: list[Output] = []
    publisher = None
    async with AsyncExitStack() as stack:
        if arguments.mqtt == "local":
            address = await stack.enter_async_context(local_broker())
            notices.tell(f"the local broker is at {address}")
        elif arguments.mqtt is not None:
            address = parse_url(arguments.mqtt)
        if arguments.mqtt is not None:
            publisher = MqttPublisher(address, station, arguments.mqtt_prefix, notices.warn)
            outputs.append(await stack.enter_async_context(publisher))

        if console:
            screen = Screen(playing)
            stack.callback(_print_summaries, playing.wearers)
            stack.enter_context(notices.shown_by(screen.notify))
            await stack.enter_async_context(showing(screen, console))
            outputs.append(screen)
        else:
            outputs.append((JsonLines if arguments.json else PlainLines)(sys.stdout))
        await playing.run(Station(station, outputs, replay=True))

    if publisher and publisher.unsent:
        notices.tell(
            f"error: {publisher.unsent} messages did not reach {address}. "
            "Check the broker's address and that it is running, then replay again."
        )
        return 1
    return 0


def _print_summaries(wearers: Sequence[Wearer]) -> None:
    for wearer in wearers:
        if wearer.summary:
            print(f"\n{describe_summary(wearer.subject, wearer.summary)}")
