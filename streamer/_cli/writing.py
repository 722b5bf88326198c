"""Write a command's files, so that none replaces another by mistake or is left half written."""

from collections.abc import Callable, Iterable
from pathlib import Path

from devices import InputError
from devices._store import private_draft

_REPORT_MARK = b'<meta name="generator" content="pbwatch'


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path], force: bool) -> None:
    """Raise InputError unless every output can be written. Call this before any long work."""
    taken = [file.resolve() for file in inputs]
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path}: it is named twice. Give each output a file of its own.")
        if path.is_dir():
            raise InputError(f"{path}: it is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: it cannot be written. Check that its folder exists.")
        if path.exists() and not force and not _may_be_replaced(path):
            raise InputError(f"{path}: it exists. Choose another name, or replace it with --force.")
        taken.append(path.resolve())


def _may_be_replaced(path: Path) -> bool:
    """Say whether a file may be replaced without --force: an empty one, or an earlier report."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(200)
    except OSError:
        return False
    return not head or (_REPORT_MARK in head and path.suffix.lower() in (".html", ".htm"))


def write_whole(path: Path, write: Callable[[Path], object]) -> None:
    """Write a file that only its owner can read, and that appears whole or not at all."""
    try:
        with private_draft(path) as draft:
            write(draft)
            draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be written ({error.strerror or error}). "
            "Check that its folder exists, is writable and has room."
        ) from error
