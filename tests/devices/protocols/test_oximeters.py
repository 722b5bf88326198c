"""Test the five kinds of oximeter. An error code is never a value, and a low value never a code."""

import math

import numpy as np
import pytest

from devices._protocols import berrymed, cms50, nonin, o2ring, oximeter
from devices._protocols.base import Battery, DeviceError, PortSettings, Send
from tests.virtual import spec_of

hexed = bytes.fromhex
NONE = (math.nan, math.nan)


def assert_same(reading, expected):
    """Check that the shapes and the values are equal. NaN equals NaN."""
    assert np.shape(reading) == np.shape(expected)
    np.testing.assert_array_equal(reading, expected)


def readings(protocol, *pieces):
    """Give a protocol each piece of bytes in turn, and return the readings that come out."""
    return [tuple(row) for data in pieces for b in protocol.receive(data) for row in b.values]


@pytest.mark.parametrize(
    ("word", "value"),
    [("6200", 98), ("CFF3", 97.5), ("FF0F", -1), ("FAE0", 2.5)]
    + [(special, math.nan) for special in ("FF07", "0008", "FE07", "0208", "0108")],
)
def test_sfloat(word, value):
    assert_same(oximeter.sfloat(int.from_bytes(hexed(word), "little")), value)


@pytest.mark.parametrize(
    ("parse", "packet", "expected"),
    [
        (oximeter.parse_continuous, "0C 6200 4E00 2000 000000", (98, 78)),
        (oximeter.parse_continuous, "00 FF07 FF07", NONE),
        (oximeter.parse_continuous, "11 6000 4800 5E00 4900 FAE0", (94, 73)),
        (oximeter.parse_continuous, "01 6000 4800 FF07 FF07", (96, 72)),
        (oximeter.parse_continuous, "0C 3700 4E00 2000 200000", (55, 78)),
        (oximeter.parse_continuous, "0C 6200 4E00 0080 000000", NONE),
        (oximeter.parse_continuous, "0C 6200 4E00 2000 000800", NONE),
        (oximeter.parse_continuous, "00 7F00 FF01", NONE),
        (berrymed.parse_packet, "85 32 06 48 61", (97, 72)),
        (berrymed.parse_packet, "C5 32 46 02 5F", (95, 130)),
        (berrymed.parse_packet, "90 00 70 7F 7F", NONE),
        (berrymed.parse_packet, "85 32 46 7F 37", (55, math.nan)),
        (berrymed.parse_packet, "A5 32 06 48 61", NONE),
        (cms50.parse_old, "A5 32 06 48 37", (55, 72)),
        (cms50.parse_old, "95 32 06 48 61", NONE),
        (cms50.parse_old, "85 32 06 00 00", NONE),
        (cms50.parse_new, "01 E0 85 B3 96 C1 E1 FF FF", (97, 65)),
        (cms50.parse_new, "01 E0 85 D5 9A BD E3 FF FF", (99, 61)),
        (cms50.parse_new, "01 E1 84 C0 90 80 80 FF FF", NONE),
        (cms50.parse_new, "01 E8 85 B3 96 82 E1 FF FF", (97, 130)),
        (cms50.parse_new, "01 E8 85 B3 96 FF FF FF FF", NONE),
        (nonin.parse_format_8, "80 48 61 20", (97, 72)),
        (nonin.parse_format_8, "83 7F 7F 08", NONE),
        (nonin.parse_format_8, "83 7F 7F 00", NONE),
        (nonin.parse_format_8, "80 48 61 08", NONE),
        (nonin.parse_format_8, "81 02 37 00", (55, 130)),
    ],
)
def test_packets(parse, packet, expected):
    assert_same(parse(hexed(packet)), expected)


def test_an_oximeter_that_only_makes_spot_checks_is_refused():
    with pytest.raises(DeviceError, match="only makes spot checks"):
        next(spec_of("oximeter", "x").protocol().converse(frozenset([oximeter.SPOT_CHECK])))


