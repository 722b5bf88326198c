"""Draw plots with characters."""

from dataclasses import dataclass

import numpy as np

from dsp._base import Floats

# The bit of each dot in a Braille cell, by row and column.
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_BRAILLE = 0x2800


@dataclass(frozen=True)
class Glyphs:
    """The characters that a terminal can show."""

    braille: bool
    levels: str
    """The characters of a bar, from empty to full."""
    rule: str
    done: str
    """The filled part of the progress bar."""
    pb: str
    no_pb: str
    unknown: str = "?"


UNICODE = Glyphs(braille=True, levels=" ▁▂▃▄▅▆▇█", rule="─", done="━", pb="▆", no_pb="▁")
ASCII = Glyphs(braille=False, levels=" .:|", rule="-", done="=", pb="#", no_pb="_")


def line_plot(
    values: Floats, limits: tuple[float, float], width: int, height: int, glyphs: Glyphs
) -> list[str]:
    """Return the rows of a line plot of `values` between `limits`.

    Each column spans the whole range of its samples, so a fast signal shows as its envelope.
    """
    columns, rows = 2 * width, 4 * height
    if len(values) < 2 * columns:
        places = np.linspace(0, len(values) - 1, 2 * columns)
        values = np.interp(places, np.arange(len(values)), values)
    low, high = limits
    depths = np.clip((high - values) / (high - low), 0, 1) * (rows - 1)
    starts = np.linspace(0, len(values), columns, endpoint=False).astype(int)
    before = depths[np.maximum(starts - 1, 0)]  # joins each column to the last
    top = np.fmin(np.fmin.reduceat(depths, starts), before).round()
    bottom = np.fmax(np.fmax.reduceat(depths, starts), before).round()
    row = np.arange(rows)[:, None]
    dots = ((row >= top) & (row <= bottom)).reshape(height, 4, width, 2)
    cells = (dots * _DOTS[:, None, :]).sum(axis=(1, 3)).tolist()
    return ["".join(_cell(bits, glyphs) for bits in line) for line in cells]


def bar_plot(shares: Floats, height: int, glyphs: Glyphs) -> list[str]:
    """Return the rows of a plot with one bar for each share, which is from 0 to 1."""
    steps = len(glyphs.levels) - 1
    heights = np.round(shares * height * steps).astype(int)
    return [
        "".join(glyphs.levels[level] for level in np.clip(heights - row * steps, 0, steps))
        for row in reversed(range(height))
    ]


def axis(labels: dict[float, str], width: int) -> str:
    """Return a line with each label centred at its share of the width, if it touches no other."""
    line = ""
    for share, label in sorted(labels.items()):
        column = min(max(0, round(share * width - len(label) / 2)), width - len(label))
        if column > len(line) or not line:
            line = line.ljust(column) + label
    return line.ljust(width)


def _cell(bits: int, glyphs: Glyphs) -> str:
    """Return the Braille character with these dots, or the nearest ASCII one."""
    if not bits:
        return " "
    if glyphs.braille:
        return chr(_BRAILLE + bits)
    upper, lower = bits & int(_DOTS[:2].sum()), bits & int(_DOTS[2:].sum())
    if upper and lower:
        return "|"
    return "'" if upper else "."
