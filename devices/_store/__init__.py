"""pbwatch's own recording, .pbw. docs/reference/recording.md describes the format.

Others import `night` to read one, `database` and `codec` to write one, and `private` for any file
of health data. `night` asks `tables`, which turns to `salvage` and `pages` if the file is damaged.
"""

from devices._store import codec, database
from devices._store.codec import TIME_DECIMALS
from devices._store.database import Statement, is_recording, is_taken
from devices._store.header import name_in_events
from devices._store.night import Night, StoredRecording
from devices._store.private import create_private_file, make_private_folder, private_draft
from devices._store.wording import Span

__all__ = [
    "TIME_DECIMALS",
    "Night",
    "Span",
    "Statement",
    "StoredRecording",
    "codec",
    "create_private_file",
    "database",
    "is_recording",
    "is_taken",
    "make_private_folder",
    "name_in_events",
    "private_draft",
]
