"""How much a file may ask of pbwatch. docs/reference/files.md lists these."""

MOST_CHANNELS = 2048
HIGHEST_RATE_HZ = 100_000.0
LONGEST_LINE = 1 << 16
LONGEST_BREAK_S = 48 * 3600.0  # a longer jump in a file's times is a wrong timestamp
LONGEST_SPAN_S = 15 * 86_400.0
LARGEST_RECORD_BYTES = 64 << 20
"""Of EDF and WFDB, whose records and frames are read whole."""
MOST_FILES = 10_000
"""In a folder, a zip or a WFDB record."""
LARGEST_ZIP_BYTES = 16 << 30
LARGEST_WORKBOOK_BYTES = 512 << 20
MOST_PACKED = 100
"""How many times larger than itself a large workbook may unpack. Real ones reach about 20."""
