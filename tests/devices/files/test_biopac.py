"""Biopac's .acq files and text exports."""

import gzip
import struct
import sys
import tracemalloc
import zlib
from dataclasses import dataclass

import bioread
import numpy as np
import pytest

from devices import InputError, Role, open_recording
from devices._files.formats import acq
from tests.damage import assert_damage_is_met
from tests.exports import BELT, START
from tests.support import read_all

ECG = np.sin(np.arange(4799) / 3)
"""One sample short of a minute at 80 Hz, as the channels of a real file end unevenly."""


@dataclass
class Wave:
    name: str
    values: np.ndarray
    divider: int = 1
    stated_count: int | None = None
    packed: bytes | None = None


WAVES = (Wave("EDA", np.arange(9600, dtype="i2")), Wave("ECG", ECG, 2), Wave("RSP", BELT, 16))


def block(order, length, *fields):
    """Return `length` bytes, with each field's values at its offset."""
    data = bytearray(length)
    for offset, layout, *values in fields:
        struct.pack_into(order + layout, data, offset, *values)
    return bytes(data)


def write_acq(path, waves=WAVES, order=">", revision=132, compressed=False, segments=(0,)):
    """Write a file with a base rate of 160 Hz, in the layout of revision 41 or 132."""
    is_old = revision == 41
    graph_bytes, flag_at, divider_at = (1944, 1936, 250) if is_old else (2414, 972, 152)
    first_fields = (2, "iih4xd", revision, graph_bytes, len(waves), 6.25)
    data = block(order, graph_bytes, first_fields, (flag_at, "i", compressed))
    for wave in waves:
        scale = (68, "20sidd", b"Volts", wave.stated_count or len(wave.values), 0.5, -3)
        data += block(
            order,
            262,
            (0, "i2x40s", 262, wave.name.encode()),
            scale,
            (divider_at, "h", wave.divider),
        )
    data += block(order, 8, (0, "h" if is_old else "i", 8))
    types = ["f8" if wave.values.dtype.kind == "f" else "i2" for wave in waves]
    data += b"".join(struct.pack(f"{order}hh", *((8, 1) if t == "f8" else (2, 2))) for t in types)
    if not compressed:
        samples = [
            (n * wave.divider, at, struct.pack(order + ("d" if types[at] == "f8" else "h"), value))
            for at, wave in enumerate(waves)
            for n, value in enumerate(wave.values.tolist())
        ]
        data += b"".join(sample for *_, sample in sorted(samples))

    if is_old:
        data += struct.pack(f"{order}ii", 0, len(segments))
        data += b"".join(struct.pack(f"{order}i6xh10s", n, 9, b"Segment 1") for n in segments)
        data += b"\x44\x33\x22\x11" + bytes(6) + bytes(38 if compressed else 74)
    else:
        data += block(order, 41, (4, "i", len(segments) + 1))
        for tick in segments:
            data += struct.pack(f"{order}I4xh4sQ8xh", tick, -1, b"apnd", 1742169570_000, 0)
        data += struct.pack(f"{order}i", 4) + bytes(58)
    for wave, kind in zip(waves, types, strict=True) if compressed else ():
        packed = wave.packed or zlib.compress(wave.values.astype(f"<{kind}").tobytes())
        data += block(order, 60, (56, "i", len(packed))) + packed
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(("order", "revision"), [(">", 132), ("<", 132), ("<", 41), (">", 41)])
def test_each_channel_of_an_acq_has_its_own_rate(
    tmp_path, monkeypatch, order, revision, compressed
):
    monkeypatch.setattr(acq, "PIECE_BYTES", 3001)
    path = write_acq(tmp_path / "night", WAVES, order, revision, compressed)
    samples, recording = read_all(path, warn=pytest.fail)

    np.testing.assert_allclose(samples[Role.ECG], [np.arange(4799) / 80, ECG])
    np.testing.assert_allclose(samples[Role.VOLUME], [np.arange(600) / 10, BELT / 2 - 3])
    np.testing.assert_array_equal(samples[Role.VOLUME][1], bioread.read(path).channels[2].data)
    assert recording.duration_s == 60
    assert recording.start == (START if revision == 132 else None)


@pytest.mark.parametrize("revision", [41, 132])
def test_the_pauses_of_an_acq_are_named(tmp_path, revision):
    warnings = []
    read_all(write_acq(tmp_path / "a", revision=revision, segments=(0, 4800)), warn=warnings.append)
    assert len(warnings) == 1
    assert "2 segments, the second from 30 s" in warnings[0]


def test_an_acq_that_is_cut_short_is_read_up_to_there_with_no_log(tmp_path, caplog):
    path = write_acq(tmp_path / "night")
    path.write_bytes(path.read_bytes()[: 2414 + 3 * 262 + 20 + 30 * (320 + 640 + 20) + 1])
    warnings = []
    samples, _ = read_all(path, warn=warnings.append)
    np.testing.assert_allclose(samples[Role.VOLUME][1], BELT[:300] / 2 - 3)
    assert warnings == [f"{path}: it is cut short; reading the first 30 s"]
    assert caplog.records == []


def test_acq_files_with_the_same_long_header_have_different_ids(tmp_path):
    others = [Wave(f"Input {n}", BELT[:1]) for n in range(255)]
    paths = [write_acq(tmp_path / f"{n}", [*others, Wave("RSP", BELT + n)]) for n in (0, 1)]
    assert len({open_recording(path).id for path in paths}) == 2


@pytest.mark.parametrize(
    ("count", "message"), [(600, "does not unpack to its stated size"), (20 << 20, "the limit of")]
)
def test_a_channel_that_unpacks_too_far_is_refused_in_little_memory(tmp_path, count, message):
    wave = Wave("RSP", BELT, 1, count, zlib.compress(bytes(40 << 20)))
    path = write_acq(tmp_path / "night", [wave], compressed=True)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            open_recording(path)
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


