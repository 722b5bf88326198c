"""Write small files in each device's own format, all with the same made-up signals."""

import datetime
import io
import json
import wave
import zipfile

import edfio
import numpy as np
import openpyxl

START = datetime.datetime(2025, 3, 16, 23, 59, 30, tzinfo=datetime.UTC)
BELT = np.round(500 + 200 * np.sin(np.arange(600) / 7)).astype(int)
"""A minute at 10 Hz."""
SPO2 = 88 + np.arange(60) % 7
BREATHS_S = np.cumsum(2 + np.arange(40) % 3)
VE = 20.5 + np.arange(40) % 5


def workbook(path, *sheets):
    """Write a workbook that has one sheet for each list of rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def cosmed(path, spell=lambda seconds: f"00:{seconds // 60:02}:{seconds % 60:02}"):
    """Write a COSMED test, with no heart rate. `spell` turns seconds into a cell."""
    rows = [
        ["t", "Rf", "VE", "HR", "RR", "SpO2"],
        ["hh:mm:ss", "b/min", "l/min", "bpm", "mS", "%"],
        [],
    ]
    rows += [[spell(int(t)), 20, ve, 0, 800, 95] for t, ve in zip(BREATHS_S, VE, strict=True)]
    details = [["ID code:", 7], ["Test time:", "10:42"], ["HR max (bpm):", 180], ["Age:", 61]]
    details += [[None, None]] * (len(rows) - len(details))
    return workbook(path, [left + right for left, right in zip(details, rows, strict=True)])


def cortex(path):
    """Write a Cortex test on a workbook's second sheet. The first breath has no heart rate."""
    rows = [["Patient"], ["Zeit", "10:42:00"], ["V'E", 120, 130], []]
    rows += [["t", "VT", "V'E (BTPS)", "HF"], ["hh:mm:ss.z", "l", "l/min", "1/min"]]
    for t, ve in zip(BREATHS_S, VE, strict=True):
        rows.append([f"00:{t // 60:02}:{t % 60:02},0", 1.1, ve, "-" if t == 2 else 90])
    return workbook(path, [["Summary"], [1, 2]], rows)


def wellue(path, spelling="%H:%M:%S %b %d %Y", header="Time,Oxygen Level,Pulse Rate,Motion"):
    """Write a Wellue CSV file, whose sixth row has the codes for "no reading"."""
    rows = [
        f"{START + datetime.timedelta(seconds=4 * n):{spelling}},{value},70,0"
        for n, value in enumerate(SPO2)
    ]
    rows[5] = rows[5].replace(f",{SPO2[5]},70,", ",255,65535,")
    path.write_text("\n".join([header, *rows, ""]))
    return path


def opensignals(path, lost=()):
    """Write an OpenSignals file of two devices, without the samples whose indices are `lost`."""

    def device(position, sensor):
        columns = {"column": ["nSeq", "I1", "A1"], "label": ["A1"], "sensor": [sensor]}
        clock = {"date": "2025-3-16", "time": "23:59:30.0", "sampling rate": 10}
        return {"position": position, **columns, **clock}

    header = json.dumps({"B": device(1, "RESPBIT"), "A": device(0, "EDABIT")})
    rows = [f"{n % 16}\t0\t7\t{n % 16}\t0\t{v}\t" for n, v in enumerate(BELT) if n not in lost]
    lines = ["# OpenSignals Text File Format", f"# {header}", "# EndOfHeader", *rows, ""]
    path.write_text("\n".join(lines))
    return path


def labchart(path, decimal=".", has_times=True):
    """Write a LabChart export of two blocks. The second starts 100 s after the first starts."""
    lines = []
    for block, values in enumerate(np.split(BELT, 2)):
        days = 45732 + (86_370 + 100 * block) / 86_400
        lines += ["Interval=\t100 ms", f"ExcelDateTime=\t{days:.16e}\tsome day", "DateFormat=\t"]
        lines += ["ChannelTitle=\tEMG\tChest", "Range=\t10.000 V\t2.000 mV"]
        for n, value in enumerate(values):
            note = "\t#* a comment" * (n % 50 == 0)
            lines.append(f"{n / 10}\t" * has_times + f"0.5\t{value}.0{note}")
    path.write_text("\r\n".join([*lines, ""]).replace(".", decimal), newline="")
    return path


def hexoskin(folder, **more_channels):
    folder.mkdir()
    channels = {
        "respiration_thoracic": (10, BELT + 32_300),  # across the end of the signed range
        "respiration_abdominal": (10, BELT + 20_000),
        "heart_rate": (1, np.full(60, 70)),
        "SPO2": (1, SPO2),
        "minute_ventilation": (1, SPO2),
    }
    for name, (rate_hz, values) in (channels | more_channels).items():
        with wave.open(str(folder / f"{name}.wav"), "wb") as file:
            file.setparams((1, 2, rate_hz, 0, "NONE", ""))
            file.writeframes(values.astype("<u2").tobytes())
    beats = "".join(f"{0.75 * n},{192 * bool(n)}\n" for n in range(70))
    (folder / "RR_interval.csv").write_text(f"time [s],RR_interval [s/256](/api/)\n{beats}")
    (folder / "info.json").write_text(json.dumps({"start": START.timestamp() * 256}))
    return folder


def zipped(path, folder, inside="record/"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(folder.iterdir()):
            archive.writestr(inside + file.name, file.read_bytes())
    return path


def resmed(folder):
    """Write a ResMed night. The mask is put on twice, and the oximeter only the first time."""
    folder.mkdir()
    for session, spo2 in enumerate((np.where(np.arange(60) == 5, -1, SPO2), np.full(60, -1))):
        start = START + datetime.timedelta(minutes=10 * session)
        files = {
            "BRP": {"Flow.40ms": BELT, "Press.40ms": BELT},
            "PLD": {"RespRate.2s": SPO2[:30], "MinVent.2s": SPO2[:30]},
            "SAD": {"Pulse.1s": spo2, "SpO2.1s": spo2},
        }
        for kind, signals in files.items():
            data = io.BytesIO()
            edfio.Edf(
                [
                    edfio.EdfSignal.from_digital(v.astype(np.int16), len(v) / 60, label=label)
                    for label, v in signals.items()
                ],
                recording=edfio.Recording(startdate=start.date(), additional=["SRN=1"]),
                starttime=start.time(),
            ).write(data)
            (folder / f"{session}_{kind}.edf").write_bytes(data.getvalue())
        events = edfio.Edf([], annotations=[edfio.EdfAnnotation(1, 10, "Central Apnea")])
        events.recording = edfio.Recording(additional=["SRN=1"])
        events.write(folder / f"{session}_EVE.edf")
        (folder / f"{session}_BRP.crc").write_bytes(bytes(range(8)))
    return folder
