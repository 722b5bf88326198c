"""Real Mosquitto, started on loopback."""

import socket
import subprocess
import time

import pytest

LOOPBACK = "127.0.0.1"


def free_port():
    with socket.create_server((LOOPBACK, 0)) as probe:
        return probe.getsockname()[1]


class Mosquitto:
    """A broker on a free port, which a test can stop, configure and start again."""

    def __init__(self, program, folder):
        self.port = free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self._command = [program, "-c", folder / "mosquitto.conf"]
        self.configure(f"listener {self.port} {LOOPBACK}\nallow_anonymous true\n")

    def configure(self, settings):
        self._command[-1].write_text(settings)

    def start(self):
        self._process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        for _ in range(200):
            with socket.socket() as probe:
                if probe.connect_ex((LOOPBACK, self.port)) == 0:
                    return
            time.sleep(0.05)
        pytest.fail("Mosquitto did not start")

    def stop(self):
        self._process.kill()
        self._process.wait()

    def receive(self, client_id, *options):
        """Return the topic, QoS and payload of all that mosquitto_sub gets in a second.

        The session is persistent, so the broker keeps messages for this id from the first call on.
        """
        command = ["mosquitto_sub", "-h", LOOPBACK, "-p", str(self.port), "-i", client_id, "-c"]
        command += ["-q", "1", "-t", "#", "-F", "%t %q %p", "-W", "1", *options]
        lines = subprocess.run(command, capture_output=True, encoding="utf-8").stdout.splitlines()
        return [line.split(" ", 2) for line in lines]
