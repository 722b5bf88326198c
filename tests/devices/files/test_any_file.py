"""A recording reads back the same however it is written, and any damage gives a clear error."""

import datetime
import gzip
import shutil
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices import InputError, Role
from tests import exports
from tests.exports import BELT, SPO2, START
from tests.support import read_all

CHEST = np.where(np.arange(60) == 9, np.nan, BELT[:60] / 8 - 60)
MOMENTS = [START + datetime.timedelta(seconds=n) for n in range(60)]
# A label, its unit, how a moment is spelt, and whether that gives a date.
TIMES = [
    ("time", "s", lambda m: f"{(m - START).total_seconds():.1f}", False),
    ("elapsed", "ms", lambda m: f"{(m - START).total_seconds() * 1000:.0f}", False),
    ("timestamp", "", lambda m: f"{m.timestamp():.0f}", True),
    ("timestamp", "", lambda m: f"{m.timestamp() * 1000:.0f}", True),
    ("datetime", "", datetime.datetime.isoformat, True),
    (
        "time",
        "",
        lambda m: m.astimezone(datetime.timezone(datetime.timedelta(hours=-5))).isoformat(" "),
        True,
    ),
    *(
        ("time", "", f"{{:{spelling}}}".format, "%d" in spelling)
        for spelling in (
            "%H:%M:%S",
            "%I:%M:%S %p",
            "%d.%m.%Y %H:%M:%S",
            "%m/%d/%y %I:%M:%S %p",
            "%d-%b-%Y %H:%M:%S",
            "%B %d, %Y %I:%M:%S %p",
            "%a %d %b %Y %H:%M:%S",
            "%H:%M:%S %b %d %Y",
        )
    ),
]
choice = st.sampled_from


@settings(max_examples=300)
@given(
    time=choice(TIMES),
    separator=choice([",", ";", "\t", "  ", ", "]),
    decimal=choice(".,"),
    quoted=st.booleans(),
    case=choice([str, str.upper, str.title]),
    units=choice(["none", "header", "row"]),
    title=choice(
        [[], ["Nuit à Pheriche, 4371 m"], ["Date: 16.03.2025", ""], ["# one, two; three"]]
    ),
    missing=choice(["", "NA", "NaN", "null", "-", "#N/A"]),
    padded=st.booleans(),
    ending=choice(["\n", "\r\n", "\r"]),
    encoding=choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "workbook"]),
    cut=st.booleans(),
)
def test_a_table_saved_in_any_way_reads_back_the_same(
    tmp_path,
    time,
    separator,
    decimal,
    quoted,
    case,
    units,
    title,
    missing,
    padded,
    ending,
    encoding,
    cut,
):
    label, unit, spell, has_date = time
    is_blanks, units = separator == "  ", "header" if unit == "ms" and units == "none" else units
    names = {label: unit or ("-" if is_blanks else ""), "chest": "µV", "spo2": "%"}
    head = [f"{case(n)} ({u})" if units == "header" and u else case(n) for n, u in names.items()]
    rows = [head, *[[*names.values()]] * (units == "row")]
    for moment, chest, spo2 in zip(MOMENTS, CHEST, SPO2, strict=True):
        stamp, value = spell(moment), f"{chest}".replace("nan", missing or "-" * is_blanks)
        stamp = stamp.replace(".", decimal) if unit else stamp
        rows.append([stamp, value.replace(".", decimal), f"{spo2}"])
    if padded and not is_blanks:
        rows = [["", row[0], "", *row[1:], ""] for row in rows]
        rows[20:20] = [[""] * 6, []]

    path = tmp_path / "table"
    if encoding == "workbook":
        exports.workbook(path, [*([line] for line in title), *rows])
    else:
        quoted |= is_blanks and spell(START)[0].isalpha()
        parts = "," if "," in separator else separator
        lines = [
            separator.join(f'"{c}"' if quoted or parts in c else c for c in row) for row in rows
        ]
        text = ending.join([*title, *lines, lines[-1][:2] * cut])
        path.write_bytes(text.encode(encoding))

    warnings = []
    samples, recording = read_all(path, warn=warnings.append)
    np.testing.assert_allclose(samples[Role.THORAX], [np.arange(60), CHEST])
    np.testing.assert_allclose(samples[Role.SPO2], [np.arange(60), SPO2])
    assert recording.start == (START if has_date else None)
    if cut:
        assert [each for each in warnings if "line" not in each.removeprefix(str(path))] == []
    else:
        assert warnings == []


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    writers = ("cosmed", "cortex", "wellue", "opensignals", "labchart", "hexoskin", "resmed")
    paths = [getattr(exports, name)(folder / name) for name in writers]
    (folder / "wfdb").mkdir()
    (folder / "wfdb/all.hea").write_text("all/3 1 10 1300 23:59:30 16/03/2025\na 600\n~ 100\na 600")
    (folder / "wfdb/a.hea").write_text("a 1 10 600\na.dat 16x1:0+0 2(1)/mV 16 0 0 0 0 Resp")
    BELT.astype("<i2").tofile(folder / "wfdb/a.dat")
    return [*paths, exports.zipped(folder / "zip", paths[5]), folder / "wfdb"]


