"""Statistics over many recordings. Private to pbwatch."""

from streamer._cohort import tables
from streamer._cohort.comparison import Comparison
from streamer._cohort.manifest import Entry, read_manifest
from streamer._cohort.results import Cohort, cohort_document, table_rows
from streamer._cohort.rows import Analyser, Row, Unreadable, analyse_all
from streamer._cohort.statistics import Statistics, compute_statistics, grouped
from streamer._cohort.tables import auc
from streamer._cohort.terminal import describe_cohort

__all__ = [
    "Analyser",
    "Cohort",
    "Comparison",
    "Entry",
    "Row",
    "Statistics",
    "Unreadable",
    "analyse_all",
    "auc",
    "cohort_document",
    "compute_statistics",
    "describe_cohort",
    "grouped",
    "read_manifest",
    "table_rows",
    "tables",
]
