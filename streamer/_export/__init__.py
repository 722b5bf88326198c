"""Write a recording for other programs: its signals as EDF+, and its results as CSV."""

from streamer._export.edf import write_edf
from streamer._export.tables import beat_rows, breath_rows, window_rows, write_csv

__all__ = ["beat_rows", "breath_rows", "window_rows", "write_csv", "write_edf"]
