from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices import Channel, Chunk, Role
from devices._base.roles import ACCELERATION
from devices._simulator.wearer import SimulatedWearer
from evaluation.bodies import wear
from streamer.events import Alert, Summary
from streamer.pipeline import Pipeline
from tests.support import (
    RATES_HZ,
    alerts,
    channels_of,
    periodic,
    play,
    run,
    simulated,
    states,
    times,
    tone,
    whole_chunks,
    windows,
)

NIGHT = periodic(start_s=100, end_s=420, duration_s=720, breaths_per_min=18, spo2=80)
WEARER = SimulatedWearer(NIGHT)


@cache
def recording(kind):
    """Channels and whole chunks for each way in, all with gaps in them."""
    beats_s, breaths_s = WEARER.beats_s[WEARER.beats_s < 720], WEARER.breaths_s
    if kind == "belts":
        signals = simulated(NIGHT, tuple(RATES_HZ))
        channels, chunks = channels_of(signals), whole_chunks(signals)
    elif kind in ("strap", "oximeter"):
        roles = (Role.ECG, *ACCELERATION) if kind == "strap" else (Role.SPO2, Role.HR)
        worn = wear(NIGHT, roles)
        channels = [Channel(role, each.rate_hz) for role, each in worn.items()]
        chunks = [Chunk(role, each.times_s, each.values, 720) for role, each in worn.items()]
    elif kind == "flow":
        t = times(720, 25)
        flow = np.gradient(WEARER.volume(t)) + tone(720, size=0, noise=0.001)
        channels = [Channel(Role.FLOW, 25), Channel(Role.RR)]
        chunks = [
            Chunk(Role.FLOW, t, flow, 720),
            Chunk(Role.RR, beats_s[1:], 1000 * np.diff(beats_s), 720),
        ]
    else:
        ve = 60 * WEARER.volume(breaths_s[1:]) / np.diff(breaths_s)
        channels = [Channel(Role.VE), Channel(Role.HR)]
        chunks = [
            Chunk(Role.VE, np.round(breaths_s[1:] - 0.5), ve, 720),
            Chunk(Role.HR, beats_s[1:], 60 / np.diff(beats_s), 720),
        ]
    gappy = []
    for place, chunk in enumerate(chunks):
        kept = abs(chunk.times_s - 520 - 5 * place) > 22
        values = np.where(abs(chunk.times_s - 300) < 0.6, np.nan, chunk.values)
        gappy.append(Chunk(chunk.role, chunk.times_s[kept], values[kept], 720))
    return channels, gappy


@cache
def expected(kind):
    return run(*recording(kind))


def cut(chunk, cuts_s):
    ends_s = [*sorted(cuts_s), chunk.end_s]
    places = np.searchsorted(chunk.times_s, ends_s[:-1])
    parts = np.split(chunk.times_s, places), np.split(chunk.values, places), ends_s
    return [Chunk(chunk.role, *part) for part in zip(*parts, strict=True)]


KINDS = ["belts", "flow", "ve", "strap", "oximeter"]


@pytest.mark.parametrize("kind", KINDS[:3])
def test_every_way_in_finds_the_episode_and_the_heart_rate(kind):
    events = expected(kind)
    first = windows(events)[0]
    assert len(alerts(events)) == 1
    assert (first.state, first.basis) == ("pb", {"belts": "belt"}.get(kind, kind))
    assert first.cycle_s == pytest.approx(24, abs=1.5)
    assert first.hr_bpm == pytest.approx(65, abs=1.5)
    assert first.features.coh_at_fp > 0.9


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(data=st.data())
def test_events_do_not_depend_on_the_cuts_or_on_the_order_of_channels(kind, data):
    channels, chunks = recording(kind)
    pieces = [cut(c, data.draw(st.lists(st.floats(0, 720), max_size=30))) for c in chunks]
    turns = data.draw(st.permutations([at for at, each in enumerate(pieces) for _ in each]))

    # repr compares every bit of a float, and takes NaN as equal to itself.
    assert repr(run(channels, [pieces[at].pop(0) for at in turns])) == repr(expected(kind))


