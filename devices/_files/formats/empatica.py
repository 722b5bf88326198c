"""Read the beat intervals of Empatica's E4. The header of its IBI.csv holds the start."""

from dataclasses import replace
from datetime import UTC, datetime

from devices._files.reader import Reader
from devices._files.signal import Signal
from devices._files.source import Source
from devices._files.tables import Numbers, Rows, TableReader, Timing, to_number
from devices.samples import _Floats

_POSSIBLE_STARTS_S = (1e9, 4e9)


def open_source(source: Source) -> list[Reader]:
    """Open a table whose header is a Unix time and `IBI`."""
    layout = source.layout
    if not layout or [column.label for column in layout.columns if column.label][1:] != ["IBI"]:
        return []
    start_s = to_number(layout.columns[0].label) or 0
    if not _POSSIBLE_STARTS_S[0] < start_s < _POSSIBLE_STARTS_S[1]:
        return []
    columns = [Signal("time", "s"), Signal("IBI", "s")]
    reader = EmpaticaReader(replace(layout, columns=columns), source.options)
    reader.start = datetime.fromtimestamp(start_s, UTC)
    return [reader]


class EmpaticaReader(TableReader):
    """Reads the beats that an E4 was sure of. Those that it left out are gaps."""

    format = "Empatica"

    def _timing(self, first: Rows) -> Timing:
        return _FromStart()


class _FromStart(Timing):
    """Takes the first column as it is, however late its first time."""

    def times_s(self, rows: Rows) -> _Floats:
        return Numbers().read(rows.column(0)).values
