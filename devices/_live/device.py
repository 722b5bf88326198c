"""Keep one device connected for as long as the monitor runs."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from enum import StrEnum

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

SILENCE_S = 10
_FIRST_FRAME_S = 60  # a Polar H10 may take 30
_RETRY_S = (1, 2, 4, 8)
_STEADY_S = 60.0  # a connection that lasted this long resets the back-off
_FAREWELL_S = 3.0
_ANSWER_POLL_S = 0.05
_STRAY_BYTES = 200  # more than any handshake has
_LARGEST_RATE_ERROR = 0.05

Now = Callable[[], float]
Connector = Callable[[DeviceSpec, Protocol, Now], AbstractAsyncContextManager[Link]]


class LinkState(StrEnum):
    CONNECTING = "connecting"
    """No attempt has yet given samples, or failed."""
    STREAMING = "streaming"
    LOST = "lost"


def hardware(radio: Radio) -> Connector:
    def connect(
        spec: DeviceSpec, protocol: Protocol, now_s: Now
    ) -> AbstractAsyncContextManager[Link]:
        if spec.is_serial:
            return open_port(spec.where, protocol.port, now_s, _longest_poll_s(protocol))
        return radio.connect(spec.where, spec.pair, now_s)

    return connect


def _longest_poll_s(protocol: Protocol) -> float:
    """Whenever a steady trickle is read, its last sample is fresh and tells the time.

    A packet waits for the next read, which must come within what a stream's clock tolerates.
    """
    is_trickle = all(
        s.timing is Timing.COUNTED and (s.rate_hz or 0) >= 10 for s in protocol.streams
    )
    return 1.0 if is_trickle else 0.25


class Device:
    def __init__(
        self, spec: DeviceSpec, connect: Connector, now_s: Now, warn: Callable[[str], None]
    ) -> None:
        self.spec = spec
        self.buffers = {stream: StreamBuffer(stream) for stream in spec.streams}
        self.state = LinkState.CONNECTING
        self.problem: str | None = None
        """Why it was last lost, and the remedy."""
        self.heard_s = self.lost_since_s = 0.0
        self.losses = 0
        self._battery: Battery | None = None
        self._battery_percent: int | None = None
        self._connect = connect
        self._now_s = now_s
        self._warn = warn
        self._warned: set[str] = set()
        self._bytes = 0
        self._is_leaving = False

    @property
    def battery(self) -> Battery | None:
        """What its protocol says, with the level from the standard service if that has none."""
        battery = self._battery or Battery()
        if battery.percent is None and self._battery_percent is not None:
            return replace(battery, percent=self._battery_percent)
        return self._battery

    async def run(self) -> None:
        """Until it is cancelled, at which the device is told to stop."""
        failures = 0
        while True:
            began_s = self._now_s()
            await self._connection()
            failures = 0 if self.heard_s - began_s > _STEADY_S else failures
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])
            failures += 1

    async def _connection(self) -> None:
        protocol = self.spec.protocol()
        try:
            async with self._connect(self.spec, protocol, self._now_s) as link:
                await self._use(protocol, link)
        except Exception as error:
            self._lose(error)

    async def _use(self, protocol: Protocol, link: Link) -> None:
        self._bytes = 0
        listening = asyncio.create_task(self._listen(protocol, link))
        jobs = self._perform(protocol.converse(link.offered), link), self._watch(protocol)
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait([listening, *tasks], return_when=asyncio.FIRST_EXCEPTION)
            # At once, since saying farewell to a dead link takes a while.
            self._lose(next(error for task in done if (error := task.exception())))
        finally:
            self._is_leaving = True
            for task in tasks:
                task.cancel()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_FAREWELL_S):
                    for step in protocol.farewell():
                        if isinstance(step, Send) or not listening.done():
                            with contextlib.suppress(DeviceError):
                                await self._perform([step], link)
            listening.cancel()
            await asyncio.gather(listening, *tasks, return_exceptions=True)
            self._is_leaving = False
            for buffer in self.buffers.values():
                buffer.disconnect()

    def _lose(self, error: BaseException) -> None:
        problem = str(error)
        if not isinstance(error, DeviceError):  # one device's surprise must not end the night
            problem = f"pbwatch failed on it ({error!r})."
        self.losses += self.state is not LinkState.LOST
        self.state, self.problem, self.lost_since_s = LinkState.LOST, problem, self.heard_s

    async def _listen(self, protocol: Protocol, link: Link) -> None:
        while True:
            for data, source, arrival_s in await link.read():
                if source == BATTERY_LEVEL:
                    if len(data) == 1 and data[0] <= 100:
                        self._battery_percent = data[0]
                    continue
                self._bytes += len(data)
                for block in protocol.receive(data, source):
                    self.buffers[block.stream].put(block, arrival_s - self.spec.delay_s)
                    if not self._is_leaving:
                        self.state, self.heard_s = LinkState.STREAMING, arrival_s
                self._battery = protocol.battery or self._battery

    async def _perform(self, steps: Iterable[Step], link: Link) -> None:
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

    async def _watch(self, protocol: Protocol) -> None:
        """Counts its own turns and not seconds, so that a stall of ours is no device's silence."""
        heard: dict[StreamBuffer, tuple[float, int]] = {}
        for turn in itertools.count(1):
            await asyncio.sleep(1)
            for buffer in self.buffers.values():
                if buffer.heard_s is not None and buffer.heard_s != heard.get(buffer, (None,))[0]:
                    heard[buffer] = buffer.heard_s, turn
                    self._check_rate(buffer)
            if not heard and turn == SILENCE_S and self._bytes > _STRAY_BYTES:
                self._warn_once("stray", self._why_nothing())
            if not heard and turn >= _FIRST_FRAME_S:
                raise DeviceError(self._why_nothing())
            main = protocol.main_stream
            if main and self.buffers[main] not in heard and turn >= _FIRST_FRAME_S:
                raise DeviceError(f"it sends no {main.roles[0]}. Check that it is worn.")
            if heard and turn - _last_sign_of_life(heard) >= SILENCE_S:
                raise DeviceError("it went silent. Check its range and its battery.")

    def _why_nothing(self) -> str:
        if self._bytes > _STRAY_BYTES:
            return f"what it sends is not {self.spec.kind.name} data. Check its kind and options."
        return "it is connected, but sends nothing. Check that it is on and worn."

    def _check_rate(self, buffer: StreamBuffer) -> None:
        rate_hz, pace = buffer.stream.rate_hz, buffer.pace
        if rate_hz and pace.is_settled and abs(pace.ratio - 1) > _LARGEST_RATE_ERROR:
            self._warn_once(
                "rate",
                f"it sends about {rate_hz / pace.ratio:.3g} samples a second, not {rate_hz:.3g}. "
                "They are placed by when they arrive. Check its rate.",
            )

        role = buffer.stream.roles[0]
        if (
            rate_hz
            and not self.losses
            and buffer.lost[role] > max(buffer.received[role] / 2, 10 * rate_hz)
        ):
            problem = "a third of its samples or more are lost. Check its kind, options and link."
            self._warn_once("lost", problem)

    def _warn_once(self, matter: str, problem: str) -> None:
        if matter not in self._warned:
            self._warned.add(matter)
            self._warn(f"{self.spec}: {problem}")


@contextlib.asynccontextmanager
async def running(devices: Iterable[Device]) -> AsyncIterator[None]:
    tasks = [asyncio.create_task(device.run()) for device in devices]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def _last_sign_of_life(heard: dict[StreamBuffer, tuple[float, int]]) -> int:
    """Each waveform must go on. Readings may pause or change their format, if any still come."""
    waveforms = [
        turn for buffer, (_, turn) in heard.items() if buffer.stream.roles[0] in LOWEST_RATES_HZ
    ]
    return min(waveforms, default=max(turn for _, turn in heard.values()))
