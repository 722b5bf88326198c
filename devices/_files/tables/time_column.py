"""Find the columns that hold a table's times, and give each row's time as one text."""

import re
from collections.abc import Sequence

import numpy as np

from devices._files import labels, roles
from devices._files.beats import unit_of_beat_times
from devices._files.signal import Signal
from devices._files.tables import dates
from devices._files.tables.cells import Numbers, is_missing, to_number
from devices._files.tables.sheet import Rows
from devices._files.tables.timestamps import is_time, is_unix_time
from devices.samples import Role, _Floats

_SAMPLED_CELLS = 50
_LEAST_RISING_SHARE = 0.9


class TimeColumn:
    """Gives the text of a column of times, with the date from another column if it has none."""

    sample: Rows
    """A few rows that have a time, from the start and the end of the first piece."""
    has_blanks: bool
    """Whether most rows have no time, as when only the first of each packet has one."""
    unread_date = ""
    """The first cell of a column of dates that the times need, if it cannot be read."""

    def __init__(self, signals: Sequence[Signal], place: int, first: Rows, has_unit: bool) -> None:
        self._place = place
        clocks = first.column(place)
        stamped = [at for at, is_blank in enumerate(self.are_blank(first)) if not is_blank]
        self.has_blanks = len(stamped) > 1 and bool(np.median(np.diff(stamped)) > 1)
        self.sample = first.only(stamped[:_SAMPLED_CELLS] + stamped[_SAMPLED_CELLS:][-5:] or [0])
        self._rewrite = None if has_unit else dates.clock_rewriter(clocks)
        self._date_place = None

        others = [
            at for at, each in enumerate(signals) if at != place and roles.could_be(Role.TIME, each)
        ]
        date_place = next((at for at in others if _are_dates(_days(self.sample, at))), None)
        cells = self.cells(self.sample)
        are_fractions = all(dates.clock_of_fraction(cell) != cell for cell in cells)
        if date_place is not None and are_fractions and not has_unit:
            self._rewrite = dates.clock_of_fraction
        moments = [*filter(None, map(dates.split_moment, self.cells(self.sample)))]
        if moments and not any(moment.day for moment in moments):
            self._date_place = date_place
            named = [at for at in others if "date" in labels.words(signals[at].label)]
            if named and date_place is None:
                self.unread_date = self.sample.column(named[0])[0].strip()[:40]

    def are_blank(self, rows: Rows) -> list[bool]:
        """Return for each row whether its time is left out."""
        return [*map(is_missing, rows.column(self._place))]

    def cells(self, rows: Rows) -> list[str]:
        """Return each row's time as one text."""
        clocks = rows.column(self._place)
        if self._rewrite:
            clocks = [*map(self._rewrite, clocks)]
        if self._date_place is None:
            return clocks
        pairs = zip(_days(rows, self._date_place), clocks, strict=True)
        return [f"{day} {clock}" for day, clock in pairs]


def find_unlabelled_times(
    signals: Sequence[Signal], chosen: dict[Role, int], first: Rows
) -> tuple[int, str] | None:
    """Return the index and the unit of a column that its cells show to hold the rows' times.

    It holds a clock, Unix times, or numbers whose steps are the table's RR intervals. The unit is
    empty where the cells show it.
    """
    for place in range(len(signals)):
        cells = first.column(place)
        if place in chosen.values() or not is_time(cells[len(cells) // 2]):
            continue
        times = _rough_times(cells)
        steps = np.diff(times)
        if len(times) < 3 or np.mean(steps >= 0) < _LEAST_RISING_SHARE or not (steps > 0).any():
            continue
        if dates.split_moment(middle := cells[len(cells) // 2]):
            return place, ""
        if Role.RR in chosen:
            intervals = Numbers().read(first.column(chosen[Role.RR])).values
            if unit := unit_of_beat_times(times, intervals):
                return place, unit
            if (steps == 1).all():
                continue  # it counts the beats
        if is_unix_time(to_number(middle) or 0):
            return place, ""
    return None


def side_by_side(signals: Sequence[Signal], first: Rows) -> list[range]:
    """Return the columns of each table, if several stand side by side with times of their own.

    Each begins with a column of times. Those have the same name, and differ in their cells.
    """
    starts: list[int] = []
    for place, signal in enumerate(signals):
        if not roles.could_be(Role.TIME, signal):
            continue
        if not starts or (
            place > starts[-1] + 1
            and _bare_name(signal) == _bare_name(signals[starts[0]])
            and not _are_same_times(first.column(place), first.column(starts[-1]))
        ):
            starts.append(place)
    edges = [0, *starts[1:], len(signals)]
    return [*map(range, edges, edges[1:])]


def _rough_times(cells: list[str]) -> _Floats:
    """Return each cell's number, or its seconds since midnight."""
    if not dates.split_moment(cells[len(cells) // 2]):
        return Numbers().read(cells).values
    return np.array([each.seconds if each else np.nan for each in map(dates.split_moment, cells)])


def _are_same_times(one: list[str], other: list[str]) -> bool:
    """Return whether two columns have the same times, to within a tenth of a row's step."""
    if one == other:
        return True
    times, others = _rough_times(one), _rough_times(other)
    steps = np.diff(times[np.isfinite(times)])
    return bool(len(steps)) and np.allclose(times, others, 0, np.median(steps) / 10, True)


def _bare_name(signal: Signal) -> str:
    """Return a label without its numbers, or the name of its set of data."""
    return re.sub(r"[\d\W_]", "", signal.label.rpartition(":")[2].lower())


def _are_dates(cells: list[str]) -> bool:
    return 2 * sum(bool(dates.possible_dates(cell)) for cell in cells) > len(cells)


def _days(rows: Rows, place: int) -> list[str]:
    """Return a column of dates, without the midnight that a workbook adds to each."""
    return [cell.removesuffix("T00:00:00") for cell in rows.column(place)]
