"""Write and read pbwatch's own recording, the .pbw file, even one that is damaged.

`NightWriter` writes a file, `Night` opens one, and `StoredRecording` plays one wearer of it.
docs/reference/recording.md describes the format. The functions of `private` make any file of
health data.
"""

from devices._store.codec import TIME_DECIMALS
from devices._store.database import is_recording, is_taken
from devices._store.night import Night
from devices._store.night_details import night_details_to_store
from devices._store.private import create_private_file, make_private_folder, private_draft
from devices._store.recording import StoredRecording
from devices._store.spans import Span
from devices._store.totals import stream_totals
from devices._store.wearer_details import wearer_details_to_store
from devices._store.writer import (
    DroppedRow,
    EndRow,
    EventRow,
    GapRow,
    HandoverRow,
    NightWriter,
    Row,
    SampleRow,
    sample_rows,
)

__all__ = [
    "TIME_DECIMALS",
    "DroppedRow",
    "EndRow",
    "EventRow",
    "GapRow",
    "HandoverRow",
    "Night",
    "NightWriter",
    "Row",
    "SampleRow",
    "Span",
    "StoredRecording",
    "create_private_file",
    "is_recording",
    "is_taken",
    "make_private_folder",
    "night_details_to_store",
    "private_draft",
    "sample_rows",
    "stream_totals",
    "wearer_details_to_store",
]
