"""Test BITalino, Zephyr and lines, on bytes from their makers' documents and real captures."""

import numpy as np
import pytest

from devices import Role
from devices._live.stream_buffer import StreamBuffer
from devices._protocols import bitalino, zephyr
from devices._protocols.base import Battery, Send
from dsp import detect_beats
from tests.virtual import spec_of

hexed = bytes.fromhex


def protocol_of(kind, options=None):
    return spec_of(kind, "COM1", options).protocol()


def sent(protocol, most=20):
    """Return in hex the commands among a protocol's first `most` steps."""
    steps = zip(range(most), protocol.converse(frozenset()), strict=False)
    return [step.data.hex() for _, step in steps if isinstance(step, Send)]


@pytest.mark.parametrize(
    ("frame", "sequence", "counts"),
    [
        ("E0 06 0F", 0, [440]),
        ("FF 03 C8 54", 5, [512, 1023]),
        ("40 00 BC B2 C4 99", 9, [300, 700, 1]),
        ("F0 DF 7F B5 E1 A6 FD", 15, [440, 437, 511, 511]),
        ("40 41 C0 00 02 04 00 3A", 3, [1, 2, 3, 4, 5]),
        ("DF F7 DF 7F B5 E1 06 06", 0, [440, 437, 511, 511, 31, 31]),
    ],
)
def test_bitalino_frames(frame, sequence, counts):
    frame = np.array([[*hexed(frame)]], np.uint8)
    assert bitalino.parse_counts(frame, len(counts)).tolist() == [counts]
    assert frame[0, -1] == sequence << 4 | bitalino.crc4(frame)[0]
    flipped = frame ^ np.packbits(np.eye(8 * frame.size, dtype=bool), axis=1)
    assert (bitalino.crc4(flipped) != flipped[:, -1] & 0x0F).all()


def bitalino_frames(sequences):
    """Return frames with these sequence numbers, whose three channels read 300, 700 and 1."""
    frames = np.array([[*hexed("40 00 BC B2 C4"), n % 16 << 4] for n in sequences], np.uint8)
    frames[:, -1] |= bitalino.crc4(frames)
    return frames.tobytes()


@pytest.mark.parametrize(
    ("options", "expected"),
    [("a1=flow,a2=ecg,a6=volume", 0.5508), ("a1=flow,a2=thorax,a3=ecg", 18.359)],
)
def test_bitalino_units(options, expected):
    (block,) = protocol_of("bitalino", options).receive(bitalino_frames(range(4)))
    assert block.values[:, 1] == pytest.approx([expected] * 4, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "rate", "start"),
    [
        ("a1=thorax", "83", "05"),
        ("a2=abdomen,a1=thorax,rate=10", "43", "0d"),
        ("a1=thorax,a2=abdomen,a3=ecg,rate=1000", "c3", "1d"),
        ("a1=thorax,a2=abdomen,a3=flow,a4=volume,a5=accel_x,a6=accel_y,rate=1", "03", "fd"),
    ],
)
def test_bitalino_is_stopped_before_it_is_set_up(options, rate, start):
    protocol = protocol_of("bitalino", options)
    assert sent(protocol) == ["00", "07", "0b", rate, start]
    assert [command.data for command in protocol.farewell()] == [b"\x00"]


def test_bitalino_sequence_numbers_and_skipped_bytes_place_each_sample():
    data = (
        bitalino_frames([*range(14, 20), *range(23, 30)])
        + bytes(6 * 20)
        + bitalino_frames(range(50, 56))
    )
    (block,) = protocol_of("bitalino").receive(data)
    assert (100 * block.times_s).round().tolist() == [
        *range(14, 20),
        *range(23, 30),
        *range(50, 56),
    ]


def test_bitalino_never_takes_zeros_for_frames():
    assert protocol_of("bitalino").receive(bytes(600)) == []


def test_zephyr_commands():
    protocol = protocol_of("zephyr")
    assert zephyr.crc8(b"123456789") == 0xA1
    assert sent(protocol, 6) == [
        *("021501015e03", "021601015e03", "021901015e03", "021e01015e03", "02bd020100c403"),
        "0223000003",
    ]
    stops = [command.data.hex() for command in protocol.farewell()]
    assert len(stops) == 5
    assert stops[0] == "021501000003"
    assert stops[-1] == "02bd0200000003"


