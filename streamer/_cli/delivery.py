"""Connect a run to the outputs that the options ask for."""

import socket
import sys
import time
from argparse import Namespace
from contextlib import AsyncExitStack
from dataclasses import dataclass
from typing import Self, TextIO, cast

from rich.console import Console

from streamer._cli.notices import Notices
from streamer._folders import data_folder
from streamer._limits import DEFAULT_PREFIX
from streamer._live.monitor import Monitor
from streamer._outputs.broker import BrokerAddress, local_broker, parse_url, secured
from streamer._outputs.json_lines import JsonLines
from streamer._outputs.morning import Morning, morning_table
from streamer._outputs.mqtt import MqttPublisher
from streamer._outputs.outbox import Outbox, outbox_path
from streamer._outputs.plain import PlainLines, describe_summary
from streamer._outputs.writer import BackgroundWriter
from streamer._replay import Replay
from streamer._station import Output, Station
from streamer._view.live import showing
from streamer._view.screen import Screen
from streamer.events import AlertKind

LIVE = "live"
_LOCAL = "local"


@dataclass(frozen=True)
class Delivery:
    label: str
    """What the run is. Anything but `LIVE` is marked as a replay, and retains nothing."""
    station: str
    broker: BrokerAddress | str | None
    prefix: str
    home_assistant: bool
    as_json: bool
    console: Console | None

    @classmethod
    def chosen(cls, arguments: Namespace, label: str) -> Self:
        # Its own name keeps a replay's "offline" from passing for the live station's.
        usual_station = socket.gethostname() + ("" if label == LIVE else f"-{label}")
        return cls(
            label=label,
            station=arguments.station or usual_station,
            broker=chosen_broker(arguments),
            prefix=arguments.mqtt_prefix or DEFAULT_PREFIX,
            home_assistant=bool(getattr(arguments, "home_assistant", False)),
            as_json=arguments.json,
            console=chosen_console(arguments),
        )


def chosen_broker(arguments: Namespace) -> BrokerAddress | str | None:
    if arguments.mqtt in (None, _LOCAL):
        return _LOCAL if arguments.mqtt else None
    user, password = (getattr(arguments, name, None) for name in ("mqtt_user", "mqtt_password"))
    return secured(parse_url(arguments.mqtt), user, password, arguments.mqtt_ca)


def chosen_console(arguments: Namespace) -> Console | None:
    """None where there is to be no view."""
    console = Console()
    has_view = sys.stdout.isatty() and not console.is_dumb_terminal and not arguments.json
    return console if has_view else None


def live_output(stack: AsyncExitStack, console: Console | None) -> TextIO:
    """Standard output that never blocks, except on old Windows consoles, which need calls."""
    if console and console.legacy_windows:
        return sys.stdout
    out = cast(TextIO, stack.enter_context(BackgroundWriter(sys.stdout)))
    if console:
        console.file = out
    return out


async def deliver(run: Monitor | Replay, delivery: Delivery, notices: Notices) -> int:
    """Returns the exit status."""
    is_live, outputs, first_seq = delivery.label == LIVE, list[Output](), 1
    async with AsyncExitStack() as stack:
        if publisher := await _publisher(stack, run, delivery, notices):
            outputs.append(publisher)
        if isinstance(run, Monitor):
            outputs += [run.recorder] if run.recorder else []
            if publisher:
                run.housekeeping.watched[AlertKind.BROKER_LOST] = lambda: (
                    publisher.connection.problem
                )
        if is_live:  # so that it goes on rising after a restart
            first_seq = time.time_ns() // 1_000_000
        if is_live and publisher:
            first_seq = max(first_seq, publisher.last_left_seq + 1)
            subjects = [delivery.station, *(wearer.subject for wearer in run.wearers)]
            first_seq = publisher.clear_left_open(subjects, first_seq)
        station = Station(delivery.station, outputs, replay=not is_live, first_seq=first_seq)
        if publisher:
            publisher.on_ack = station.acknowledge

        # A replay does better to wait for its reader.
        out = live_output(stack, delivery.console) if isinstance(run, Monitor) else sys.stdout
        if not delivery.as_json:
            stack.callback(_print_ending, run, bool(delivery.console), out)
        if delivery.console:
            screen = Screen(run, delivery.label, lambda _, alert: station.acknowledge(alert.id))
            stack.enter_context(notices.shown_by(screen.notify))
            await stack.enter_async_context(showing(screen, delivery.console))
        elif delivery.as_json:
            outputs.append(JsonLines(out))
        else:
            outputs.append(
                PlainLines(out, summaries=len(run.wearers) == 1 or isinstance(run, Replay))
            )
        await run.run(station)

    if publisher and publisher.unsent:
        kept = (
            f" {publisher.kept} alerts and summaries among them are kept for its next run."
            * bool(publisher.kept)
        )
        notices.tell(
            f"error: {publisher.unsent} messages did not reach {delivery.broker}.{kept} "
            "Check the broker's address, and that it is running."
        )
        return 1
    return 0


async def _publisher(
    stack: AsyncExitStack, run: Monitor | Replay, delivery: Delivery, notices: Notices
) -> MqttPublisher | None:
    if (address := delivery.broker) is None:
        return None
    if isinstance(address, str):
        address, outbox = await stack.enter_async_context(local_broker()), None
        notices.tell(f"the local broker is at {address}")
    else:
        outbox = Outbox(outbox_path(data_folder(), address), notices.warn)
    publisher = MqttPublisher(
        address,
        delivery.station,
        delivery.prefix,
        notices.warn,
        is_live=delivery.label == LIVE,
        outbox=outbox,
        discovered=[wearer.subject for wearer in run.wearers if delivery.home_assistant],
    )
    return await stack.enter_async_context(publisher)


def _print_ending(run: Monitor | Replay, after_view: bool, out: TextIO) -> None:
    nights = [
        Morning(each.subject, each.summary, each.raised) for each in run.wearers if each.summary
    ]
    is_team_night = isinstance(run, Monitor) and len(nights) > 1
    for night in nights if after_view and not is_team_night else ():
        print(f"\n{describe_summary(night.subject, night.summary)}", file=out)
    if nights and (isinstance(run, Monitor) or len(nights) > 1):
        print(f"\n{morning_table(nights)}", file=out)