@pytest.mark.parametrize("kind", KINDS)
def test_small_live_packets_give_the_same_events_as_soon_as_they_are_decided(kind):
    channels, chunks = recording(kind)
    pipeline, events = Pipeline(channels), []
    for packets in zip(*(cut(chunk, np.arange(0.4, 720, 0.4)) for chunk in chunks), strict=True):
        for event in [event for packet in packets for event in pipeline.push(packet)]:
            events.append(event)
            if isinstance(event, Alert):
                assert 0 <= packets[0].end_s - event.t < 2.5
    assert repr(events + pipeline.finish()) == repr(expected(kind))


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(now_s=st.floats(100, 700), seed=st.integers(0, 99))
def test_the_future_changes_nothing_that_is_already_decided(kind, now_s, seed):
    channels, chunks = recording(kind)
    random = np.random.default_rng(seed)
    changed = [
        replace(c, values=np.where(c.times_s > now_s, random.permutation(c.values), c.values))
        for c in chunks
    ]

    def decided(events):
        # A window waits for the breaths that close it, and through a gap or a pause.
        return [e for e in events[:-1] if (e.t if isinstance(e, Alert) else e.end + 50) <= now_s]

    assert repr(decided(run(channels, changed))) == repr(decided(expected(kind)))


def test_an_alert_needs_no_sample_after_its_time():
    channels, chunks = recording("belts")
    (alert,) = alerts(expected("belts"))
    assert alerts(run(channels, [cut(chunk, [alert.t])[0] for chunk in chunks])) == [alert]


@pytest.mark.parametrize(("duration_s", "count"), [(359.9, 0), (360, 1), (449, 1), (450, 2)])
def test_windows_start_every_90_s_and_the_first_is_judged(duration_s, count):
    *found, summary = play({Role.VOLUME: (tone(duration_s, rate_hz=10), 10)})
    assert [(w.start, w.end, w.state) for w in found] == [
        (90 * n, 90 * n + 360, "no_pb") for n in range(count)
    ]
    assert summary.duration_s == duration_s
    assert (summary.score is None) == (count == 0)


@pytest.mark.parametrize("hr_bpm", [30, 240])
def test_the_extremes_of_heart_rate_and_saturation_are_kept(hr_bpm):
    scenario = replace(NIGHT, spells=(), duration_s=360, hr_bpm=hr_bpm, spo2=50)
    (window,) = windows(play(simulated(scenario, tuple(RATES_HZ))))
    assert window.hr_bpm == pytest.approx(hr_bpm, rel=0.02)
    assert window.spo2 == pytest.approx(50, abs=0.1)


def test_with_nothing_that_shows_breathing_the_verdict_is_unknown():
    events = play({Role.ALTITUDE: (np.full(720, 5000.0), 1)})
    first = windows(events)[0]
    assert states(events) == {"unknown"}
    assert (first.score, first.basis, first.usable, events[-1].pbi) == (None, None, 0, None)
    assert "add a belt" in first.reason


def test_a_pipeline_that_got_nothing_still_gives_a_summary():
    (summary,) = Pipeline([Channel(Role.FLOW, 25)]).finish()
    assert isinstance(summary, Summary)
    assert (summary.duration_s, summary.pbi, summary.odi4, summary.score) == (0, None, None, None)


def test_misuse_is_refused_by_name():
    pipeline = Pipeline([Channel(Role.FLOW, 25)])
    pipeline.push(Chunk(Role.FLOW, [], [], 5))
    with pytest.raises(ValueError, match="ended at 5"):
        pipeline.push(Chunk(Role.FLOW, [4], [0], 6))
    with pytest.raises(ValueError, match="no ecg channel"):
        pipeline.push(Chunk(Role.ECG, [], [], 6))
    with pytest.raises(ValueError, match="needs a rate_hz"):
        Pipeline([Channel(Role.FLOW)])
    pipeline.finish()
    with pytest.raises(RuntimeError, match="finished"):
        pipeline.finish()
