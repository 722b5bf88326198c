"""Analyse many recordings, and compare them by label, by group and by altitude."""

from streamer._cohort.comparison import Comparison
from streamer._cohort.manifest import Entry, read_manifest
from streamer._cohort.results import Cohort, cohort_document, table_rows
from streamer._cohort.rows import Analyser, Row, Unreadable, analyse_all
from streamer._cohort.statistics import Statistics, compute_statistics, rows_by_group, rows_by_label
from streamer._cohort.tables import (
    LABEL_NAMES,
    altitude_tables,
    correlation_table,
    discriminant_table,
    format_auc,
    group_tables,
    label_table,
    overall_table,
)
from streamer._cohort.terminal import describe_cohort

__all__ = [
    "LABEL_NAMES",
    "Analyser",
    "Cohort",
    "Comparison",
    "Entry",
    "Row",
    "Statistics",
    "Unreadable",
    "altitude_tables",
    "analyse_all",
    "cohort_document",
    "compute_statistics",
    "correlation_table",
    "describe_cohort",
    "discriminant_table",
    "format_auc",
    "group_tables",
    "label_table",
    "overall_table",
    "read_manifest",
    "rows_by_group",
    "rows_by_label",
    "table_rows",
]
