"""Write the report of a recording or of a cohort, as one HTML file that needs no network.

Importing this package loads Matplotlib, so a command imports it only when asked for a report.
"""

from streamer._report.cohort import cohort_page
from streamer._report.page import Origin
from streamer._report.published import PUBLISHED_SCALING, PUBLISHED_VARIABLES, PUBLISHED_VOLUME
from streamer._report.recording import recording_page

__all__ = [
    "PUBLISHED_SCALING",
    "PUBLISHED_VARIABLES",
    "PUBLISHED_VOLUME",
    "Origin",
    "cohort_page",
    "recording_page",
]
