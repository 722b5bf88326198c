"""Connect a run to the outputs that the options ask for."""

import socket
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass
from typing import Self, TextIO, cast

from rich.console import Console

from streamer._cli.notices import Notices
from streamer._folders import data_folder
from streamer._messages import Subject
from streamer._outputs import (
    AlertLog,
    BackgroundWriter,
    JsonLines,
    Morning,
    PlainLines,
    describe_summary,
    morning_table,
)
from streamer._outputs.mqtt import (
    BrokerAddress,
    MqttPublisher,
    Outbox,
    local_broker,
    outbox_path,
    parse_url,
    secured,
)
from streamer._station import Monitor, Output, Replay, Station, StationFile
from streamer._value_rules import DEFAULT_PREFIX
from streamer._view import Screen, showing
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


async def deliver(
    run: Monitor | Replay,
    delivery: Delivery,
    notices: Notices,
    stop: Callable[[], None],
    station_file: StationFile | None = None,
) -> int:
    """Run it with its outputs, and return the exit status. A live run has a `station_file`."""
    outputs, first_seq = list[Output](), 1
    async with AsyncExitStack() as stack:
        client_id = station_file.client_id if station_file else None
        if publisher := await _publisher(stack, run, delivery, notices, client_id):
            outputs.append(publisher)
        if isinstance(run, Monitor):
            outputs += [run.recorder] if run.recorder else []
            if publisher:
                _watch_broker(run, publisher)
        if station_file:
            first_seq = station_file.reserve_seqs(publisher.last_left_seq + 1 if publisher else 1)
        if station_file and publisher:
            first_seq = publisher.clear_left_open(first_seq)
        station = Station(delivery.station, outputs, replay=not station_file, first_seq=first_seq)
        if station_file:
            stack.callback(lambda: station_file.save(station.next_seq))
        if publisher:
            publisher.on_ack = station.acknowledge

        # A replay does better to wait for its reader.
        out = live_output(stack, delivery.console) if isinstance(run, Monitor) else sys.stdout
        if not delivery.as_json:
            outputs.append(log := AlertLog())
            stack.callback(_print_ending, run, log, bool(delivery.console), out)
        if delivery.console:
            screen = Screen(
                run,
                delivery.label,
                lambda _, seen: station.acknowledge(seen.id, seen.raised_t),
                stop,
            )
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
        remedy = "Check the broker's address, and that it is running"
        if publisher.connection.is_refused:
            remedy = f"It said no: {publisher.connection.problem}"
        notices.tell(
            f"error: {publisher.unsent} messages did not reach {delivery.broker}.{kept} {remedy}."
        )
        return 1
    return 0


def _watch_broker(monitor: Monitor, publisher: MqttPublisher) -> None:
    connection = publisher.connection
    # A refusal is the worse of the two, since it will not pass by itself.
    monitor.station_alarms.watch(
        AlertKind.BROKER_LOST, lambda: connection.problem, lambda: 2 if connection.is_refused else 1
    )
    monitor.station_alarms.watch(AlertKind.STATION_CONFLICT, publisher.other_runs.conflict)


async def _publisher(
    stack: AsyncExitStack,
    run: Monitor | Replay,
    delivery: Delivery,
    notices: Notices,
    client_id: str | None,
) -> MqttPublisher | None:
    if (address := delivery.broker) is None:
        return None
    if isinstance(address, str):
        address, outbox = await stack.enter_async_context(local_broker()), None
        notices.tell(f"the local broker is at {address}")
    else:
        outbox = Outbox(outbox_path(data_folder(), address), notices.warn)
    subjects = [wearer.subject for wearer in run.wearers]
    publisher = MqttPublisher(
        address,
        delivery.station,
        delivery.prefix,
        notices.warn,
        is_live=delivery.label == LIVE,
        outbox=outbox,
        subjects=subjects,
        discovered=subjects if delivery.home_assistant else (),
        client_id=client_id,
    )
    return await stack.enter_async_context(publisher)


def _print_ending(run: Monitor | Replay, log: AlertLog, after_view: bool, out: TextIO) -> None:
    def morning(each: Subject) -> Morning:
        start = each.start if each.is_live else None
        return Morning(each.subject, each.summary, log.of(each.subject), start)

    summaries = [(each.subject, each.summary) for each in run.wearers if each.summary]
    is_team_night = isinstance(run, Monitor) and len(summaries) > 1
    for subject, summary in summaries if after_view and not is_team_night else ():
        print(f"\n{describe_summary(subject, summary)}", file=out)
    if summaries and (isinstance(run, Monitor) or len(summaries) > 1):
        wearers = [morning(each) for each in run.wearers if each.summary]
        print(f"\n{morning_table(wearers, *map(morning, run.stations))}", file=out)
