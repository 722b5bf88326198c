"""A real broker for the benchmarks that need one."""

import json
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

from streamer._outputs.mqtt import BrokerAddress


class Broker:
    """Runs Mosquitto on loopback, with a subscriber whose session survives its restarts."""

    def __init__(self, folder: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.address = BrokerAddress(*probe.getsockname())
        self._settings, self._heard = folder / "mosquitto.conf", folder / "heard.jsonl"
        self._settings.write_text(
            f"listener {self.address.port} 127.0.0.1\nallow_anonymous true\nuser root\n"
            f"persistence true\npersistence_location {folder}/\nmax_queued_messages 0\n"
        )
        self.restarts = -1
        self.start()
        command = f"mosquitto_sub -h 127.0.0.1 -p {self.address.port} -c -i soak -q 1 -t +/+/alert"
        subprocess.run([*command.split(), "-E"], check=True)
        with self._heard.open("w") as file:
            self._subscriber = subprocess.Popen(command.split(), stdout=file)

    def start(self) -> None:
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin") or "mosquitto"
        self._process = subprocess.Popen([program, "-c", self._settings], stderr=subprocess.DEVNULL)
        self.restarts += 1
        time.sleep(0.3)

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait()

    def finish(self) -> list[int]:
        """Stop the broker and the subscriber, and return the `seq` of each alert that arrived."""
        time.sleep(3)
        self._subscriber.terminate()
        self._subscriber.wait()
        self.stop()
        return [json.loads(line)["seq"] for line in self._heard.read_text().splitlines()]
