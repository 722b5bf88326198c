"""An EDF file's start: EDF+'s two dates, and the zone of an export."""

from datetime import UTC, datetime

import edfio
import pytest

from devices import open_recording
from tests.support import tone

NEPAL = ("--utc-offset", "5.75")


def dated(path, recording_id, old_date):
    edfio.Edf([edfio.EdfSignal(tone(30), 25, label="Flow")], annotations=()).write(path)
    data = path.read_bytes()
    fields = f"{recording_id:80}{old_date}23.55.00".encode()
    path.write_bytes(data[:88] + fields + data[184:])
    return path


@pytest.mark.parametrize(
    ("recording_id", "old_date", "day", "warning"),
    [
        ("Startdate 02-MAR-2021 X X X", "02.03.21", (2021, 3, 2), None),
        ("Startdate 02-MAR-2021 X X X", "01.01.85", (2021, 3, 2), "differ"),
        ("Startdate 02-Mar-2021 X X X", "03.02.21", (2021, 3, 2), "differ"),
        ("Startdate 02-MAR-2021 X X X", "00.00.00", (2021, 3, 2), "not a date"),
        ("Startdate 02-MAR-1979 X X X", "02.03.79", (1979, 3, 2), None),
        ("Startdate 02-MAR-2112 X X X", "02.03.yy", (2112, 3, 2), None),
        ("Startdate 02-MRZ-2021 X X X", "02.03.21", (2021, 3, 2), None),
        ("Startdate 31-FEB-2021 X X X", "02.03.21", (2021, 3, 2), None),
        ("Startdate X X X X", "02.03.21", (2021, 3, 2), None),
        ("Startdate X X X X", "01.01.85", None, None),
        ("Startdate X X X X", "02.03.yy", None, "not a date"),
        ("a night in the hut", "02.03.99", (1999, 3, 2), None),
    ],
)
def test_startdate_wins_over_the_old_field(tmp_path, recording_id, old_date, day, warning):
    warnings = []
    path = dated(tmp_path / "night.edf", recording_id, old_date)
    start = open_recording(path, warn=warnings.append).start
    assert start == (day and datetime(*day, 23, 55, tzinfo=UTC))
    assert [warning in each for each in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("first", "options", "written", "utc"),
    [
        ("2025-03-16T23:55:{:02}", (), "2025-03-16 23:55", "2025-03-16 23:55"),
        ("2025-03-16T23:55:{:02}", NEPAL, "2025-03-16 23:55", "2025-03-16 18:10"),
        ("2025-03-16T23:55:{:02}Z", NEPAL, "2025-03-17 05:40", "2025-03-16 23:55"),
        ("17421693{:02}", ("--utc-offset=-3.5",), "2025-03-16 20:25", "2025-03-16 23:55"),
        ("2025-03-16T23:55:{:02}+05:45", (), "2025-03-16 23:55", "2025-03-16 18:10"),
        ("17421693{:02}", (), "2025-03-16 23:55", "2025-03-16 23:55"),
    ],
)
def test_an_export_is_in_local_time_and_reads_back(cli, tmp_path, first, options, written, utc):
    table, out, again = (tmp_path / name for name in ("night.csv", "out.edf", "again.edf"))
    table.write_text(
        "time,spo2\n" + "".join(f"{first.format(n)},{90 + n % 3}\n" for n in range(60))
    )
    assert cli("export", table, "--edf", out, *options)[0] == 0
    assert cli("export", out, "--edf", again)[0] == 0
    for path in (out, again):
        edf = edfio.read_edf(path)
        assert f"{edf.startdate} {edf.starttime:%H:%M}" == written
        assert f"{open_recording(path).start:%Y-%m-%d %H:%M}" == utc
    if options:
        assert f"{open_recording(out, utc_offset_h=5.75).start:%Y-%m-%d %H:%M}" == utc
