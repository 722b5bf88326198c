"""Read a sports watch's FIT file: its beats, pulse, breathing rate, SpO2, altitude and pressure."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta, timezone
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from devices._base import MONITORED
from devices._files.content import Content
from devices._files.formats.fit_messages import MARK, MARK_AT, Message, read_messages
from devices._files.formats.fit_timing import BeatTimer, Clock
from devices._files.options import Options
from devices._files.reader import NoSamplesError, Piece, Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices.samples import Role, _Floats

_SIGNALS = (
    Signal("hrv", "ms", alias=Role.RR),
    Signal("beat_intervals", "ms", alias=Role.RR),
    Signal("heart_rate", "bpm", alias=Role.HR),
    Signal("respiration_rate", "/min", alias=Role.BREATHING_RATE),
    Signal("spo2", "%", alias=Role.SPO2),
    Signal("altitude", "m", alias=Role.ALTITUDE),
    Signal("absolute_pressure", "Pa", alias=Role.PRESSURE),
)
_READINGS = {
    "record": {
        "heart_rate": "heart_rate",
        "enhanced_respiration_rate": "respiration_rate",
        "respiration_rate": "respiration_rate",
        "enhanced_altitude": "altitude",
        "altitude": "altitude",
        "absolute_pressure": "absolute_pressure",
    },
    "monitoring": {"heart_rate": "heart_rate"},
    "respiration_rate": {"respiration_rate": "respiration_rate"},
    "spo2_data": {"reading_spo2": "spo2"},
}
"""For each message, the label of the signal that each field gives. The better field is first."""
_MS_PER_UNIT = {"hrv": 1000, "beat_intervals": 1}
"""The messages that hold beat intervals. Each is a signal of the same name."""
_MESSAGES = {*_READINGS, *_MS_PER_UNIT, "file_id", "activity", "monitoring_info"}
_PLANS = ("course", "segment")  # these have records too, which nobody has measured

_PIECE_S = 300.0
_LATEST_WRITTEN_S = 3600.0  # how long after its time a watch may write a reading
_MOST_KEPT_SAMPLES = 1 << 20  # 16 MB, or about two days
# Decoding is slow, so a gzip has a lower limit here than for text.
_HIGHEST_COMPRESSION_RATIO, _SMALL_UNPACKED_BYTES = 20, 1 << 18
_LIST_TOLERANCE_S = 10.0  # between the length of a list of intervals and that of the records
_LIST_TOLERANCE = 0.03  # of a longer recording
_SHORTEST_PAUSE_S = 20.0  # "smart recording" leaves less between records
_MOST_PAUSES = 1000
_ZONE_STEP_S, _LARGEST_ZONE_S = 900, 14 * 3600


def open_source(source: Source) -> list[Reader]:
    """Open a file that has FIT's mark in its header."""
    content = source.content
    if not content or content.head[MARK_AT] != MARK or content.head[0] not in (12, 14):
        return []
    return [FitReader(content, source.options)]


class _Part(NamedTuple):
    """The samples of each signal before `end_s`, by label. Times count from FIT's epoch."""

    samples: dict[str, tuple[_Floats, _Floats]]
    end_s: float


