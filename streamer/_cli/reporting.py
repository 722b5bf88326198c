"""--report."""

from collections.abc import Callable
from pathlib import Path

from streamer._cli.notices import Notices
from streamer._cli.progress import progress
from streamer._cli.writing import write_whole
from streamer._extras import import_extra


def prepare_report() -> None:
    """Before the work, so that a missing library does not waste it."""
    for library in ("matplotlib", "jinja2"):
        import_extra(library, extra="report", requirement="matplotlib jinja2", purpose="--report")


def write_report(path: Path, page: Callable[[], str], notices: Notices) -> None:
    with progress("Drawing the report"):
        html = page().encode("utf-8", "backslashreplace")
    write_whole(path, lambda draft: draft.write_bytes(html))
    notices.tell(f"wrote {path}")
