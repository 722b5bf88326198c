"""Hold one connection over a serial port, or over one of pyserial's URLs."""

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

# A read costs the same however few bytes it gives, so a port is read as seldom as it allows.
QUICK_POLL_S = 0.1
_HANDSHAKE_S = 10.0  # after its settings change, a port is read quickly for this long
_LARGEST_BACKLOG = (1024 if sys.platform == "darwin" else 4096) / 3  # a third of the OS's buffer
_LEAD_S = 0.05  # ports are read this long before each whole second, when the monitor reads them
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
    """Open a serial port, yield its link, and close it afterwards."""
    link = SerialLink(where, now_s, longest_poll_s)
    try:
        await link.open(settings)
        yield link
    finally:
        await link.close()


class SerialLink:
    """Implements `Link` by polling a serial port.

    A call that could hang runs in the port's own thread, so that it blocks no other device.
    """

    offered: frozenset[str] = frozenset()

    def __init__(self, where: str, now_s: Callable[[], float], longest_poll_s: float) -> None:
        self._longest_poll_s = longest_poll_s
        self._poll_s = QUICK_POLL_S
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
            polls = (self._now_s() + _LEAD_S) / self._poll_s
            await asyncio.sleep((math.floor(polls + 0.1) + 1 - polls) * self._poll_s)
            packet = await self.poll()
            self._adapt_poll_interval(packet)
            if packet.data:
                return [packet]

    async def poll(self) -> Packet:
        """Return whatever has arrived, which may be nothing."""
        if self._descriptor is not None:
            data = _read_without_blocking(self._descriptor)
            if data or not _is_readable(self._descriptor):
                return Packet(data, SERIAL, self._now_s())
        return await self._call(self._drain)  # if the port has failed, pyserial says why

    async def send(self, command: Send) -> None:
        await self._call(lambda: self._port.write(command.data))

    async def subscribe(self, characteristic: str) -> None:
        pass

    async def configure(self, settings: PortSettings) -> None:
        parity = serial.PARITY_ODD if settings.odd_parity else serial.PARITY_NONE

        def apply() -> None:
            # A pseudo-terminal refuses parity. While parity is set, it refuses all other settings.
            self._port.apply_settings({"parity": serial.PARITY_NONE})
            self._port.apply_settings({"baudrate": settings.baud})
            with contextlib.suppress(Exception):
                self._port.apply_settings({"parity": parity})

        self._poll_s = QUICK_POLL_S
        self._quick_until_s = self._now_s() + _HANDSHAKE_S
        await self._call(apply)

    async def close(self) -> None:
        closing = asyncio.ensure_future(self._call(self._close))
        # Fetch any error, so that asyncio does not log it.
        closing.add_done_callback(lambda done: done.cancelled() or done.exception())
        closing.add_done_callback(lambda _: self._thread.shutdown())
        await asyncio.wait([closing], timeout=_CLOSE_S)

    def _adapt_poll_interval(self, packet: Packet) -> None:
        """Choose the longest time between reads in which the system's buffer will not overflow."""
        bytes_per_s = len(packet.data) / max(QUICK_POLL_S, packet.arrival_s - self._polled_s)
        # Slow down by steps, because a device that sends in bursts has quiet moments.
        longest_s = min(2.5 * self._poll_s, _LARGEST_BACKLOG / max(1, bytes_per_s))
        self._polled_s = packet.arrival_s
        self._poll_s = self._longest_poll_s
        while self._poll_s > max(QUICK_POLL_S, longest_s):
            self._poll_s = max(QUICK_POLL_S, self._poll_s / 2)
        if packet.arrival_s < self._quick_until_s:
            self._poll_s = QUICK_POLL_S

    def _close(self) -> None:
        connection = getattr(self._port, "_socket", None)  # pyserial leaks one that was reset
        for each in filter(None, (self._port, connection)):
            each.close()

    def _drain(self) -> Packet:
        """Read all that is waiting, through pyserial."""
        data = self._port.read(_LARGEST_READ)
        # Some ports give little at a time. Keep what was read: a fault will recur at the next read.
        with contextlib.suppress(OSError):
            while 0 < len(data) < _LARGEST_READ and (more := self._port.read(_LARGEST_READ)):
                data += more
        return Packet(data, SERIAL, self._now_s())

    async def _call(self, job: Callable[[], _Result]) -> _Result:
        """Run a job in the port's thread, and turn any failure into a DeviceError."""
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, job)
        except DeviceError:
            raise
        except Exception as error:  # termios has errors of its own, which are no OSError
            cause = describe(error).partition(" (")[0]
            raise DeviceError(f"the port failed ({cause}). Check its cable or range.") from error


def _read_without_blocking(descriptor: int) -> bytes:
    """Return the bytes that are waiting. pyserial opens a port so that a read never blocks."""
    data = b""
    with contextlib.suppress(OSError):
        while len(data) < _LARGEST_READ:
            more = os.read(descriptor, _LARGEST_READ)
            data += more
            if len(more) < _LARGEST_BACKLOG:
                break
    return data


def _is_readable(descriptor: int) -> bool:
    """Return whether a read would not block. A readable port that gives no bytes has gone."""
    try:
        return bool(select.select([descriptor], [], [], 0)[0])
    except (OSError, ValueError):
        return True


class _PortThread(Executor):
    """Runs a port's jobs in order, on one daemon thread.

    A thread of the standard pool would keep the program from exiting for as long as a job hangs.
    """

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
