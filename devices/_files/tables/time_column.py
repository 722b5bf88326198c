"""Give each row's time as one text, from a column of times and any column of dates."""

from collections.abc import Sequence

import numpy as np

from devices._files import labels, roles
from devices._files.signal import Signal
from devices._files.tables import dates
from devices._files.tables.cells import is_missing
from devices._files.tables.sheet import Rows
from devices.samples import Role

_SAMPLED_CELLS = 50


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


def _are_dates(cells: list[str]) -> bool:
    return 2 * sum(bool(dates.possible_dates(cell)) for cell in cells) > len(cells)


def _days(rows: Rows, place: int) -> list[str]:
    """Return a column of dates, without the midnight that a workbook adds to each."""
    return [cell.removesuffix("T00:00:00") for cell in rows.column(place)]
