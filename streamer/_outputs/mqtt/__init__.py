"""Publish messages to an MQTT broker, in order and through its outages."""

from streamer._outputs.mqtt.access import check_access
from streamer._outputs.mqtt.broker import BrokerAddress, parse_url, secured
from streamer._outputs.mqtt.connection import PATIENCE_S, Connection, client_for, refusal
from streamer._outputs.mqtt.local import local_broker
from streamer._outputs.mqtt.outbox import Outbox, outbox_path
from streamer._outputs.mqtt.publisher import MqttPublisher
from streamer._outputs.mqtt.topics import STATION_LEVEL, Topics

__all__ = [
    "PATIENCE_S",
    "STATION_LEVEL",
    "BrokerAddress",
    "Connection",
    "MqttPublisher",
    "Outbox",
    "Topics",
    "check_access",
    "client_for",
    "local_broker",
    "outbox_path",
    "parse_url",
    "refusal",
    "secured",
]
