"""A TCP relay on loopback whose links can die without closing, as over Wi-Fi."""

import contextlib
import socket
import threading

from tests.mosquitto import LOOPBACK


class Relay:
    """Passes each connection to `url` on to a port, until the test silences it."""

    def __init__(self, port):
        self._target = LOOPBACK, port
        self._listener = socket.create_server((LOOPBACK, 0))
        self.url = f"mqtt://{LOOPBACK}:{self._listener.getsockname()[1]}"
        self._sockets, self._silent = [], set()
        threading.Thread(target=self._accept, daemon=True).start()

    def go_silent(self):
        """Pass nothing more on the links that are open, and close neither end. New ones work."""
        self._silent = set(self._sockets)

    def drop_silent_links(self):
        """Let the broker find at last that those links are dead, as its keep-alive would."""
        for each in self._silent:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def close(self):
        for each in (self._listener, *self._sockets):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                pair = self._listener.accept()[0], socket.create_connection(self._target)
                self._sockets += pair
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65_536):
                if source not in self._silent:
                    sink.sendall(data)
            if source not in self._silent:
                sink.shutdown(socket.SHUT_RDWR)