@pytest.mark.parametrize(
    ("first_frames", "filler", "expected"),
    [
        ("0181800002 0182854850 0180906172", "0180800001", (97, 72)),
        ("8180000102 8081100213 887FFF7F85", "8080000000", NONE),
        ("8180000102 8081100213 8080003737", "8080000000", (55, 130)),
        ("8180000304 8080007F7F 8080007F7F", "8080000000", NONE),
    ],
)
def test_nonin_formats_2_and_7_are_recognised_round_the_answer(first_frames, filler, expected):
    packet, protocol = hexed(first_frames + filler * 22), spec_of("nonin", "COM1").protocol()
    assert_same(readings(protocol, packet[7:], b"\x06", packet * 2), [expected] * 2)


def test_nonin_format_8_is_recognised_with_its_low_battery():
    protocol = spec_of("nonin", "COM1").protocol()
    assert readings(protocol, hexed("61 21" + "80 48 61 21" * 5)) == [(97, 72)] * 3
    assert protocol.battery.is_low


@pytest.mark.parametrize(
    ("options", "commands"),
    [
        (None, ["027002020203", "0270040202007803"]),
        ("model=3150", ["0270040202007803"]),
        ("model=xpod", []),
    ],
)
def test_a_silent_nonin_is_asked_for_format_2(options, commands):
    protocol = spec_of("nonin", "COM1", options).protocol()
    steps = protocol.converse(frozenset())
    assert [step.data.hex() for step in steps if isinstance(step, Send)] == commands
    assert protocol.port == PortSettings(9600)


def test_nonin_ble_is_big_endian():
    protocol = spec_of("nonin", "Nonin3230_501").protocol()
    (block,) = protocol.receive(hexed("0A 14 1E 012C 002A 61 0048"))
    assert block.times_s.tolist() == [42]
    assert block.values.tolist() == [[97, 72]]
    assert protocol.battery == Battery(volts=3.0)
    packets = (
        "0B 34 1E 012C 002B 37 012C FF",
        "0A 14 1E 0000 002C 7F 01FF",
        "0A 00 1E 0000 002D 61 0048",
    )
    assert_same(readings(protocol, *map(hexed, packets)), [(55, 300), NONE, NONE])


@pytest.mark.parametrize("lone", ["85 32 06 48 21", "85 32 06 08 61"])
def test_one_flipped_bit_with_no_checksum_is_outvoted(lone):
    data = hexed("85 32 06 48 61" * 7 + lone + "85 32 06 48 61" * 4)
    assert readings(spec_of("berrymed", "COM1").protocol(), data) == [(97, 72)] * 7


@pytest.mark.parametrize("kind", ["berrymed", "cms50"])
def test_another_devices_bytes_give_no_values(kind):
    noise = np.random.default_rng(0).bytes(200_000)
    nonins = hexed("01 80 20 02 23" * 100)
    assert not np.isfinite(readings(spec_of(kind, "COM1").protocol(), noise, nonins)).any()


def test_cms50_listens_for_the_old_protocol_then_starts_the_new_and_keeps_it_alive():
    protocol, steps = spec_of("cms50", "COM1").protocol(), []
    for _, step in zip(range(9), protocol.converse(frozenset()), strict=False):
        steps.append(step)
        if step == Send(cms50.START):
            assert readings(protocol, hexed("0C 80" + "01 E0 85 B3 96 C1 E1 FF FF" * 9))
    assert [step for step in steps if isinstance(step, PortSettings)] == [
        (19_200, True),
        (115_200, False),
    ]
    commands = [step.data.hex() for step in steps + protocol.farewell() if isinstance(step, Send)]
    assert commands == [f"7d81{code}808080808080" for code in ("a1", "af", "af", "a2")]


def test_o2ring_answers_come_in_two_pieces():
    protocol = spec_of("o2ring", "ring").protocol()
    worn = hexed("55 00 FF 0000 0D00 62 42 00 00 00 00 00 61 00 92 0A 01 00 2F")
    off = hexed("55 00 FF 0000 0D00 FF FF FF 00 00 00 00 60 00 05 00 00 00 43")
    assert o2ring.crc8(b"123456789") == 0xF4
    assert o2ring.crc8(o2ring.READ[:-1]) == o2ring.READ[-1]
    assert readings(protocol, worn[:20], worn[20:]) == [(98, 66)]
    assert protocol.battery.percent == 97
    assert_same(readings(protocol, worn[:20], off[:20], off[20:], b"\0"), [NONE])
    assert protocol.battery.percent == 96
