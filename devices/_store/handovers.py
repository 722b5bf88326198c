"""Choose, for each role of a wearer, the samples of the stream that served it live."""

import math
from itertools import pairwise

import numpy as np

from devices._base import BELTS, FRESH_S, joined
from devices._store.database import LONGEST_S
from devices._store.fields import number
from devices._store.header import WearerDetails
from devices._store.tables import Tables
from devices.samples import Role, _Floats

_Samples = dict[int, tuple[_Floats, _Floats]]


class Handovers:
    def __init__(self, tables: Tables, wearer: WearerDetails, all_streams: set[int]) -> None:
        self._streams = wearer.streams
        self._sources: dict[Role, list[int]] = {}
        for stream, details in wearer.streams.items():
            for role in details.roles:
                if role not in self._sources or not (wearer.calibration and role in BELTS):
                    self._sources.setdefault(role, []).append(stream)
        self._turns = {role: [(0.0, streams[0])] for role, streams in self._sources.items()}
        self._valued_s: dict[tuple[Role, int], float] = {}

        rows = tables.rows(
            "SELECT stream, substr(role, 1, 20), from_s FROM handovers ORDER BY rowid"
        )
        self.are_damaged = tables.has_lost_handovers or not tables.is_numbered_through("handovers")
        for stream, role, from_s in rows:
            if stream in self._sources.get(role, ()) and (
                number(from_s, self._turns[role][-1][0], LONGEST_S) is not None
            ):
                self._turns[role].append((from_s, stream))
            elif stream in wearer.streams or stream not in all_streams:
                self.are_damaged = True

    def serve(self, role: Role, samples: _Samples) -> tuple[_Floats, _Floats]:
        """Return a role's times and values, from the next samples of every stream."""
        if self.are_damaged and len(self._sources[role]) > 1:
            return self._from_first_with_values(role, samples)
        parts = []
        for (from_s, stream), (to_s, _) in pairwise([*self._turns[role], (math.inf, 0)]):
            times_s, values = self._column(role, stream, samples)
            turn = slice(*np.searchsorted(times_s, [from_s, to_s]))
            parts.append((times_s[turn], values[turn]))
        return joined(parts)

    def _from_first_with_values(self, role: Role, samples: _Samples) -> tuple[_Floats, _Floats]:
        """Choose again by the live rule, where the record of the choices is lost."""
        parts, preferred = [], list[_Floats]()
        for stream in self._sources[role]:
            times_s, values = self._column(role, stream, samples)
            is_used = np.isfinite(values)
            valued_s = np.append(self._valued_s.get((role, stream), -math.inf), times_s[is_used])
            self._valued_s[role, stream] = valued_s[-1]
            for other_s in preferred:
                is_used &= times_s - other_s[other_s.searchsorted(times_s, "right") - 1] > FRESH_S
            preferred.append(valued_s)
            parts.append((times_s[is_used], values[is_used]))
        times_s, values = joined(parts)
        order = times_s.argsort(kind="stable")
        return times_s[order], values[order]

    def _column(self, role: Role, stream: int, samples: _Samples) -> tuple[_Floats, _Floats]:
        times_s, values = samples[stream]
        return times_s, values[:, self._streams[stream].roles.index(role)]