def test_a_list_of_markers_without_end_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr(acq, "_MOST_HEADER_READS", 100)
    data = bytearray(write_acq(path := tmp_path / "night").read_bytes())
    marker = data.rindex(b"apnd") - 10
    struct.pack_into(">i", data, marker - 37, 2**31 - 1)
    struct.pack_into(">h", data, marker + 30, -32)  # the next marker is this one again
    path.write_bytes(data)
    warnings = []
    samples, _ = read_all(path, warn=warnings.append)
    assert len(samples[Role.VOLUME][1]) == 600
    assert "its markers are damaged" in warnings[0]


def test_without_bioread_the_error_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bioread", None)
    with pytest.raises(InputError, match=r"night: .* needs the 'biopac' extra.*pip install"):
        open_recording(write_acq(tmp_path / "night"))


def text_export(interval="100 msec", clock="min", separator="\t", between=None, extra=()):
    """Return an export of two belts. With `between`, the second has 4 rows for each sample."""
    slow = [str(value) for value in BELT]
    if between is not None:
        slow = [between.format(BELT[n - n % 4]) if n % 4 else slow[n] for n in range(600)]
    rows = [
        [clock, "CH2", "CH40", ""],
        ["", "600", "600" if between is None else "150", ""],
        *([f"{n / 600:.2f}", f"{BELT[n] / 8}", slow[n], ""] for n in range(600)),
    ]
    head = ["night.acq", f"{interval}/sample", "2 channels", "Chest", "Volts", "Abdomen", ""]
    lines = [*head, *extra, *(separator.join(row if clock else row[1:]) for row in rows)]
    return "\r\n".join(lines) + "\r\n"


@pytest.mark.parametrize(
    "data",
    [
        text_export().encode(),
        gzip.compress(text_export().encode()),
        text_export("0.1 sec", "hrs", ",").encode(),
        text_export("100000 µsec", "milliSec").encode("cp1252"),
        text_export("0.1 sec", "").replace(".", ",").encode(),
        text_export("100 msec", "", ",").encode(),
        text_export(clock="").replace("600\t600", "600.0\t6e2").encode(),
    ],
    ids=["tabs", "gzip", "commas", "microseconds", "decimal commas", "no times", "counts"],
)
def test_a_text_export_is_timed_by_its_interval(tmp_path, data):
    (path := tmp_path / "night").write_bytes(data)
    samples, _ = read_all(path, warn=pytest.fail)
    np.testing.assert_allclose(samples[Role.THORAX], [np.arange(600) / 10, BELT / 8])
    np.testing.assert_allclose(samples[Role.ABDOMEN], [np.arange(600) / 10, BELT])


def test_a_text_export_has_channel_numbers_and_may_have_a_start(tmp_path):
    path = tmp_path / "night"
    path.write_bytes(text_export(extra=["Recording on: 2025-03-16 23:59:30.000"]).encode())
    samples, recording = read_all(path, channels={"time": "min", "volume": "CH40"})
    np.testing.assert_allclose(samples[Role.VOLUME], [np.arange(600) / 10, BELT])
    assert recording.start == START


@pytest.mark.parametrize("between", ["", "{}"])
def test_a_slower_channel_of_a_text_export_keeps_its_own_rate(tmp_path, between):
    (path := tmp_path / "night").write_bytes(text_export(between=between).encode())
    samples, recording = read_all(path, warn=pytest.fail)
    np.testing.assert_allclose(samples[Role.ABDOMEN], [np.arange(150) * 0.4, BELT[::4]])
    assert [channel.rate_hz for channel in recording.channels] == [10, 2.5]


def test_a_slower_channel_that_fills_only_the_first_rows_is_not_used(tmp_path):
    lines = text_export(between="{}").splitlines()
    lines[159:] = [line.rsplit("\t", 2)[0] + "\t\t" for line in lines[159:]]
    (path := tmp_path / "night").write_text("\n".join(lines) + "\n")
    warnings = []
    assert list(read_all(path, warn=warnings.append)[0]) == [Role.THORAX]
    assert "'Abdomen' is left out" in warnings[0]
    with pytest.raises(InputError, match=r"Give the \.acq"):
        open_recording(path, channels={"volume": "CH40"}, warn=warnings.append)


def test_a_text_export_with_too_few_rows_gives_a_warning(tmp_path):
    (path := tmp_path / "night").write_text("\n".join(text_export().splitlines()[:409]) + "\n")
    warnings = []
    read_all(path, warn=warnings.append)
    assert warnings == [f"{path}: it has 400 rows, and its header counts 600"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (text_export("0 msec"), "its interval"),
        (text_export().replace("2 channels", "3 channels"), "its 3 channels"),
        (text_export(separator=",").replace(".", ","), "more cells"),
    ],
    ids=["interval", "channels", "commas in two uses"],
)
def test_a_text_export_that_contradicts_itself_is_refused(tmp_path, text, message):
    (path := tmp_path / "night").write_bytes(text.encode())
    with pytest.raises(InputError, match=message):
        open_recording(path)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_damaged_acq_gives_samples_or_a_clear_error(tmp_path, compressed):
    waves = [Wave("ECG", ECG[:40], 2), Wave("RSP", BELT[:5], 16)]
    assert_damage_is_met(write_acq(tmp_path / "night", waves, compressed=compressed), rounds=20)


def test_a_damaged_text_export_gives_samples_or_a_clear_error(tmp_path):
    (path := tmp_path / "night").write_bytes(text_export(between="").encode())
    assert_damage_is_met(path)
