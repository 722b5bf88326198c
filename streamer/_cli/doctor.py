"""`pbwatch doctor`: check this computer, the broker and a team's devices."""

import json
from argparse import Namespace
from collections.abc import AsyncIterator, Sequence
from dataclasses import asdict

from devices._live import Timeline, hardware
from devices._transports import Radio
from streamer._cli.compiling import compile_kernels
from streamer._cli.delivery import chosen_broker
from streamer._cli.loop import run_async
from streamer._cli.monitor import chosen_team
from streamer._folders import data_folder
from streamer._outputs.mqtt import BrokerAddress
from streamer._setup import Check, Member, Outcome, checks
from streamer._text import printable
from streamer._value_rules import DEFAULT_PREFIX


def doctor(arguments: Namespace) -> int:
    members = chosen_team(arguments).members if arguments.team or arguments.device else ()
    broker = chosen_broker(arguments)
    prefix = arguments.mqtt_prefix or DEFAULT_PREFIX

    async def print_checks() -> int:
        """Print each check as soon as it is done, and return how many failed."""
        failures = 0
        async for check in _checks(members, broker, prefix):
            if check.outcome is Outcome.FAILED:
                failures += 1
            line = printable(f"{check.outcome.upper():<7}{check.check}: {check.detail}")
            print(json.dumps(asdict(check)) if arguments.json else line, flush=True)
        return failures

    failures = run_async(print_checks())
    if not arguments.json:
        print(f"\nChecks that failed: {failures}." if failures else "\nNo check failed.", end=" ")
        print("Set this computer not to sleep, with its lid open or closed.")
        if not members:
            print("To try the devices too, give the team file.")
    return 1 if failures else 0


async def _checks(
    members: Sequence[Member], broker: BrokerAddress | str | None, prefix: str
) -> AsyncIterator[Check]:
    radio = Radio()
    needs_radio = any(not spec.is_serial for member in members for spec in member.devices)
    yield checks.check_clock()
    yield checks.check_disk(data_folder())
    yield checks.check_ports()
    yield await checks.check_bluetooth(radio, needs_radio)
    yield await checks.check_broker(broker, prefix if members else None)
    yield checks.check_kernels(compile_kernels)
    for check in await checks.check_devices(members, hardware(radio), Timeline().now_s):
        yield check
    for member in members:
        if member.calibration_path:
            yield checks.check_calibration(member)
