"""Play a simulated device where another program can open it as a serial port."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator
from dataclasses import replace
from urllib.parse import urlsplit

from devices._live import Now
from devices._protocols import DeviceError, DeviceSpec, Send
from devices._simulator.bench import TICK_S, SimulatedDevice
from devices._simulator.firmware import Firmware
from devices._transports import SerialLink, open_port
from devices.errors import InputError

ANY_PORT = "socket://127.0.0.1:0"

_LARGEST_UNREAD = 1 << 20  # a real device, too, drops what nobody reads


@contextlib.asynccontextmanager
async def played(device: SimulatedDevice, now_s: Now) -> AsyncIterator[DeviceSpec]:
    """Play a device on a socket:// address or a serial port, while the block runs.

    Yield its spec. If the address asked for any free TCP port, the spec has the one that was
    chosen.
    """
    spec = device.spec
    async with contextlib.AsyncExitStack() as stack:
        try:
            if spec.where.lower().startswith("socket://"):
                spec = await stack.enter_async_context(_Server(device, now_s).listening())
            else:
                port = open_port(spec.where, spec.protocol().port, now_s)
                link = await stack.enter_async_context(port)
                stack.callback(asyncio.create_task(_write_to(link, device, now_s)).cancel)
        except DeviceError as error:
            raise InputError(f"{spec}: {error}") from error
        yield spec


class _Server:
    """Serves a simulated device over TCP. Each client gets a newly started device."""

    def __init__(self, device: SimulatedDevice, now_s: Now) -> None:
        self._device = device
        self._now_s = now_s
        self._clients: set[asyncio.Task[None]] = set()

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[DeviceSpec]:
        """Listen while the block runs, and yield the device's spec with the real address."""
        url = urlsplit(self._device.spec.where)
        try:
            listener = socket.create_server((url.hostname or "", url.port or 0))
        except OSError as error:
            raise DeviceError(f"it cannot be served ({error.strerror}). Try another.") from error
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        server = await asyncio.start_server(self._accept, sock=listener)
        try:
            where = f"socket://{url.hostname}:{listener.getsockname()[1]}"
            yield replace(self._device.spec, where=where)
        finally:
            server.close()
            for client in self._clients:
                client.cancel()
            await asyncio.gather(*self._clients, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        client = asyncio.create_task(self._serve(reader, writer))
        self._clients.add(client)
        client.add_done_callback(self._clients.discard)
        client.add_done_callback(lambda _: writer.transport.abort())

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Exchange bytes with one client, until it leaves or the device is unplugged."""
        firmware = self._device.boot(self._now_s())
        while self._device.is_plugged(self._now_s()) and not reader.at_eof():
            try:
                command = await asyncio.wait_for(reader.read(4096), TICK_S)
            except TimeoutError:
                command = b""
            except OSError:
                return
            data = _respond(firmware, command, self._now_s())
            if writer.transport.get_write_buffer_size() < _LARGEST_UNREAD:
                writer.write(data)


async def _write_to(link: SerialLink, device: SimulatedDevice, now_s: Now) -> None:
    """Play a device on a serial port until cancelled."""
    firmware = device.boot(now_s())
    while True:
        await asyncio.sleep(TICK_S)
        with contextlib.suppress(DeviceError):  # nobody is at the other end yet
            data = _respond(firmware, (await link.poll()).data, now_s())
            await link.send(Send(data))


def _respond(firmware: Firmware, command: bytes, now_s: float) -> bytes:
    """Return the firmware's answer to a command, followed by the samples that are due."""
    outputs = firmware.receive(command, now_s) + firmware.emit(now_s)
    return b"".join(output.data for output in outputs)
