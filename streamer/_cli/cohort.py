"""`pbwatch cohort`: analyse the recordings of a manifest, and compare them."""

import json
from argparse import Namespace
from functools import partial

from devices import InputError
from devices._files import reading_options
from devices._simulator import is_simulated
from devices._store import is_recording
from streamer._analysis import Conditioning
from streamer._cli.compiling import compile_kernels
from streamer._cli.notices import CollectingNotices
from streamer._cli.opening import open_quietly, reading_keywords
from streamer._cli.progress import progress
from streamer._cli.reporting import check_report_libraries, write_report
from streamer._cli.writing import check_outputs, write_whole
from streamer._cohort import (
    Analyser,
    Cohort,
    Entry,
    Row,
    Unreadable,
    analyse_all,
    cohort_document,
    compute_statistics,
    describe_cohort,
    read_manifest,
    table_rows,
)
from streamer._export import write_csv
from streamer._station import Play
from streamer._workers import cores


def cohort(arguments: Namespace) -> int:
    notices = CollectingNotices()
    entries = read_manifest(
        arguments.manifest, reading_options(notices.warn, **reading_keywords(arguments))
    )
    outputs = filter(None, [arguments.table, arguments.report])
    check_outputs(outputs, [arguments.manifest, *(e.file for e in entries)], arguments.force)
    if arguments.report:
        check_report_libraries()

    conditioning = Conditioning(arguments.zero_phase, arguments.cubic_spline)
    analyser = Analyser(partial(_open, arguments), conditioning)
    results = _analyse(entries, analyser, arguments.jobs or cores())
    rows = [each for each in results if isinstance(each, Row)]
    if not rows:
        first = next(each.reason for each in results if isinstance(each, Unreadable))
        raise InputError(f"{arguments.manifest}: none of its recordings can be read. {first}")
    for result in results:
        if isinstance(result, Unreadable):
            notices.tell(f"warning: line {result.entry.line} is left out. {result.reason}")
        else:
            for warning in result.warnings:
                notices.warn(warning)

    with progress("Comparing"):
        found = Cohort(results, compute_statistics(rows), conditioning)
    if arguments.json:
        print(json.dumps(cohort_document(found), allow_nan=False))
    else:
        print(describe_cohort(found))
    if arguments.table:
        write_whole(arguments.table, partial(write_csv, rows=table_rows(found)))
        notices.tell(f"wrote {arguments.table}")
    if arguments.report:
        from streamer._report import Origin, cohort_page  # it loads Matplotlib

        simulated = any(is_simulated(row.entry.file) for row in rows)
        origin = Origin(arguments.manifest.name, [arguments.manifest], simulated, notices.warnings)
        write_report(arguments.report, lambda: cohort_page(origin, found), notices)
    return 0


def _analyse(entries: list[Entry], analyser: Analyser, jobs: int) -> list[Row | Unreadable]:
    """Analyse every entry while showing the progress. The results are in the manifest's order."""
    compile_kernels()  # otherwise each worker would compile them for itself
    results = []
    with progress("Analysing") as show_progress:
        for result in analyse_all(entries, analyser, jobs):
            results.append(result)
            show_progress(len(results) / len(entries))
    return sorted(results, key=lambda each: each.entry.line)


def _open(arguments: Namespace, entry: Entry) -> tuple[Play, list[str]]:
    """Open an entry's recording. A .pbw names its own wearer if the manifest names nobody."""
    is_unnamed = is_recording(entry.file) and entry.subject == entry.name
    return open_quietly(arguments, entry.file, None if is_unnamed else entry.subject)