class FitReader(Reader):
    """Reads a FIT file, in which a signal may first appear anywhere.

    So opening it decodes all of it. That is slow, and the samples are kept unless they are many.
    """

    format = "FIT"
    content: Content

    def __init__(self, content: Content, options: Options) -> None:
        super().__init__(content.path, options)
        self.content = content
        largest_bytes = _HIGHEST_COMPRESSION_RATIO * self.path.stat().st_size
        if content.size > max(largest_bytes, _SMALL_UNPACKED_BYTES):
            raise self.error(
                f"it unpacks to more than the limit of {_HIGHEST_COMPRESSION_RATIO} times its size "
                "for FIT. If it is a real recording, unpack it first."
            )
        decoder = _Decoder(self)
        self._kept: list[_Part] | None = []
        for part in decoder.parts(content):
            if self._kept is not None and decoder.counts.total() <= _MOST_KEPT_SAMPLES:
                self._kept.append(part)
            else:
                self._kept = None

        if decoder.first_s < decoder.end_s:
            self._first_s, self.duration_s = decoder.first_s, decoder.end_s - decoder.first_s
            start = decoder.clock.date(self._first_s)
            self.start = start.astimezone(decoder.zone) if start and decoder.zone else start
        else:  # it has no timestamps, so it holds at most a list of intervals
            self._first_s = 0.0
            self.duration_s = sum(decoder.beat_timers["hrv"].untimed_ms) // 1000 + 1
            self._kept = [_Part({}, self.duration_s)]
        self._listed_beats = self._time_listed_beats(decoder)
        self.signals = [
            Signal(each.label, each.unit, decoder.rate_hz(each.label), each.alias)
            for each in _SIGNALS
            if decoder.counts[each.label] or each.label in self._listed_beats
        ]
        if not self.signals:
            raise NoSamplesError(
                f"{self.path}: this FIT file holds no pulse, beats, breathing rate, SpO2 or "
                "altitude. Give the file of a recorded activity."
            )
        self.choose()
        if not self.chosen.keys() & MONITORED:
            self.warn("it has no pulse, beats or SpO2, so it is of use only beside another file")

    def pieces(self) -> Iterator[Piece]:
        labels = {role: signal.label for role, signal in self.used.items()}
        parts = _Decoder(self).parts(self.content) if self._kept is None else self._kept
        start_s = 0.0
        for part in parts:
            end_s = part.end_s - self._first_s
            samples = {}
            for role, label in labels.items():
                if label in self._listed_beats:
                    times_s, values = self._listed_beats[label]
                    inside = slice(*times_s.searchsorted([start_s, end_s]))
                    samples[role] = times_s[inside], values[inside]
                else:
                    times_s, values = part.samples[label]
                    samples[role] = times_s - self._first_s, values
            yield Piece(samples, end_s)
            start_s = end_s

    def _time_listed_beats(self, decoder: "_Decoder") -> dict[str, tuple[_Floats, _Floats]]:
        """Time the intervals that are listed apart from the records, if they fill their time.

        That is either the whole recording, or the recording without the pauses of its timer.
        """
        listed = {}
        tolerance_s = max(_LIST_TOLERANCE_S, _LIST_TOLERANCE * self.duration_s)
        paused_s = sum(length_s for _, length_s in decoder.pauses)
        for label, timer in decoder.beat_timers.items():
            intervals_ms = np.array(timer.untimed_ms)
            length_s = intervals_ms.sum() / 1000
            if length_s <= _LIST_TOLERANCE_S:
                continue
            missing_s = self.duration_s - length_s
            has_pauses = abs(missing_s - paused_s) < abs(missing_s)
            error_s = abs(missing_s - paused_s if has_pauses else missing_s)
            if not decoder.counts[label] and error_s <= tolerance_s:
                times_s = np.cumsum(intervals_ms) / 1000
                for start_s, pause_s in decoder.pauses if has_pauses else ():
                    times_s[times_s > start_s - self._first_s] += pause_s
                listed[label] = times_s, intervals_ms
                if error_s > _LIST_TOLERANCE_S:
                    self.warn(f"the times of its beats may be off by up to {error_s:.0f} s")
            else:
                self.warn(
                    f"{length_s:,.0f} s of beat intervals are left out. They do not lie among its "
                    f"{self.duration_s:,.0f} s of records, so their times and gaps are not known"
                )
        return listed


