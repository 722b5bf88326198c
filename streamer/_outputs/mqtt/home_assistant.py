"""Announce each wearer to Home Assistant, by its MQTT discovery."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from streamer import __version__
from streamer._outputs.mqtt.topics import Topics

STATUS_TOPIC = "homeassistant/status"

_EXPIRY_S = 180
_ANY_OPEN = (
    "{{ 'ON' if value_json.alerts | selectattr('priority', 'ne', 'low') | list else 'OFF' }}"
)


class _Entity(NamedTuple):
    """One field of a wearer's state, as Home Assistant shows it."""

    component: str
    name: str
    extras: dict[str, str]
    """Further keys of its configuration."""


_ENTITIES = {
    "state": _Entity("sensor", "Periodic breathing", {}),
    "cycle_s": _Entity("sensor", "Cycle", {"unit_of_measurement": "s"}),
    "spo2": _Entity("sensor", "SpO2", {"unit_of_measurement": "%"}),
    "hr_bpm": _Entity("sensor", "Pulse", {"unit_of_measurement": "/min"}),
    "breaths_per_min": _Entity("sensor", "Breathing rate", {"unit_of_measurement": "/min"}),
    "alerts": _Entity(
        "binary_sensor", "Alert", {"device_class": "problem", "value_template": _ANY_OPEN}
    ),
}


def discovery(topics: Topics, station: str, subjects: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Yield the topic and the payload of each configuration message. They must be retained."""
    for subject in subjects:
        state_topic = topics.of(subject, "state")
        digest = hashlib.sha256(state_topic.encode()).hexdigest()[:8]  # two names may read alike
        device = f"pbwatch_{re.sub(r'[^A-Za-z0-9-]', '_', subject)[:40]}_{digest}"
        for field, (component, name, extras) in _ENTITIES.items():
            config = {
                "name": name,
                "unique_id": f"{device}_{field}",
                "state_topic": state_topic,
                "value_template": f"{{{{ value_json.{field} }}}}",
                "availability_topic": topics.of_station(station),
                "expire_after": _EXPIRY_S,
                "device": {
                    "identifiers": [device],
                    "name": subject,
                    "model": "pbwatch",
                    "sw_version": __version__,
                },
                **extras,
            }
            yield f"homeassistant/{component}/{device}_{field}/config", json.dumps(config)
