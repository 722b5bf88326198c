"""Signals to test with, and ways to play them."""

import functools
import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np

from devices import Channel, Chunk, Role, open_recording
from devices._simulator.scenario import Scenario, Spell
from devices._simulator.wearer import SimulatedWearer
from streamer.events import Alert, Window
from streamer.pipeline import Pipeline

PBWATCH = [sys.executable, "-m", "streamer"]
SCHEMA = Path(__file__).parents[1] / "streamer" / "events.schema.json"
RATES_HZ = {Role.THORAX: 25, Role.ABDOMEN: 25, Role.ECG: 130, Role.SPO2: 1}
BELTS = (Role.THORAX, Role.ABDOMEN)


def times(duration_s, rate_hz):
    return np.arange(round(duration_s * rate_hz)) / rate_hz


def periodic(cycle_s=24, depth=1.3, start_s=200, end_s=800, duration_s=1260, **wearer):
    return Scenario(duration_s, (Spell(start_s, end_s, cycle_s, depth),), **wearer)


def simulated(scenario, roles=BELTS):
    """Each role's values and rate."""
    wearer = SimulatedWearer(scenario)
    return {
        role: (wearer.render(role, times(scenario.duration_s, RATES_HZ[role])), RATES_HZ[role])
        for role in roles
    }


def tone(duration_s=900, breaths_per_min=15, size=1.0, rate_hz=25, noise=0.01, seed=0):
    """Breathing as a sine, a second model beside the simulator. Rate and size may be functions."""
    t = times(duration_s, rate_hz)
    rate, size = (each(t) if callable(each) else each for each in (breaths_per_min, size))
    breaths = np.cumsum(np.broadcast_to(rate, t.shape)) / 60 / rate_hz
    hiss = noise * np.random.default_rng(seed).normal(size=len(t))
    return size * np.sin(2 * np.pi * breaths) + hiss


def whole_chunks(signals):
    return [
        Chunk(role, np.arange(len(values)) / rate_hz, values, len(values) / rate_hz)
        for role, (values, rate_hz) in signals.items()
    ]


def channels_of(signals):
    return [Channel(role, rate_hz) for role, (_, rate_hz) in signals.items()]


def run(channels, chunks):
    pipeline = Pipeline(channels)
    return [event for chunk in chunks for event in pipeline.push(chunk)] + pipeline.finish()


def play(signals):
    return run(channels_of(signals), whole_chunks(signals))


def play_belt(values, rate_hz=25):
    return play({Role.VOLUME: (values, rate_hz)})


def play_files(*paths, **options):
    recording = open_recording(*paths, **options)
    return run(recording.channels, recording)


def read_all(*paths, **options):
    """Each role's times and values, and the recording."""
    recording = open_recording(*paths, **options)
    chunks = list(recording)
    return {
        channel.role: tuple(
            np.concatenate([getattr(chunk, part) for chunk in chunks if chunk.role is channel.role])
            for part in ("times_s", "values")
        )
        for channel in recording.channels
    }, recording


def windows(events, start_s=0, end_s=np.inf):
    found = [e for e in events if isinstance(e, Window) and start_s <= e.start and e.end <= end_s]
    assert found, "there is no window in that stretch"
    return found


def states(events, start_s=0, end_s=np.inf):
    return {window.state for window in windows(events, start_s, end_s)}


def alerts(events, kind="pb", state="raised"):
    return [e for e in events if isinstance(e, Alert) and (e.kind, e.state) == (kind, state)]


def pbwatch(*arguments, **options):
    command = [*PBWATCH, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, **options)


def strict_json(lines):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    objects = [json.loads(line, parse_constant=refuse) for line in lines.splitlines()]
    for event in (each for each in objects if "schema" in each):
        _validator(event["type"]).validate(event)
    return objects


@functools.cache
def _validator(kind):
    """The shipped schema, which here also allows no field that it does not name."""
    schema = json.loads(SCHEMA.read_text(encoding="utf-8"))
    jsonschema.Draft202012Validator.check_schema(schema)
    schema["$defs"][kind]["properties"] |= dict.fromkeys(schema["properties"], True)
    for definition in schema["$defs"].values():
        definition["additionalProperties"] = False
    return jsonschema.Draft202012Validator(schema)
