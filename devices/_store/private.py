"""Make files and folders that only their owner can read, because they hold health data.

Windows ignores these modes. There, a file has the permissions of its folder.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def create_private_file(path: Path) -> None:
    """Create an empty file with mode 0600. Raises FileExistsError if the name is taken."""
    path.touch(0o600, exist_ok=False)


@contextmanager
def private_draft(path: Path) -> Iterator[Path]:
    """Give an empty private file beside `path`, and delete it unless it has been renamed."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    draft.unlink(missing_ok=True)  # a crashed process with the same id may have left one
    create_private_file(draft)
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def make_private_folder(folder: Path) -> None:
    """Make a folder with mode 0700. One that exists keeps its mode."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