class _Decoder:
    """Makes one pass over a file, and notes what the file has."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self.clock = Clock(reader.warn)
        self.beat_timers = {label: BeatTimer() for label in _MS_PER_UNIT}
        self.counts: Counter[str] = Counter()
        """The number of samples of each signal."""
        self.first_s, self.end_s = math.inf, -math.inf
        self.zone: timezone | None = None
        self.pauses: list[tuple[float, float]] = []
        """The start and the length of each stretch with no records."""
        self._record_s = math.inf
        self._one_second_steps: Counter[str] = Counter()
        self._waiting: dict[str, list[tuple[float, float]]] = {each.label: [] for each in _SIGNALS}
        self._last_s = dict.fromkeys(self._waiting, -math.inf)
        self._given_s = -math.inf
        self._stamp = 0

    def parts(self, content: Content) -> Iterator[_Part]:
        """Yield the file's samples in order."""
        for message in read_messages(content, _MESSAGES, self._reader.warn):
            self._take(message)
            settled_s = self.clock.latest_s - _LATEST_WRITTEN_S
            if settled_s > max(self._given_s, self.first_s) + _PIECE_S:
                self._reader.check_span(settled_s - self.first_s)
                yield self._part(settled_s)
        for label, timer in self.beat_timers.items():
            for beat in timer.finish():
                self._add(label, *beat)
        yield self._part(max(self.end_s, self._given_s))

    def rate_hz(self, label: str) -> float | None:
        """Return 1 for readings that mostly come each second. "Smart recording" has no rate."""
        is_even = 2 * self._one_second_steps[label] > self.counts[label]
        return 1.0 if is_even and label not in _MS_PER_UNIT else None

    def _take(self, message: Message) -> None:
        name, fields = message
        if name == "file_id" and fields.get("type") in _PLANS:
            raise self._reader.error(
                f"this FIT file is a {fields['type']} to follow. Give that of a recorded activity."
            )
        stamp = self._timestamp(fields)
        if stamp is not None and _is_stamp(local := fields.get("local_timestamp")):
            offset_s = _ZONE_STEP_S * round((local - stamp) / _ZONE_STEP_S)
            if abs(offset_s) <= _LARGEST_ZONE_S:
                self.zone = timezone(timedelta(seconds=offset_s))
        if stamp is not None and (name in _READINGS or name in _MS_PER_UNIT):
            self._take_timed(message, stamp)
        if name in _MS_PER_UNIT:
            times = fields.get("time")
            self.beat_timers[name].waiting_ms.extend(
                round(each * _MS_PER_UNIT[name], 3)
                for each in (times if isinstance(times, tuple) else [times])
                if _is_number(each) and each > 0
            )

    def _timestamp(self, fields: dict[str, Any]) -> int | None:
        """Return a message's timestamp. All-day monitoring writes only the low 16 bits of most."""
        if _is_stamp(fields.get("timestamp")):
            self._stamp = fields["timestamp"]
        elif self._stamp and _is_stamp(fields.get("timestamp_16")):
            self._stamp += round(math.remainder(fields["timestamp_16"] - self._stamp, 1 << 16))
        else:
            return None
        return self._stamp

    def _take_timed(self, message: Message, stamp: int) -> None:
        name, fields = message
        time_s = self.clock.time_s(stamp, is_record=name == "record")
        if time_s is None:
            self._warn_of_order()
            return
        if name == "record":
            if time_s - self._record_s > _SHORTEST_PAUSE_S and len(self.pauses) < _MOST_PAUSES:
                self.pauses.append((self._record_s, time_s - self._record_s - 1))
            self._record_s = time_s
        if name in ("record", "beat_intervals"):
            self._cover(time_s)
            timed = "hrv" if name == "record" else name
            for beat in self.beat_timers[timed].advance(time_s):
                self._add(timed, *beat)
        if fields.get("mode") == "off_wrist":
            return
        for field, label in _READINGS.get(name, {}).items():
            value = fields.get(field)
            # Zero and negative values are codes, such as "off the wrist".
            if _is_number(value) and (value > 0 or label == "altitude"):
                self._add(label, time_s, value)

    def _add(self, label: str, time_s: float, value: float) -> None:
        """Keep a sample, unless its signal has one at that time or later."""
        step_s = time_s - self._last_s[label]
        if step_s < 0 or time_s < self._given_s:
            self._warn_of_order()
        elif step_s > 0:
            self._waiting[label].append((time_s, value))
            self._last_s[label] = time_s
            self.counts[label] += 1
            self._one_second_steps[label] += step_s == 1
            self._cover(time_s)

    def _cover(self, time_s: float) -> None:
        """Extend the recording to hold this time, unless its start has been given out."""
        if time_s >= self._given_s:
            self.first_s = min(self.first_s, time_s)
            self.end_s = max(self.end_s, math.floor(time_s) + 1)

    def _warn_of_order(self) -> None:
        self._reader.warn("some of its samples are out of order in time, and are left out")

    def _part(self, end_s: float) -> _Part:
        """Remove and return the samples before `end_s`."""
        samples = {}
        for label, waiting in self._waiting.items():
            count = bisect_left(waiting, (end_s,))
            times_s, values = np.array(waiting[:count], np.float64).reshape(-1, 2).T.copy()
            samples[label] = times_s, values
            del waiting[:count]
        self._given_s = end_s
        return _Part(samples, end_s)


def _is_number(value: object) -> TypeGuard[float]:
    """Say whether a field is one number. In a damaged file it may be of any type."""
    return isinstance(value, int | float) and abs(value) < 1 << 32


def _is_stamp(value: object) -> TypeGuard[int]:
    return isinstance(value, int) and 0 <= value < 1 << 32
