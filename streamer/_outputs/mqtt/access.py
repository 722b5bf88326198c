"""Ask a broker whether a user may publish. In MQTT 3.1.1, a refusal looks like a delivery."""

import asyncio
import contextlib
import time

import aiomqtt
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from devices import PbwatchError
from streamer._outputs.mqtt.broker import BrokerAddress


class RefusedError(PbwatchError, aiomqtt.MqttError):
    """The broker accepts this user, but does not let them publish."""


async def check_access(address: BrokerAddress, topic: str, payload: str, patience_s: float) -> None:
    """Publish once over MQTT 5, and raise RefusedError if the broker refuses the message.

    A broker that cannot answer over MQTT 5 is taken to allow it.
    """
    if not address.username:
        return
    if await asyncio.to_thread(_is_refused, address, topic, payload, patience_s):
        raise RefusedError(f"its access list does not let this user publish to {topic}")


def _is_refused(address: BrokerAddress, topic: str, payload: str, patience_s: float) -> bool:
    """Publish once over MQTT 5, and say whether the broker answered with a refusal."""
    answers: list[ReasonCode] = []
    client = paho.Client(CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
    client.on_publish = lambda _client, _data, _id, reason, _properties: answers.append(reason)
    client.username_pw_set(address.username, address.password)
    if context := address.tls_context():
        client.tls_set_context(context)
    client.connect_timeout = patience_s
    until_s = time.monotonic() + patience_s
    with contextlib.suppress(OSError, ValueError):
        client.connect(address.host, address.port, keepalive=max(1, round(patience_s)))
        client.publish(topic, payload, 1)
        while not answers and time.monotonic() < until_s and client.loop(0.1) == 0:
            pass
        client.disconnect()
    return any(answer.is_failure for answer in answers)
