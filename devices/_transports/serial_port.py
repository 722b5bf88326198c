"""Serial ports and pyserial's URLs."""

import asyncio
import contextlib
import math
import os
import queue
import select
import sys
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Executor, Future
from typing import Any, ParamSpec, TypeVar

import serial

from devices._protocols import SERIAL, DeviceError, PortSettings, Send
from devices._transports.link import Packet
from devices._transports.remedies import describe, explain_port

# Each read costs the same however little it gives, so a port is read as seldom as it allows.
QUICK_POLL_S = 0.1
_HANDSHAKE_S = 10.0
_LARGEST_BACKLOG = (1024 if sys.platform == "darwin" else 4096) / 3  # of the system's buffer
_LEAD_S = 0.05  # before each whole second, at which the monitor takes stock
_LARGEST_READ = 1 << 16
_OPEN_S, _CLOSE_S = 30.0, 2.0

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@contextlib.asynccontextmanager
async def open_port(
    where: str,
    settings: PortSettings,
    now_s: Callable[[], float],
    longest_poll_s: float = QUICK_POLL_S,
) -> AsyncIterator["SerialLink"]:
    link = SerialLink(where, now_s, longest_poll_s)
    try:
        await link.open(settings)
        yield link
    finally:
        await link.close()


class SerialLink:
    """A call that could hang runs in the port's own thread, so that it stops nobody else."""

    offered: frozenset[str] = frozenset()

    def __init__(self, where: str, now_s: Callable[[], float], longest_poll_s: float) -> None:
        self._longest_poll_s, self._poll_s = longest_poll_s, QUICK_POLL_S
        self._quick_until_s = self._polled_s = now_s()
        self._descriptor: int | None = None
        self._where = where
        self._now_s = now_s
        self._thread = _PortThread()
        self._port: Any = None

    async def open(self, settings: PortSettings) -> None:
        def open_it() -> None:
            try:
                self._port = serial.serial_for_url(
                    self._where, settings.baud, timeout=0, write_timeout=1, exclusive=True
                )
            except Exception as error:
                raise DeviceError(explain_port(error, self._where)) from error

        try:
            await asyncio.wait_for(self._call(open_it), _OPEN_S)
        except TimeoutError:
            raise DeviceError(
                "the port hangs on opening. Unplug it, and plug it in again."
            ) from None
        await self.configure(settings)
        if os.name == "posix":
            with contextlib.suppress(OSError):  # some of pyserial's URLs have none
                self._descriptor = self._port.fileno()

    async def read(self) -> list[Packet]:
        while True:
            # All ports are read at the same instants, so that the processor wakes once for them.
            turns = (self._now_s() + _LEAD_S) / self._poll_s
            await asyncio.sleep((math.floor(turns + 0.1) + 1 - turns) * self._poll_s)
            packet = await self.poll()
            self._pace(packet)
            if packet.data:
                return [packet]

    async def poll(self) -> Packet:
        """Whatever has come, which may be nothing."""
        if self._descriptor is not None:  # which is open without blocking
            data = b""
            with contextlib.suppress(OSError):
                while len(data) < _LARGEST_READ and (
                    more := os.read(self._descriptor, _LARGEST_READ)
                ):
                    data += more
                    if len(more) < _LARGEST_BACKLOG:
                        break
            if data or not _is_readable(self._descriptor):
                return Packet(data, SERIAL, self._now_s())
        return await self._call(self._drain)  # pyserial knows what is wrong, if anything is

    async def send(self, command: Send) -> None:
        await self._call(lambda: self._port.write(command.data))

    async def subscribe(self, characteristic: str) -> None:
        pass

    async def configure(self, settings: PortSettings) -> None:
        parity = serial.PARITY_ODD if settings.odd_parity else serial.PARITY_NONE

        def apply() -> None:
            # A pseudo-terminal refuses parity, and then any setting for as long as it is asked.
            self._port.apply_settings({"parity": serial.PARITY_NONE})
            self._port.apply_settings({"baudrate": settings.baud})
            with contextlib.suppress(Exception):
                self._port.apply_settings({"parity": parity})

        self._poll_s, self._quick_until_s = QUICK_POLL_S, self._now_s() + _HANDSHAKE_S
        await self._call(apply)

    async def close(self) -> None:
        closing = asyncio.ensure_future(self._call(self._close))
        closing.add_done_callback(lambda done: done.cancelled() or done.exception())
        closing.add_done_callback(lambda _: self._thread.shutdown())
        await asyncio.wait([closing], timeout=_CLOSE_S)

    def _pace(self, packet: Packet) -> None:
        bytes_per_s = len(packet.data) / max(QUICK_POLL_S, packet.arrival_s - self._polled_s)
        # It slows by steps, since one quiet moment says little of a device that sends in bursts.
        longest_s = min(2.5 * self._poll_s, _LARGEST_BACKLOG / max(1, bytes_per_s))
        self._polled_s, self._poll_s = packet.arrival_s, self._longest_poll_s
        while self._poll_s > max(QUICK_POLL_S, longest_s):
            self._poll_s = max(QUICK_POLL_S, self._poll_s / 2)
        if packet.arrival_s < self._quick_until_s:
            self._poll_s = QUICK_POLL_S

    def _close(self) -> None:
        connection = getattr(self._port, "_socket", None)  # pyserial leaks one that was reset
        for each in filter(None, (self._port, connection)):
            each.close()

    def _drain(self) -> Packet:
        data = self._port.read(_LARGEST_READ)
        # Some ports give little at a time. A fault now will come again, with nothing to lose.
        with contextlib.suppress(OSError):
            while 0 < len(data) < _LARGEST_READ and (more := self._port.read(_LARGEST_READ)):
                data += more
        return Packet(data, SERIAL, self._now_s())

    async def _call(self, job: Callable[[], _Result]) -> _Result:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, job)
        except DeviceError:
            raise
        except Exception as error:  # termios has errors of its own, which are no OSError
            cause = describe(error).partition(" (")[0]
            raise DeviceError(f"the port failed ({cause}). Check its cable or range.") from error


def _is_readable(descriptor: int) -> bool:
    """A port that is readable and gives nothing has gone."""
    try:
        return bool(select.select([descriptor], [], [], 0)[0])
    except (OSError, ValueError):
        return True


class _PortThread(Executor):
    """One daemon thread. The standard pool's would hold up the exit for as long as one hangs."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]
        self._jobs = queue.SimpleQueue()
        threading.Thread(target=self._work, daemon=True).start()

    def submit(
        self,
        job: Callable[_Arguments, _Result],
        /,
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> Future[_Result]:
        future: Future[_Result] = Future()
        self._jobs.put((future, lambda: job(*args, **kwargs)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        for future, job in iter(self._jobs.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except Exception as error:
                    future.set_exception(error)
