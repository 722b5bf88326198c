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
    """Where a run's events go, as the options chose."""

    label: str
    """What kind of run it is. Any but `LIVE` is marked as a replay, and retains no message."""
    station: str
    broker: BrokerAddress | str | None
    """An address, "local" for a broker of its own, or None for no MQTT."""
    prefix: str
    home_assistant: bool
    as_json: bool
    console: Console | None
    """The terminal for the live view, or None if there is no view."""

    @classmethod
    def chosen(cls, arguments: Namespace, label: str) -> Self:
        # A replay has its own name, so that its "offline" is not taken for the live station's.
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
    """Return the broker's address with its credentials, "local", or None if there is no --mqtt."""
    if arguments.mqtt in (None, _LOCAL):
        return _LOCAL if arguments.mqtt else None
    user, password = (getattr(arguments, name, None) for name in ("mqtt_user", "mqtt_password"))
    return secured(parse_url(arguments.mqtt), user, password, arguments.mqtt_ca)


def chosen_console(arguments: Namespace) -> Console | None:
    """Return the terminal for the live view, or None if the output must be plain lines or JSON."""
    console = Console()
    has_view = sys.stdout.isatty() and not console.is_dumb_terminal and not arguments.json
    return console if has_view else None


def live_output(stack: AsyncExitStack, console: Console | None) -> TextIO:
    """Return a standard output that never blocks, and make the console write to it.

    An old Windows console is written to directly, because it needs system calls to draw.
    """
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
    """Run a monitor or a replay with its outputs, and return the exit status.

    Only a live run has a `station_file`.
    """
    outputs: list[Output] = []
    async with AsyncExitStack() as stack:
        client_id = station_file.client_id if station_file else None
        publisher = await _start_publisher(stack, run, delivery, notices, client_id)
        if publisher:
            outputs.append(publisher)
        if isinstance(run, Monitor):
            if run.recorder:
                outputs.append(run.recorder)
            if publisher:
                _watch_broker(run, publisher)
        first_seq = _first_seq(station_file, publisher)
        station = Station(delivery.station, outputs, replay=not station_file, first_seq=first_seq)
        if station_file:
            stack.callback(lambda: station_file.save(station.next_seq))
        if publisher:
            publisher.on_ack = station.acknowledge

        # A monitor must never wait for a slow reader. A replay should wait, and so lose no line.
        out = live_output(stack, delivery.console) if isinstance(run, Monitor) else sys.stdout
        if not delivery.as_json:
            log = AlertLog()
            outputs.append(log)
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
        notices.tell(_describe_unsent(publisher, delivery))
        return 1
    return 0


def _first_seq(station_file: StationFile | None, publisher: MqttPublisher | None) -> int:
    """Return the run's first sequence number, which follows those of the station's last run.

    The alerts that the last run left open are cleared first, which uses up some numbers.
    """
    if not station_file:
        return 1
    if not publisher:
        return station_file.reserve_seqs(1)
    return publisher.clear_left_open(station_file.reserve_seqs(publisher.last_left_seq + 1))


def _describe_unsent(publisher: MqttPublisher, delivery: Delivery) -> str:
    text = f"error: {publisher.unsent} messages did not reach {delivery.broker}."
    if publisher.kept:
        text += f" {publisher.kept} alerts and summaries among them are kept for its next run."
    if publisher.connection.is_refused:
        return f"{text} It said no: {publisher.connection.problem}."
    return f"{text} Check the broker's address, and that it is running."


def _watch_broker(monitor: Monitor, publisher: MqttPublisher) -> None:
    """Raise station alerts when the broker is lost, or another station has this one's name."""
    connection = publisher.connection
    # A refusal is the worse of the two, since it will not pass by itself.
    monitor.station_alarms.watch(
        AlertKind.BROKER_LOST, lambda: connection.problem, lambda: 2 if connection.is_refused else 1
    )
    monitor.station_alarms.watch(AlertKind.STATION_CONFLICT, publisher.other_runs.conflict)


async def _start_publisher(
    stack: AsyncExitStack,
    run: Monitor | Replay,
    delivery: Delivery,
    notices: Notices,
    client_id: str | None,
) -> MqttPublisher | None:
    """Connect to the broker, starting a local one if asked to. Return None without --mqtt."""
    address = delivery.broker
    if address is None:
        return None
    if isinstance(address, str):
        address = await stack.enter_async_context(local_broker())
        outbox = None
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
    """Print the summaries that the view covered, and the morning table of a night or a team."""

    def morning(each: Subject) -> Morning:
        start = each.start if each.is_live else None
        return Morning(each.subject, each.summary, log.of(each.subject), start)

    summaries = [(each.subject, each.summary) for each in run.wearers if each.summary]
    is_team_night = isinstance(run, Monitor) and len(summaries) > 1
    if after_view and not is_team_night:
        for subject, summary in summaries:
            print(f"\n{describe_summary(subject, summary)}", file=out)
    if summaries and (isinstance(run, Monitor) or len(summaries) > 1):
        wearers = [morning(each) for each in run.wearers if each.summary]
        print(f"\n{morning_table(wearers, *map(morning, run.stations))}", file=out)
