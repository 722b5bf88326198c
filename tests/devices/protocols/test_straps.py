"""Test Polar H10, Movesense and the Heart Rate service, on their makers' and captured bytes."""

import struct

import numpy as np
import pytest

from devices._protocols import heart_rate, movesense, polar
from devices._protocols.base import DeviceError, Send, Subscribe, Warn
from tests.virtual import spec_of

hexed = bytes.fromhex


def protocol_of(kind, options=None):
    return spec_of(kind, "strap", options).protocol()


@pytest.mark.parametrize(
    ("frame", "stamp_ns", "samples"),
    [
        (
            "00 EA1CACCC99435208 00 680000 580000 460000 3D0000",
            599616028236586218,
            [104, 88, 70, 61],
        ),
        ("00 5B5F9D2D44455208 00 2DFFFF 13FFFF", 599617859519078235, [-211, -237]),
        ("00 F225104F44455208 00 E9FFFF 020000", 599617860080248306, [-23, 2]),
        (
            "02 A219D97E9B435208 01 BE030E00B6FE CD031100B6FE",
            599616035520846242,
            [958, 14, -330, 973, 17, -330],
        ),
        ("02 6500000000000000 81 F1FF1400F003 0601 7B0F08", 101, [-15, 20, 1008, -20, 17, 1008]),
        (
            "02 0000000000000000 81 7107F06A9E8D 0A02 BE5CBEBA2F96B3EE",
            0,
            [1905, 27376, -29282, 2095, 27271, -29367, 2285, 27165, -29451],
        ),
    ],
)
def test_polar_frames(frame, stamp_ns, samples):
    parsed = polar.parse_frame(hexed(frame))
    assert parsed.last_sample_ns == stamp_ns
    assert parsed.values.ravel().tolist() == samples


def test_polar_settings_and_scale():
    answer = hexed("F0 01 02 00 00 00 04 1900 3200 6400 C800 01 01 1000 02 03 0200 0400 0800")
    assert polar.parse_settings(answer[5:]) == {0: (25, 50, 100, 200), 1: (16,), 2: (2, 4, 8)}
    assert polar.parse_settings(hexed("01")) == {}
    in_g = polar.parse_frame(hexed("02 6500000000000000 80 F1FF1400F003"), factor=0.5)
    assert in_g.values.tolist() == [[-7500, 10_000, 504_000]]


def test_polar_spaces_samples_by_its_stamps_and_not_by_its_nominal_rate():
    protocol = protocol_of("polar-h10")
    stamps_ns = [599617859519078235, 599617860080248306, 599617862080248306]
    first, second, after_gap = (
        protocol.receive(struct.pack("<BQB", 0, stamp, 0) + hexed("E80300") * 73, polar.DATA)[0]
        for stamp in stamps_ns
    )
    rates_hz = [73 / (block.end_s - block.start_s) for block in (first, second, after_gap)]
    assert rates_hz == pytest.approx([130, 130.085, 130.085], abs=0.001)
    assert second.start_s == pytest.approx(first.end_s, abs=1e-6)
    assert set(first.values[:, 0]) == {1.0}


def converse_with_polar(statuses):
    """Answer each command with the next status, and return the protocol and its first steps.

    A status of None leaves the command unanswered.
    """
    protocol, steps = protocol_of("polar-h10"), []
    for step in protocol.converse(frozenset([polar.CONTROL, polar.DATA])):
        steps.append(step)
        if isinstance(step, Send) and (status := statuses.pop(0)) is not None:
            protocol.receive(b"\xf0" + step.data[:2] + bytes([status, 0, 1]), polar.CONTROL)
        if len(steps) == 12:
            return protocol, steps
    raise AssertionError


def test_polar_subscribes_to_both_then_stops_then_starts():
    protocol, steps = converse_with_polar([6, 6, 0, 0])
    assert steps[:2] == [Subscribe(polar.CONTROL), Subscribe(polar.DATA)]
    assert [step.data.hex() for step in steps if isinstance(step, Send)] == [
        *("0300", "0302", "02000001820001010e00", "0202000119000101100002010200")
    ]
    assert [type(step).__name__ for step in protocol.farewell()] == ["Send", "Wait"] * 2
    assert [step.data.hex() for step in list(protocol.farewell())[::2]] == ["0300", "0302"]


@pytest.mark.parametrize(("status", "words"), [(10, "MTU"), (13, "charger"), (None, "not answer")])
def test_polar_refusals_are_put_in_words(status, words):
    with pytest.raises(DeviceError, match=words):
        converse_with_polar([6, 6, status])


def test_polar_goes_on_without_its_accelerometer():
    assert any(isinstance(step, Warn) for step in converse_with_polar([6, 6, 0, 5])[1])


@pytest.mark.parametrize(
    ("packet", "bpm", "rr_ms", "is_off_skin"),
    [
        ("10 48 2C03", 72, [792.97], False),
        ("10 49 5E03 9603", 73, [841.80, 896.48], False),
        ("16 4E 1B03 1203", 78, [776.37, 767.58], False),
        ("04 00", 0, [], True),
        ("11 0000 FFFF 7F80", 0, [65535 / 1.024, 32895 / 1.024], False),
        ("19 2C01 0A00 0004", 300, [1000], False),
    ],
)
def test_heart_rate_measurements(packet, bpm, rr_ms, is_off_skin):
    measured = heart_rate.parse_measurement(hexed(packet))
    assert measured == (bpm, pytest.approx(rr_ms, abs=0.005), is_off_skin)


@pytest.mark.parametrize("packet", ["04 00", "14 48 2C03", "11 0000 FFFF 7F80"])
def test_a_strap_off_the_skin_gives_no_values(packet):
    (block,) = protocol_of("heart-rate").receive(hexed(packet))
    assert np.isnan(block.values).all()


def test_movesense_commands():
    protocol = protocol_of("movesense")
    _, ecg, *_ = protocol.converse(frozenset([movesense.COMMANDS]))
    assert ecg == Send(hexed("01 64 2F 4D 65 61 73 2F 45 43 47 2F 32 30 30"), movesense.COMMANDS)
    assert [command.data.hex() for command in protocol.farewell()] == ["0264", "0265"]


def test_movesense_refusal():
    protocol = protocol_of("movesense", "rate=512")
    steps = protocol.converse(frozenset([movesense.COMMANDS]))
    next(steps)  # subscribes to the data
    next(steps)  # asks for the ECG
    protocol.receive(hexed("01 64 9401"), movesense.DATA)
    with pytest.raises(DeviceError, match=r"/Meas/ECG/512 \(status 404\)"):
        list(steps)


def test_movesense_frames_in_both_forms():
    protocol = protocol_of("movesense")
    body = (
        "EADC0100 0000 0000 0000 FFFF EEFF 1500 4800 FCFE 66FF 6804 7B02 C9F5 14F8 671F D856 C76F"
    )
    (block,) = protocol.receive(hexed("02 64" + body), movesense.DATA)
    microvolts = [0, 0, 0, -1, -18, 21, 72, -260, -154, 1128, 635, -2615, -2028, 8039, 22232, 28615]
    assert (1000 * block.values[:, 0]).round().tolist() == microvolts
    assert block.times_s[0] == pytest.approx(122.090)

    (block,) = protocol.receive(struct.pack("<BBI16i", 2, 100, 122_170, *[-1000] * 16))
    assert (block.times_s[0], block.values[0, 0]) == pytest.approx((122.170, -0.38147))
