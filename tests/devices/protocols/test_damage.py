"""Test every protocol on bytes that are split, joined late, flipped or plain noise."""

import functools
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices._live.stream_buffer import StreamBuffer
from devices._protocols import heart_rate
from devices._protocols.base import SERIAL, Send, Subscribe, Timing
from tests.virtual import BLE_KINDS, SERIAL_KINDS, STEADY, device_on

DURATION_S = 40
BYTE_STREAMS = [(kind, "COM1", None) for kind in SERIAL_KINDS] + [
    ("cms50", "COM1", "protocol=old"),
    ("bitalino", "COM1", "a4=thorax"),
    ("o2ring", "ring", None),
]
WHOLE_PACKETS = [
    (kind, "x", None)
    for kind in BLE_KINDS
    if kind not in ("bitalino", "berrymed", "lines", "o2ring")
]
few = settings(max_examples=12)
seeds = st.integers(0, 2**32)


@functools.cache
def capture(kind, where, options):
    """Return a device's spec, and the time, bytes and source of each packet that it sends."""
    device = device_on(STEADY, kind, where, options)
    protocol, firmware = device.spec.protocol(), device.boot(0.0)
    offered, subscribed = frozenset().union(*firmware.services.values()), {SERIAL}
    for _, step in zip(range(14), protocol.converse(offered), strict=False):
        if isinstance(step, Subscribe):
            subscribed.add(step.to)
        elif isinstance(step, Send):
            for answer in firmware.receive(step.data, 0.0):
                protocol.receive(*answer)
            poll = step.data if kind == "o2ring" else None
    packets = []
    for tick in range(1, 10 * DURATION_S + 1):
        polled = firmware.receive(poll, tick / 10) if kind == "o2ring" and tick % 10 == 0 else []
        outputs = firmware.emit(tick / 10) + polled
        packets += [(tick / 10, *each) for each in outputs if each.source in subscribed]
    return device.spec, packets


def decode(spec, packets):
    """Decode packets, and return the buffer, times and values of the first stream with samples."""
    protocol = spec.protocol()
    buffers = {stream: StreamBuffer(stream) for stream in protocol.streams}
    for arrival_s, data, source in packets:
        for block in protocol.receive(data, source):
            buffers[block.stream].put(block, arrival_s)
            buffers[block.stream].settle(arrival_s)
    buffer = next(buffer for buffer in buffers.values() if buffer.heard_s)
    buffer.disconnect()
    times_s, values = buffer.read(np.inf)
    assert (np.diff(times_s) >= 0).all()
    return buffer, times_s, values


def flipped(packets, places, random):
    """Return the packets with one random bit flipped in each of those at `places`."""
    packets = list(packets)
    for place in places:
        arrival_s, data, source = packets[place]
        bit = 1 << int(random.integers(8 * len(data)))
        packets[place] = arrival_s, (int.from_bytes(data) ^ bit).to_bytes(len(data)), source
    return packets


@few
@given(seed=seeds)
@pytest.mark.parametrize("case", BYTE_STREAMS, ids=str)
def test_a_stream_cut_anywhere_gives_the_same_samples(case, seed):
    spec, packets = capture(*case)
    data, random = b"".join(packet[1] for packet in packets)[:6000], np.random.default_rng(seed)
    cuts = np.unique([0, len(data), *random.integers(len(data), size=random.integers(1, 1500))])

    def samples(pieces):
        protocol = spec.protocol()
        blocks = [block for piece in pieces for block in protocol.receive(piece)]
        return [(b.stream, *row) for b in blocks for row in np.c_[b.times_s, b.values].tolist()]

    whole, cut = samples([data]), samples(data[a:b] for a, b in itertools.pairwise(cuts))
    # Until a CMS50's protocol is certain, its packets are passed over.
    passed_over = 2 if spec.kind.name == "cms50" else 0
    assert len(cut) >= max(30, len(whole) - passed_over)
    assert cut == whole[-len(cut) :]


