"""Write FIT files, as a sports watch does."""

import struct

import numpy as np
from fitdecode.utils import compute_crc

STAMP = 1_111_103_700  # 2025-03-16 23:55:00 UTC
_BASE_TYPES = {"B": 0x02, "h": 0x83, "H": 0x84, "I": 0x86}
_TIMESTAMP = {"timestamp": (253, "I", 1, 0)}
# Each message's number, and each field's number, type, scale and offset.
_PROFILE = {
    "file_id": (0, {"type": (0, "B", 1, 0)}),
    "record": (
        20,
        {
            "altitude": (2, "H", 5, 500),
            "heart_rate": (3, "B", 1, 0),
            "enhanced_altitude": (78, "I", 5, 500),
            "absolute_pressure": (91, "I", 1, 0),
            "respiration_rate": (99, "B", 1, 0),
            "enhanced_respiration_rate": (108, "H", 100, 0),
        },
    ),
    "activity": (34, {"local_timestamp": (5, "I", 1, 0)}),
    "monitoring": (55, {"timestamp_16": (26, "H", 1, 0), "heart_rate": (27, "B", 1, 0)}),
    "hrv": (78, {"time": (0, "H", 1, 0)}),
    "spo2_data": (269, {"reading_spo2": (0, "B", 1, 0), "mode": (2, "B", 1, 0)}),
    "beat_intervals": (290, {"time": (1, "H", 1, 0)}),
    "respiration_rate": (297, {"respiration_rate": (0, "h", 100, 0)}),
}


class Fit:
    """Collects messages. A value of None is written as invalid, and a list as an array."""

    def __init__(self, kind=4, order="<"):
        self.body, self._order, self._definitions = bytearray(), order, {}
        self.add("file_id", type=kind)

    def add(self, name, compressed=None, developer=b"", **values):
        number, fields = _PROFILE[name]
        layout, data = b"", b""
        for field, value in values.items():
            place, code, scale, offset = (fields | _TIMESTAMP)[field]
            invalid = 256 ** struct.calcsize(code) - 1
            raw = [
                invalid if each is None else round((each + offset) * scale)
                for each in (value if isinstance(value, list) else [value])
            ]
            packed = struct.pack(f"{self._order}{len(raw)}{code}", *raw)
            layout += bytes([place, len(packed), _BASE_TYPES[code]])
            data += packed
        local = 1 if name == "record" else 2
        definition = bytes([0x40 | local | (0x20 if developer else 0), 0, self._order == ">"])
        definition += struct.pack(f"{self._order}HB", number, len(values)) + layout
        if developer:
            definition += bytes([1, 0, len(developer), 0])
        if self._definitions.get(local) != definition:
            self._definitions[local] = definition
            self.body += definition
        header = local if compressed is None else 0x80 | local << 5 | compressed % 32
        self.body += bytes([header]) + data + developer
        return self

    def describe_developer_field(self, name):
        """Declare field 0 of app 0, as one byte with this name."""
        self.body += bytes([0x43, 0, 0, 207, 0, 1, 3, 1, 2, 3, 0])
        self.body += bytes([0x43, 0, 0, 206, 0, 4, 0, 1, 2, 1, 1, 2, 2, 1, 2, 3, len(name) + 1, 7])
        self.body += bytes([3, 0, 0, 2]) + name.encode() + b"\0"

    def beats(self, intervals_ms):
        for at in range(0, len(intervals_ms), 5):
            self.add("hrv", time=[*intervals_ms[at : at + 5], *[None] * 4][:5])
        return self

    def __bytes__(self):
        data = struct.pack("<BBHI4sH", 14, 0x20, 2100, len(self.body), b".FIT", 0) + self.body
        return data + struct.pack("<H", compute_crc(data))

    def write(self, path):
        path.write_bytes(bytes(self))
        return path


def activity(record_times_s, beats_s=(), intervals_ms=(), fields=lambda _: {"heart_rate": 70}):
    """Return a file with a record at each time, and each interval before the next record."""
    fit, done = Fit(), 0
    for time_s in record_times_s:
        due = int(np.searchsorted(beats_s, time_s))
        fit.beats(list(intervals_ms[done:due]))
        fit.add("record", timestamp=STAMP + int(time_s), **fields(time_s))
        done = due
    return fit.beats(list(intervals_ms[done:]))


def climb(seconds, m_per_h=900, has_beats=True, step_s=1):
    """Return an ascent from 3,900 m, with a pulse of about 130 and about 30 breaths a minute."""
    random = np.random.default_rng(0)
    count = 3 * seconds
    wander = np.convolve(random.normal(0, 1, count), np.ones(60) / 60**0.5, "same")
    intervals_ms = np.round(60_000 / 130 + 8 * wander + random.normal(0, 3, count))
    beats_s = np.cumsum(intervals_ms) / 1000
    inside = (beats_s < seconds - 1) & has_beats

    def fields(time_s):
        return {
            "heart_rate": 60_000 / np.interp(time_s, beats_s, intervals_ms),
            "enhanced_respiration_rate": 30 + wander[-1 - time_s],
            "enhanced_altitude": 3900 + m_per_h * time_s / 3600,
        }

    return activity(range(0, seconds, step_s), beats_s[inside], intervals_ms[inside], fields)
