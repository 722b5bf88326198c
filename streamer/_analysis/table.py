"""A table of results for people to read, and the formats of its numbers."""

import math
from dataclasses import dataclass

NO_VALUE = "--"
"""The cell of a value that is missing."""


@dataclass(frozen=True)
class Table:
    """A table whose cells are already text. The terminal and the report both show it."""

    title: str
    header: list[str]
    rows: list[list[str]]
    """A row that has only one cell is a subheading."""
    note: str = ""
    text_columns: tuple[int, ...] = ()
    """The columns, besides the first, that hold words and not numbers."""


def format_value(value: float | None) -> str:
    """Format a number of any size to two or three significant digits, or to a whole number."""
    if value is None or math.isnan(value):
        return NO_VALUE
    if abs(value) >= 100:
        return f"{value:,.0f}"
    if 0 < abs(value) < 1e-4:
        return f"{value:.1e}"
    if 0 < abs(value) < 1:
        return f"{value:#.2g}"
    return f"{value:.3g}"


def format_p(p: float) -> str:
    if math.isnan(p):
        return NO_VALUE
    if p < 0.001:
        return "<0.001"
    return f"{p:.3f}" if p < 0.1 else f"{p:.2f}"
