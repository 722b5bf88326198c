"""Keep one device connected for as long as the monitor runs."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

from devices._base import LOWEST_RATES_HZ
from devices._live.stream_buffer import StreamBuffer
from devices._protocols import (
    Battery,
    DeviceError,
    DeviceSpec,
    PortSettings,
    Protocol,
    Send,
    Step,
    Subscribe,
    Timing,
    Wait,
    Warn,
)
from devices._transports import BATTERY_LEVEL, Link, Radio, open_port

SILENCE_S = 10  # a device that is silent for this long is lost
_FIRST_FRAME_S = 60  # a Polar H10 may take 30
_RETRY_S = (1, 2, 4, 8)
_STEADY_S = 60.0  # a connection that lasted this long resets the back-off
_FAREWELL_S = 3.0
_ANSWER_POLL_S = 0.05
_STRAY_BYTES = 200  # more than any handshake has
_LARGEST_RATE_ERROR = 0.05
_FEWEST_LOST_S = 10  # of samples, before a warning that many are lost
_STEADY_FLOW_HZ = 10
_STEADY_FLOW_POLL_S, _PACKET_POLL_S = 1.0, 0.25

Now = Callable[[], float]
"""Returns the present time on the timeline."""
Connector = Callable[[DeviceSpec, Protocol, Now], AbstractAsyncContextManager[Link]]
"""Opens a link to a device, real or simulated."""


class LinkState(StrEnum):
    """Says whether a device is giving samples."""

    CONNECTING = "connecting"
    """No attempt has yet given samples, or failed."""
    STREAMING = "streaming"
    LOST = "lost"


class _LastBlock(NamedTuple):
    """Says when a stream's last block arrived, and at which check the watchdog first saw it."""

    arrival_s: float
    check: int


def hardware(radio: Radio) -> Connector:
    """Return the connector for real devices, which opens a serial port or uses the radio."""

    def connect(
        spec: DeviceSpec, protocol: Protocol, now_s: Now
    ) -> AbstractAsyncContextManager[Link]:
        if spec.is_serial:
            return open_port(spec.where, protocol.port, now_s, _longest_poll_s(protocol))
        return radio.connect(spec.where, spec.pair, now_s)

    return connect


def _longest_poll_s(protocol: Protocol) -> float:
    """Return the longest time that may pass between two reads of a device's serial port.

    In a steady flow of samples, the last one is fresh whenever it is read, so slow reads do no harm
    to the timing. A packet has to wait for the next read, and that wait must stay within the
    tolerance of the stream's clock.
    """
    is_steady_flow = all(
        stream.timing is Timing.COUNTED and (stream.rate_hz or 0) >= _STEADY_FLOW_HZ
        for stream in protocol.streams
    )
    return _STEADY_FLOW_POLL_S if is_steady_flow else _PACKET_POLL_S