def test_zephyr_frames():
    protocol = protocol_of("zephyr")
    breathing, beats, ecg = protocol.receive(
        hexed(
            "0215000006 022C0D27DC07091AC35CDA03001002016203"
            "0221203BDC07091A59C5D8030002F81F7FFBE587DF7DF6D9575F7DF5D9875F7F000A08F303"
            "02242D3ADC07091AD9C1D803" + "E003" * 4 + "26FC" * 14 + "CE03"
            "022258B0DC07091A9889D80304124820810412586081041238E080031258A081061A68E0810826B820830D"
            "36C820830C36E8E0830F3EE8A0830D32A8608206"
            "1218E07FFCE987DF7DF5D1379F7CF1C5071F7CF0C1071F7C"
            "F0C1071F0F03"
            "022B4743DC07091A6FC6D803023D00D3000080F9FF080008005D0F374A00FFFFFF601D8C0064FFFF64FFFF"
            "910199FF9EFF0D00140001000C002B010002FE000C74019E01A101FB0100002C03"
        )
    )
    raw = "512 512 511 508 507 505 504 503 502 502 501 501 501 502 504 509 512 514"
    assert (breathing.values[:, 0] + 512).tolist() == list(map(int, raw.split()))
    assert np.diff(breathing.times_s) == pytest.approx([0.056] * 17)
    assert beats.values.tolist() == [[986]]
    assert beats.times_s[0] - beats.start_s == pytest.approx(5 * 0.056)
    counts = (ecg.values[:, 0] / 0.025 + 512).round()
    assert len(counts) == 63
    assert counts.max() == 527
    assert set(counts[-9:]) == {496}
    assert counts[:11].tolist() == [516] * 6 + [517, 517, 516, 516, 515]
    assert protocol.battery == Battery(percent=55)


def test_the_real_zephyr_capture_is_decoded_whole_onto_one_timeline(real_data):
    data = (real_data / "captures" / "zephyr-bioharness.bin").read_bytes()
    arrivals = np.loadtxt(real_data / "captures" / "zephyr-bioharness-timing.csv", delimiter=",")
    frames = zephyr.Framer().feed(data)
    assert sum(len(payload) + 5 for _, payload in frames) == len(data) - 1
    assert data[-1] == zephyr.START, "it ends on the first byte of another frame"

    protocol = protocol_of("zephyr")
    buffers, start = {stream: StreamBuffer(stream) for stream in protocol.streams}, 0
    for arrival_s, end in [
        *arrivals - [arrivals[0, 0] - 30, 0],
        (np.ptp(arrivals[:, 0]) + 30.1, len(data)),
    ]:
        for block in protocol.receive(data[start : int(end)]):
            buffers[block.stream].put(block, arrival_s)
        start = int(end)
    for buffer in buffers.values():
        buffer.disconnect()
    (_, belt), (ecg_s, ecg), (_, accel), (beats_s, rr_ms) = (
        buffer.read(1e9) for buffer in buffers.values()
    )

    assert [buffer.lost.total() for buffer in buffers.values()] == [0] * 4
    assert len(belt) == 2682
    assert np.isnan(belt).sum() == 5
    assert np.median(np.linalg.norm(accel, axis=1)) == pytest.approx(1, abs=0.1)
    # The strap's own beats and those in its ECG are timed separately, and must agree.
    found_s = np.interp(250 * detect_beats(ecg[:, 0], 250), np.arange(len(ecg_s)), ecg_s)
    assert np.median(rr_ms) == pytest.approx(1000 * np.median(np.diff(found_s)), rel=0.02)
    assert len(beats_s) == pytest.approx(len(found_s), rel=0.1)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("row", ["1.5,-2", "1.5 -2", " 1.5\t-2e0 ", "1.5; -2", "1.5 , -2,"])
def test_lines_in_any_usual_form(row, ending):
    data = ending.join([".5,-2", "# a remark", row, "", row, "1."]).encode()
    (block,) = protocol_of("lines").receive(data)
    assert block.values.tolist() == [[1.5, -2]] * 2
    assert block.times_s.tolist() == [0.02, 0.04]


def test_a_bad_line_leaves_a_hole_and_a_bad_value_is_missing():
    data = b"\n10,20\n1x,20\n10\n10,20\x0b10,20\nnan,inf\n,20\n1e300,20\n"
    (block,) = protocol_of("lines").receive(data)
    assert (50 * block.times_s).round().tolist() == [1, 6, 7, 8]
    assert np.isnan(block.values).tolist() == [[0, 0], [1, 1], [1, 0], [1, 0]]


def test_lines_with_their_own_times_and_a_column_to_skip():
    protocol = protocol_of("lines", "rate=50,columns=time_ms+skip+flow,baud=9600")
    blocks = protocol.receive(b"\n1000,OK,1\n1020,OK,2\n9940,OK,3\n1060,OK,4\n")
    assert [block.times_s.round(2).tolist() for block in blocks] == [[1, 1.02], [9.94], [1.06]]
    assert blocks[0].stream.roles == (Role.FLOW,)
    assert protocol.port.baud == 9600
