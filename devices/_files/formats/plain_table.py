"""Read any table of numbers that no other format has recognised."""

from devices._files.reader import Reader
from devices._files.source import Source
from devices._files.tables import TableReader


def open_source(source: Source) -> list[Reader]:
    """Open a sheet that has rows of numbers."""
    return [TableReader(source.layout, source.options)] if source.layout else []
