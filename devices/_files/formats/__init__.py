"""This package has one module for each format, and the table that lists them.

Each module has a function `open_source`. It returns the readers of a source that is in its format,
and an empty list for any other. A format is recognised by content, never by a file's name.
"""

from collections.abc import Callable

from devices._files.formats import (
    acq,
    acq_text,
    bids,
    carts,
    edf,
    empatica,
    fit,
    hexoskin,
    hrm,
    labchart,
    movesense,
    opensignals,
    plain_table,
    resmed,
    rr_list,
    vernier,
    vld,
    wellue,
    wfdb,
    zephyr,
)
from devices._files.reader import Reader
from devices._files.source import Source

__all__ = ["FORMATS"]

FORMATS: tuple[Callable[[Source], list[Reader]], ...] = (
    # These have a mark in their first bytes, or are folders. They come first, because a part of
    # one may look like text.
    wfdb.open_source,
    resmed.open_source,
    edf.open_source,
    fit.open_source,
    hexoskin.open_source,
    acq.open_source,
    vld.open_source,
    # These are text or workbooks that are laid out in their own way.
    opensignals.open_source,
    labchart.open_source,
    acq_text.open_source,
    hrm.open_source,
    bids.open_source,
    carts.open_source,
    # These are plain tables.
    empatica.open_source,
    movesense.open_source,
    vernier.open_source,
    wellue.open_source,
    zephyr.open_source,
    rr_list.open_source,
    plain_table.open_source,
)
"""The formats, in the order in which they are tried."""