class Device:
    """Connects to one device, decodes its samples into buffers, and reconnects when it is lost."""

    def __init__(
        self, spec: DeviceSpec, connect: Connector, now_s: Now, warn: Callable[[str], None]
    ) -> None:
        self.spec = spec
        self.buffers = {stream: StreamBuffer(stream) for stream in spec.streams}
        self.state = LinkState.CONNECTING
        self.problem: str | None = None
        """Why it was last lost, and the remedy."""
        self.heard_s = 0.0
        """When its last samples arrived."""
        self.lost_since_s = 0.0
        """When its last samples arrived before it was last lost."""
        self.losses = 0
        """How many times it has been lost."""
        self._battery: Battery | None = None
        self._battery_percent: int | None = None
        self._connect = connect
        self._now_s = now_s
        self._warn = warn
        self._warned: set[str] = set()
        self._bytes = 0
        self._is_stopping = False

    @property
    def battery(self) -> Battery | None:
        """The battery as the protocol reports it.

        If that has no percentage, the one from Bluetooth's standard battery service is added.
        """
        battery = self._battery or Battery()
        if battery.percent is None and self._battery_percent is not None:
            return replace(battery, percent=self._battery_percent)
        return self._battery

    async def run(self) -> None:
        """Connect and reconnect until cancelled. On cancellation, tell the device to stop."""
        failures = 0
        while True:
            began_s = self._now_s()
            await self._connect_once()
            if self.heard_s - began_s > _STEADY_S:
                failures = 0
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])
            failures += 1

    async def _connect_once(self) -> None:
        """Open a link, and use it until it fails."""
        protocol = self.spec.protocol()
        try:
            async with self._connect(self.spec, protocol, self._now_s) as link:
                await self._use(protocol, link)
        except Exception as error:
            self._lose(error)

    async def _use(self, protocol: Protocol, link: Link) -> None:
        """Start the device, receive its samples and watch it, until one of those fails."""
        self._bytes = 0
        listening = asyncio.create_task(self._listen(protocol, link))
        jobs = self._perform(protocol.converse(link.offered), link), self._watchdog(protocol)
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait([listening, *tasks], return_when=asyncio.FIRST_EXCEPTION)
            # Report the loss first, because stopping a device over a dead link takes a while.
            self._lose(next(error for task in done if (error := task.exception())))
        finally:
            self._is_stopping = True
            for task in tasks:
                task.cancel()
            await self._stop(protocol, link, listening)
            listening.cancel()
            await asyncio.gather(listening, *tasks, return_exceptions=True)
            self._is_stopping = False
            for buffer in self.buffers.values():
                buffer.disconnect()

    async def _stop(self, protocol: Protocol, link: Link, listening: asyncio.Task[None]) -> None:
        """Tell the device to stop. Wait for its answers only while they can still be received."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FAREWELL_S):
                for step in protocol.farewell():
                    if isinstance(step, Send) or not listening.done():
                        with contextlib.suppress(DeviceError):
                            await self._perform([step], link)

    def _lose(self, error: BaseException) -> None:
        """Mark the device as lost, and keep the reason."""
        problem = str(error)
        if not isinstance(error, DeviceError):  # a bug with one device must not stop the others
            problem = f"pbwatch failed on it ({error!r})."
        if self.state is not LinkState.LOST:
            self.losses += 1
        self.state = LinkState.LOST
        self.problem = problem
        self.lost_since_s = self.heard_s

    async def _listen(self, protocol: Protocol, link: Link) -> None:
        """Decode each packet that arrives, and put its blocks into their streams' buffers."""
        while True:
            for data, source, arrival_s in await link.read():
                if source == BATTERY_LEVEL:
                    if len(data) == 1 and data[0] <= 100:
                        self._battery_percent = data[0]
                    continue
                self._bytes += len(data)
                for block in protocol.receive(data, source):
                    self.buffers[block.stream].put(block, arrival_s - self.spec.delay_s)
                    if not self._is_stopping:
                        self.state = LinkState.STREAMING
                        self.heard_s = arrival_s
                self._battery = protocol.battery or self._battery

    async def _perform(self, steps: Iterable[Step], link: Link) -> None:
        """Carry out a protocol's steps on the link."""
        for step in steps:
            match step:
                case Send():
                    await link.send(step)
                case Subscribe():
                    await link.subscribe(step.to)
                case PortSettings():
                    await link.configure(step)
                case Warn():
                    self._warn_once(step.problem, step.problem)
                case Wait(seconds, None):
                    await asyncio.sleep(seconds)
                case Wait(seconds, until) if until:
                    for _ in range(round(seconds / _ANSWER_POLL_S)):
                        if until():
                            break
                        await asyncio.sleep(_ANSWER_POLL_S)

    async def _watchdog(self, protocol: Protocol) -> None:
        """Check the streams once a second, and raise DeviceError if they stop or never start.

        It counts its own checks and not seconds, so that a stall of pbwatch is not taken for a
        silent device.
        """
        heard: dict[StreamBuffer, _LastBlock] = {}
        for check in itertools.count(1):
            await asyncio.sleep(1)
            for buffer in self.buffers.values():
                if buffer.heard_s is None:
                    continue
                if buffer not in heard or buffer.heard_s != heard[buffer].arrival_s:
                    heard[buffer] = _LastBlock(buffer.heard_s, check)
                    self._check_rate(buffer)
                    self._check_lost_samples(buffer)
            if not heard and check == SILENCE_S and self._bytes > _STRAY_BYTES:
                self._warn_once("stray", self._why_nothing())
            if not heard and check >= _FIRST_FRAME_S:
                raise DeviceError(self._why_nothing())
            main = protocol.main_stream
            if main and self.buffers[main] not in heard and check >= _FIRST_FRAME_S:
                raise DeviceError(f"it sends no {main.roles[0]}. Check that it is worn.")
            if heard and check - _last_active_check(heard) >= SILENCE_S:
                raise DeviceError("it went silent. Check its range and its battery.")

    def _why_nothing(self) -> str:
        """Return the cause and the remedy for a device that is connected but gives no samples."""
        if self._bytes > _STRAY_BYTES:
            return f"what it sends is not {self.spec.kind.name} data. Check its kind and options."
        return "it is connected, but sends nothing. Check that it is on and worn."

    def _check_rate(self, buffer: StreamBuffer) -> None:
        """Warn if a stream's measured rate is far from its nominal rate."""
        rate_hz, drift = buffer.stream.rate_hz, buffer.drift
        if rate_hz and drift.is_settled and abs(drift.ratio - 1) > _LARGEST_RATE_ERROR:
            self._warn_once(
                "rate",
                f"it sends about {rate_hz / drift.ratio:.3g} samples a second, not {rate_hz:.3g}. "
                "They are placed by when they arrive. Check its rate.",
            )

    def _check_lost_samples(self, buffer: StreamBuffer) -> None:
        """Warn if a stream has lost many samples although its device has never been lost."""
        rate_hz, role = buffer.stream.rate_hz, buffer.stream.roles[0]
        if not rate_hz or self.losses:
            return
        if buffer.lost[role] > max(buffer.received[role] / 2, _FEWEST_LOST_S * rate_hz):
            problem = "a third of its samples or more are lost. Check its kind, options and link."
            self._warn_once("lost", problem)

    def _warn_once(self, topic: str, problem: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self._warn(f"{self.spec}: {problem}")


@contextlib.asynccontextmanager
async def running(devices: Iterable[Device]) -> AsyncIterator[None]:
    """Keep the devices connected while the `async with` block runs, and then stop them."""
    tasks = [asyncio.create_task(device.run()) for device in devices]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def _last_active_check(heard: dict[StreamBuffer, _LastBlock]) -> int:
    """Return the last check at which the device was sending all that it must.

    Every waveform must go on. A device with no waveform may pause a stream of readings, or change
    to another format, as long as some readings still come.
    """
    waveforms = [
        last.check for buffer, last in heard.items() if buffer.stream.roles[0] in LOWEST_RATES_HZ
    ]
    if waveforms:
        return min(waveforms)
    return max(last.check for last in heard.values())
