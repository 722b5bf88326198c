"""File readers, one module a format. Private to pbwatch.

Each reads its file in pieces, by plain reads: a mapped file would count against memory.
`tables` has what the formats that are text or workbooks share.
"""

from devices._files import roles
from devices._files.checks import usable_readers
from devices._files.encoding import detect_encoding
from devices._files.formats import open_readers
from devices._files.options import Options, reading_options
from devices._files.reader import Reader, explained
from devices._files.recording import Recording

__all__ = [
    "Options",
    "Reader",
    "Recording",
    "detect_encoding",
    "explained",
    "open_readers",
    "reading_options",
    "roles",
    "usable_readers",
]
