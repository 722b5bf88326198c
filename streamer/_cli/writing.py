"""The files that a command writes: never over another, and never in part."""

from collections.abc import Callable, Iterable
from pathlib import Path

from devices import InputError
from devices._store import private_draft

_REPORT_MARK = b'<meta name="generator" content="pbwatch'


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path], force: bool) -> None:
    """Before the work, so that none is done for nothing."""
    taken = [file.resolve() for file in inputs]
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path}: it is named twice. Give each output a file of its own.")
        if path.is_dir():
            raise InputError(f"{path}: it is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: it cannot be written. Check that its folder exists.")
        if path.exists() and not force and not _is_expendable(path):
            raise InputError(f"{path}: it exists. Choose another name, or replace it with --force.")
        taken.append(path.resolve())


def _is_expendable(path: Path) -> bool:
    """An empty file holds nothing, and a report can be made again."""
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
