"""A recording for other programs. Private to pbwatch."""

from streamer._export import tables
from streamer._export.edf import write_edf
from streamer._export.tables import write_csv

__all__ = ["tables", "write_csv", "write_edf"]
