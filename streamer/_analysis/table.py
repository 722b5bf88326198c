"""A table of results, with its numbers already in words."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """A row of one cell is a heading. The first column and the `wordy` ones hold words."""

    title: str
    head: list[str]
    rows: list[list[str]]
    note: str = ""
    wordy: tuple[int, ...] = ()


def figure(value: float | None) -> str:
    """To three digits or so, whatever its size."""
    if value is None or math.isnan(value):
        return "--"
    if abs(value) >= 100:
        return f"{value:,.0f}"
    if 0 < abs(value) < 1e-4:
        return f"{value:.1e}"
    if 0 < abs(value) < 1:
        return f"{value:#.2g}"
    return f"{value:.3g}"


def p_value(p: float) -> str:
    if math.isnan(p):
        return "--"
    return "<0.001" if p < 0.001 else f"{p:.{3 if p < 0.1 else 2}f}"
