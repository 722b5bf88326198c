"""This package reads other programs' files.

1. `opening` shows each file, as a `Source`, to the `formats`, until one gives a `Reader` for it.
   The formats that are text or workbooks build on `tables`.
2. `roles` chooses the channels by their `labels`, and `selection` corrects that by their values.
3. `physiology` checks that the times are possible, and `checks` that there is a signal to judge.
4. `recording` joins the readers into one `Recording`.

Files are read in pieces, by plain reads, because a mapped file would count against memory.
"""

from devices._files import labels, roles
from devices._files.checks import usable_readers
from devices._files.encoding import detect_encoding
from devices._files.opening import open_readers
from devices._files.options import Options, reading_options
from devices._files.reader import Reader, explained
from devices._files.recording import Recording

__all__ = [
    "Options",
    "Reader",
    "Recording",
    "detect_encoding",
    "explained",
    "labels",
    "open_readers",
    "reading_options",
    "roles",
    "usable_readers",
]