@few
@given(skipped=st.integers(1, 300))
@pytest.mark.parametrize("case", BYTE_STREAMS, ids=str)
def test_a_stream_joined_mid_frame_gives_only_true_samples(case, skipped):
    spec, packets = capture(*case)
    data = b"".join(packet[1] for packet in packets)[:6000]

    def values(data):
        blocks = spec.protocol().receive(data)
        return np.concatenate([b.values for b in blocks if b.stream == blocks[-1].stream])

    whole, joined = values(data), values(data[skipped:])
    assert len(joined) >= len(whole) * (1 - (skipped + 200) / len(data)) - 20
    assert np.array_equal(joined[1:], whole[-len(joined) + 1 :])  # a beat needs the slot before it


@few
@given(seed=seeds)
@pytest.mark.parametrize("case", BYTE_STREAMS + WHOLE_PACKETS, ids=str)
def test_after_flipped_bits_it_finds_the_frames_again_and_counts_what_was_lost(case, seed):
    spec, packets = capture(*case)
    random, count = np.random.default_rng(seed), len(packets)
    places = random.integers(count // 8, count // 2, min(count // 10, 25))
    _, clean_s, clean = decode(spec, packets)
    buffer, times_s, values = decode(spec, flipped(packets, places, random))

    recent = np.count_nonzero(clean_s > DURATION_S - 5)
    assert np.array_equal(values[-recent:], clean[-recent:])
    if buffer.stream.rate_hz:
        assert times_s[-1] == pytest.approx(clean_s[-1], abs=0.3)
        lost = buffer.lost[buffer.stream.roles[0]]
        assert len(values) + lost >= len(clean) - 1
        if spec.is_serial:  # BLE has a CRC of its own, so no device guards its stamps
            assert len(values) + lost == pytest.approx(len(clean), abs=0.01 * len(clean))
            assert len(values) > 0.7 * len(clean)


@few
@given(seed=seeds)
@pytest.mark.parametrize("case", BYTE_STREAMS + WHOLE_PACKETS, ids=str)
def test_missing_packets_are_counted_and_move_no_other_sample(case, seed):
    spec, packets = capture(*case)
    start_s, length_s = np.random.default_rng(seed).uniform([10, 1], [20, 6])
    _, clean_s, clean = decode(spec, packets)
    buffer, times_s, values = decode(
        spec, [p for p in packets if not 0 < p[0] - start_s < length_s]
    )

    assert len(values) < len(clean)
    assert times_s[-3:] == pytest.approx(clean_s[-3:], abs=0.3 if buffer.stream.rate_hz else 2)
    if buffer.stream.rate_hz:
        doubt = 0.15 * buffer.stream.rate_hz if buffer.stream.timing is Timing.COUNTED else 0
        assert buffer.lost[buffer.stream.roles[0]] == pytest.approx(
            len(clean) - len(values), abs=doubt + 3
        )


@few
@given(seed=seeds, alphabet=st.binary(min_size=1, max_size=4) | st.just(bytes(range(256))))
@pytest.mark.parametrize("case", BYTE_STREAMS + WHOLE_PACKETS, ids=str)
def test_noise_never_raises_and_never_fills_memory(case, seed, alphabet):
    spec, packets = capture(*case)
    protocol, random = spec.protocol(), np.random.default_rng(seed)
    buffers = {stream: StreamBuffer(stream) for stream in protocol.streams}
    sources = sorted({source for *_, source in packets})
    sources.append(SERIAL if spec.is_serial else heart_rate.MEASUREMENT)
    for tick in range(150):
        real = packets[random.integers(len(packets))][1]
        noise = bytes(random.choice(list(alphabet), random.integers(240)).tolist())
        for block in protocol.receive(real[: random.integers(12)] + noise, random.choice(sources)):
            buffers[block.stream].put(block, tick / 10)
            assert not np.isinf(block.values).any()
    for buffer in buffers.values():
        buffer.disconnect()
        assert (np.diff(buffer.read(np.inf)[0]) >= 0).all()
    assert len(pickle.dumps(protocol)) < 4000
