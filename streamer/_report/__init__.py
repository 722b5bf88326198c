"""Reports: one HTML file that needs no network. Private to pbwatch."""

from streamer._report import published
from streamer._report.cohort import cohort_page
from streamer._report.page import Origin
from streamer._report.recording import recording_page

__all__ = ["Origin", "cohort_page", "published", "recording_page"]