@settings(max_examples=400)
@given(seed=st.integers(0, 2**32))
def test_a_damaged_file_gives_samples_in_order_or_a_clear_error(samples, tmp_path, seed):
    random = np.random.default_rng(seed)
    source, path = samples[random.integers(len(samples))], tmp_path / f"{seed}"
    if source.is_dir():
        victim = random.choice(sorted(shutil.copytree(source, path, dirs_exist_ok=True).iterdir()))
    else:
        victim = shutil.copy(source, path)
    data = bytearray(victim.read_bytes())
    for _ in range(random.integers(1, 4)):
        at = random.integers(min(len(data), random.choice([300, 10**9])) + 1)
        new = random.choice([b"", b"9999999999", b"-", b"\n", b"0", b"e99", random.bytes(4)])
        data[at : at + random.choice([0, len(new), 10**9], p=[0.3, 0.6, 0.1])] = new
    victim.write_bytes(data)

    try:
        found, _ = read_all(
            path / "all.hea" if source.name == "wfdb" else path, warn=lambda _: None
        )
    except InputError as error:
        found, message = {}, str(error)
        assert str(path) in message
    for role, (times_s, _) in found.items():
        assert np.diff(times_s, prepend=0).min(initial=0) >= 0, role


def edf_header(signals=1, records=1, record_s=1, count=10):
    main = f"{0:<168}01.01.2500.00.00{256 * (signals + 1):<52}{records:<8}{record_s:<8}{signals:<4}"
    fields = {"Flow": 16, "": 88, "-1": 8, "1": 8, "-100": 8, "100": 88, count: 40}
    return (main + "".join(f"{text:<{width}}" * signals for text, width in fields.items())).encode()


def write_past_the_limits(folder):
    """Write a file past each limit. Its name is the words that its message must contain."""
    files = {
        "9,999 channels": edf_header(signals=9999),
        "above 100000 Hz": edf_header(count=999_999),
        "records are of 190 MB": edf_header(record_s=9999, count=99_999_999),
        "spans 1,157 days": edf_header(records=100, record_s=10**6, count=1) + bytes(200),
        "1 whole records of 99999999": edf_header(records=99_999_999) + bytes(20),
        "over the limit of 65,536": b"time,flow\n0,1\n1," + b"1" * 10**7,
        "5,001 channels": b"time" + b",x" * 5000 + b"\n" + (b"1" + b",1" * 5000 + b"\n") * 3,
        "days or more": b"time,hr\n"
        + b"".join(b"%d,60\n" % (n // 9 * 10**5 + n) for n in range(999)),
        "over 10,000 segments": b"many/99999999 1 10\na 10\n",
        "100 times its size": gzip.compress(b"time,hr\n" + b"1,60\n" * 10**6, 9) * 2000,
    }
    for name, data in files.items():
        (folder / name).write_bytes(data)
    with zipfile.ZipFile(folder / "unpacks to 40 MB", "w", zipfile.ZIP_DEFLATED) as bomb:
        bomb.writestr("xl/workbook.xml", b" " * (40 << 20))
    with zipfile.ZipFile(path := folder / "the limits are", "w") as liar:
        for name in ("ECG_I", "ECG_II", "ECG_III", "PPG", "SPO2"):
            liar.writestr(f"{name}.wav", b"RIFF")
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<II", 4, 4), struct.pack("<II", 4, 2**32 - 2))
    )


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_input_past_a_limit_is_met_under_a_cap_on_memory_and_time(tmp_path):
    write_past_the_limits(tmp_path)
    script = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from devices import InputError, open_recording
for path in sys.argv[1:]:
    try:
        for _ in open_recording(path, warn=print):
            pass
    except InputError as error:
        print(error)
"""
    paths = sorted(tmp_path.iterdir())
    lines = subprocess.check_output([sys.executable, "-c", script, *paths], text=True).splitlines()
    for path, line in zip(paths, lines, strict=True):
        assert path.name in line.removeprefix(str(path))
