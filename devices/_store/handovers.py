"""Choose, for each role of a wearer, the samples of the stream that supplied it live.

Two devices may give the same role, such as SpO2. The file holds the samples of both, and a
handover for each time that the live monitor changed from one to the other.
"""

import math
from typing import NamedTuple

import numpy as np

from devices._base import BELTS, FRESH_S, joined
from devices._store.database import LONGEST_S
from devices._store.fields import number_within
from devices._store.tables import Tables
from devices._store.wearer_details import WearerDetails
from devices.samples import Role, _Floats

_Samples = dict[int, tuple[_Floats, _Floats]]
"""The times and the values of each stream, by its id."""


class _Handover(NamedTuple):
    """Says that a stream supplies a role from `from_s` until the role's next handover."""

    from_s: float
    stream: int


class Handovers:
    """Knows which stream supplied each role of one wearer, at each time."""

    def __init__(self, tables: Tables, wearer: WearerDetails, all_streams: set[int]) -> None:
        self._streams = wearer.streams
        self._sources = _sources_by_role(wearer)
        self._handovers = {
            role: [_Handover(0.0, streams[0])] for role, streams in self._sources.items()
        }
        self._last_value_s: dict[tuple[Role, int], float] = {}

        rows = tables.rows(
            "SELECT stream, substr(role, 1, 20), from_s FROM handovers ORDER BY rowid"
        )
        self.are_damaged = tables.has_lost_handovers or not tables.has_every_row("handovers")
        for stream, role, from_s in rows:
            if self._is_possible(stream, role, from_s):
                self._handovers[role].append(_Handover(from_s, stream))
                continue
            is_another_wearers = stream in all_streams and stream not in wearer.streams
            if not is_another_wearers:
                self.are_damaged = True

    def samples_of(self, role: Role, samples: _Samples) -> tuple[_Floats, _Floats]:
        """Return a role's times and values, given the next samples of every stream."""
        if self.are_damaged and len(self._sources[role]) > 1:
            return self._from_first_with_values(role, samples)
        handovers = self._handovers[role]
        ends_s = [handover.from_s for handover in handovers[1:]] + [math.inf]
        parts = []
        for handover, end_s in zip(handovers, ends_s, strict=True):
            times_s, values = self._column(role, handover.stream, samples)
            supplied = slice(*np.searchsorted(times_s, [handover.from_s, end_s]))
            parts.append((times_s[supplied], values[supplied]))
        return joined(parts)

    def _is_possible(self, stream: int, role: Role, from_s: object) -> bool:
        """Tell whether a stored handover names a source of its role, and follows the last one."""
        if stream not in self._sources.get(role, ()):
            return False
        return number_within(from_s, self._handovers[role][-1].from_s, LONGEST_S) is not None

    def _from_first_with_values(self, role: Role, samples: _Samples) -> tuple[_Floats, _Floats]:
        """Choose a role's samples without the handovers, by the rule of the live monitor.

        A sample is used unless a preferred stream had a value in the `FRESH_S` before it.
        """
        parts = []
        preferred: list[_Floats] = []  # for each earlier stream, the times at which it had values
        for stream in self._sources[role]:
            times_s, values = self._column(role, stream, samples)
            is_used = np.isfinite(values)
            last_value_s = self._last_value_s.get((role, stream), -math.inf)
            value_times_s = np.append(last_value_s, times_s[is_used])
            self._last_value_s[role, stream] = value_times_s[-1]
            for other_s in preferred:
                latest_other_s = other_s[other_s.searchsorted(times_s, "right") - 1]
                is_used &= times_s - latest_other_s > FRESH_S
            preferred.append(value_times_s)
            parts.append((times_s[is_used], values[is_used]))
        times_s, values = joined(parts)
        order = times_s.argsort(kind="stable")
        return times_s[order], values[order]

    def _column(self, role: Role, stream: int, samples: _Samples) -> tuple[_Floats, _Floats]:
        times_s, values = samples[stream]
        return times_s, values[:, self._streams[stream].roles.index(role)]


def _sources_by_role(wearer: WearerDetails) -> dict[Role, list[int]]:
    """List the streams that may supply each role, the preferred one first.

    A calibration fits one pair of belts, so a calibrated belt comes only from its first stream.
    """
    sources: dict[Role, list[int]] = {}
    for stream, details in wearer.streams.items():
        for role in details.roles:
            is_calibrated = wearer.calibration and role in BELTS
            if role not in sources or not is_calibrated:
                sources.setdefault(role, []).append(stream)
    return sources
