"""The limits on a file's size, which bound memory and time. docs/reference/files.md lists them."""

MOST_CHANNELS = 2048
HIGHEST_RATE_HZ = 100_000.0
LONGEST_LINE = 1 << 16  # characters
LONGEST_BREAK_S = 48 * 3600.0  # a longer jump in a file's times is a wrong timestamp
LONGEST_SPAN_S = 15 * 86_400.0
LARGEST_RECORD_BYTES = 64 << 20
"""The largest EDF record or WFDB frame. Each of those is read whole."""
MOST_FILES = 10_000
"""The most files in a folder or a zip, and the most segments in a WFDB record."""
LARGEST_ZIP_BYTES = 16 << 30
LARGEST_WORKBOOK_BYTES = 512 << 20
HIGHEST_COMPRESSION_RATIO = 100
"""How many times larger than itself a compressed file may unpack. Real ones reach about 20."""
_SMALL_UNPACKED_BYTES = 16 << 20
"""Up to this size, any compression ratio is allowed."""


def largest_unpacked_bytes(packed_bytes: int, most_bytes: int = LARGEST_ZIP_BYTES) -> int:
    """Return the size to which this many compressed bytes may unpack."""
    return min(most_bytes, max(_SMALL_UNPACKED_BYTES, HIGHEST_COMPRESSION_RATIO * packed_bytes))
