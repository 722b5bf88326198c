"""What a report is made of, and its HTML."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import jinja2

from streamer import __version__
from streamer._analysis import Table
from streamer._text import printable


@dataclass(frozen=True)
class Origin:
    """What the report is of."""

    name: str
    files: list[Path]
    simulated: bool
    warnings: list[str]


@dataclass(frozen=True)
class Picture:
    png_base64: str
    caption: str


Block = str | Table | Picture


@dataclass(frozen=True)
class Part:
    """A block that is None is left out."""

    title: str
    blocks: list[Block | None]


@dataclass(frozen=True)
class Finding:
    headline: str
    sentences: list[str]
    figures: dict[str, str]
    """The few numbers to look at first, by name."""


def render(origin: Origin, about: str, finding: Finding, parts: Iterable[Part | None]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Escaping leaves control characters, and one of them turns the rest of a line round.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    return environment.get_template("page.html").render(
        version=__version__, origin=origin, about=about, finding=finding, parts=filter(None, parts)
    )


def provenance(origin: Origin, settings: dict[str, str]) -> Part:
    """A report is passed on, so it names files without the folders that they lay in."""
    rows = [
        ["Version", f"pbwatch {__version__}"],
        *([name, text] for name, text in settings.items()),
    ]
    rows.insert(1, ["Files", ", ".join(file.name for file in origin.files)])
    for warning in dict.fromkeys(origin.warnings):
        rows.append(["Warning", without_folders(warning, origin.files)])
    return Part("Version and settings", [Table("", [], rows, wordy=(1,))])


def without_folders(text: str, files: Iterable[Path]) -> str:
    for folder in sorted({str(file.parent / "x")[:-1] for file in files}, key=len, reverse=True):
        text = text.replace(folder, "") if len(folder) > 1 else text
    return text
