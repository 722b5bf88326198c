"""What `analyze` and `cohort` share for --report."""

from collections.abc import Callable
from pathlib import Path

from devices._extras import import_extra
from streamer._cli.notices import Notices
from streamer._cli.progress import progress
from streamer._cli.writing import write_whole


def check_report_libraries() -> None:
    """Check that the report's libraries are installed. Call this before any long work."""
    for library in ("matplotlib", "jinja2"):
        import_extra(library, extra="report", requirement="matplotlib jinja2", purpose="--report")


def write_report(path: Path, page: Callable[[], str], notices: Notices) -> None:
    """Write the HTML that `page` returns, and show progress while it is drawn."""
    with progress("Drawing the report"):
        html = page().encode("utf-8", "backslashreplace")
    write_whole(path, lambda draft: draft.write_bytes(html))
    notices.tell(f"wrote {path}")
