"""Draw the team's table, with a row for each wearer."""

import math
from collections.abc import Callable, Sequence

from rich.cells import cell_len
from rich.text import Text

from streamer._messages import Subject
from streamer._text import number
from streamer._view import equipment
from streamer._view.headline import headline
from streamer._view.layout import beside, fit, shorten, shown

_LEAST_NAME_WIDTH = 7
_MOST_NAME_WIDTH = 20
_COLUMN_WIDTH = 39
_COLUMN_GAP = 2
_FULL_WIDTH = 70  # a narrower column gets brief rows


class TeamTable:
    """Fits a team to the screen. A long team goes into columns, and then onto pages."""

    def __init__(
        self, wearers: Sequence[Subject], selected: Subject, width: int, height: int
    ) -> None:
        self._wearers = wearers
        self._selected = selected
        self._is_live = any(wearer.status for wearer in wearers)
        fitting = max(1, (width + _COLUMN_GAP) // (_COLUMN_WIDTH + _COLUMN_GAP))
        self._columns = min(fitting, math.ceil(len(wearers) / max(1, height - 1)))
        self._width = (width + _COLUMN_GAP) // self._columns - _COLUMN_GAP
        self.rows = math.ceil(len(wearers) / self._columns)
        """The number of wearers in one column."""
        if self.rows >= height:
            self.rows = max(1, height - 2)
        longest = max(cell_len(shown(wearer.subject)) for wearer in wearers)
        self._name_width = min(max(longest, _LEAST_NAME_WIDTH), _MOST_NAME_WIDTH)

    def lines(self, night: Callable[[Subject, int], Text]) -> list[Text]:
        """Return the selected wearer's page. `night` draws a night strip of a given width."""
        on_page = self.rows * self._columns
        first = self._wearers.index(self._selected) // on_page * on_page
        on_screen = self._wearers[first : first + on_page]
        lines: list[Text] = []
        for column in range(math.ceil(len(on_screen) / self.rows)):
            wearers = on_screen[column * self.rows :][: self.rows]
            block = (
                self._full(wearers, night) if self._width >= _FULL_WIDTH else self._brief(wearers)
            )
            left_width = column * (self._width + _COLUMN_GAP) - _COLUMN_GAP
            lines = beside(lines, block, left_width) if column else block
        if first:
            lines.append(Text(f"{first} more pressing are on the pages before", "bold"))
        elif hidden := len(self._wearers) - len(on_screen):
            lines.append(Text(f"and {hidden} more, none of them more pressing", "dim"))
        return lines

    def _full(
        self, wearers: Sequence[Subject], night: Callable[[Subject, int], Text]
    ) -> list[Text]:
        """Return a heading and wide rows, which end in the night strip."""
        heading = f" {'Wearer':<{self._name_width}} {'State':<20} Cycle Breaths Pulse SpO2 "
        heading += "Kit   " if self._is_live else " "
        lines = [Text(heading + "So far", "bold")]
        for wearer in wearers:
            vitals = wearer.vitals
            row = Text.assemble(
                self._name(wearer, self._name_width),
                fit(headline(wearer, vitals.cycle_s).badge(is_in_table=True), 20),
                f" {number(vitals.cycle_s, 0, ' s'):>5} {number(vitals.breaths_per_min):>7}",
                f" {number(vitals.hr_bpm):>5} {number(vitals.spo2):>4} ",
                equipment.in_brief(None if wearer.staleness else wearer.status),
            )
            lines.append(fit(row, len(heading)) + night(wearer, self._width - len(heading)))
        return lines

    def _brief(self, wearers: Sequence[Subject]) -> list[Text]:
        """Return a heading and rows that fit a narrow column."""
        columns = f" {'State':<9} Br  HR  O2 "
        if self._is_live:
            columns += "Kit "
        name_width = min(self._name_width, self._width - len(columns) - 1)
        lines = [Text(f" {'Wearer':<{name_width}}{columns}", "bold")]
        for wearer in wearers:
            vitals = wearer.vitals
            row = Text.assemble(
                self._name(wearer, name_width),
                fit(headline(wearer, vitals.cycle_s).badge(is_brief=True), 9),
                f" {number(vitals.breaths_per_min):>2} {number(vitals.hr_bpm):>3}",
                f" {number(vitals.spo2):>3} ",
                equipment.in_brief(None if wearer.staleness else wearer.status),
            )
            lines.append(row)
        return lines

    def _name(self, wearer: Subject, width: int) -> Text:
        name = shorten(wearer.subject, width)
        if wearer is self._selected:
            return Text.assemble(">", fit(Text(name, "bold underline"), width), " ")
        return Text.assemble(" ", fit(Text(name), width), " ")
