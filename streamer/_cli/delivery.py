"""Connect a run to the outputs that the options ask for."""

import socket
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from typing import Protocol, Self, TextIO, cast

from rich.console import Console

from streamer._cli.notices import Notices
from streamer._limits import DEFAULT_PREFIX
from streamer._outputs.broker import BrokerAddress, local_broker, parse_url
from streamer._outputs.json_lines import JsonLines
from streamer._outputs.mqtt import MqttPublisher
from streamer._outputs.plain import PlainLines, describe_summary
from streamer._outputs.writer import BackgroundWriter
from streamer._station import Output, Station, Wearer
from streamer._view.live import showing
from streamer._view.screen import Progress, Screen

LIVE = "live"
_LOCAL = "local"


class Run(Progress, Protocol):
    async def run(self, station: Station) -> None: ...


@dataclass(frozen=True)
class Delivery:
    label: str
    """What the run is. Anything but `LIVE` is marked as a replay, and retains nothing."""
    station: str
    broker: BrokerAddress | str | None
    prefix: str
    as_json: bool
    console: Console | None

    @classmethod
    def chosen(cls, arguments: Namespace, label: str) -> Self:
        console, url = Console(), arguments.mqtt
        has_view = sys.stdout.isatty() and not console.is_dumb_terminal and not arguments.json
        # Its own name keeps a replay's "offline" from passing for the live station's.
        usual_station = socket.gethostname() + ("" if label == LIVE else f"-{label}")
        return cls(
            label=label,
            station=arguments.station or usual_station,
            broker=url if url in (None, _LOCAL) else parse_url(url),
            prefix=arguments.mqtt_prefix or DEFAULT_PREFIX,
            as_json=arguments.json,
            console=console if has_view else None,
        )


async def deliver(run: Run, delivery: Delivery, notices: Notices) -> int:
    """Returns the exit status."""
    is_live, address, publisher = delivery.label == LIVE, delivery.broker, None
    outputs: list[Output] = []
    async with AsyncExitStack() as stack:
        if isinstance(address, str):
            address = await stack.enter_async_context(local_broker())
            notices.tell(f"the local broker is at {address}")
        if address:
            publisher = MqttPublisher(
                address, delivery.station, delivery.prefix, notices.warn, retain=is_live
            )
            outputs.append(await stack.enter_async_context(publisher))

        out = sys.stdout
        # A replay does better to wait for its reader. Old Windows consoles are drawn by calls.
        if run.speed is None and not (delivery.console and delivery.console.legacy_windows):
            out = cast(TextIO, stack.enter_context(BackgroundWriter(out)))
        if delivery.console:
            screen, delivery.console.file = Screen(run, delivery.label), out
            stack.callback(_print_summaries, run.wearers, out)
            stack.enter_context(notices.shown_by(screen.notify))
            await stack.enter_async_context(showing(screen, delivery.console))
            outputs.append(screen)
        else:
            outputs.append((JsonLines if delivery.as_json else PlainLines)(out))
        await run.run(Station(delivery.station, outputs, replay=not is_live))

    if publisher and publisher.unsent:
        notices.tell(
            f"error: {publisher.unsent} messages did not reach {address}. "
            "Check the broker's address, and that it is running."
        )
        return 1
    return 0


def _print_summaries(wearers: Sequence[Wearer], out: TextIO) -> None:
    for wearer in wearers:
        if wearer.summary:
            print(f"\n{describe_summary(wearer.subject, wearer.summary)}", file=out)
