"""The pieces that a report is made of, and how they become HTML."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import jinja2

from streamer import __version__
from streamer._analysis import Table
from streamer._text import printable


@dataclass(frozen=True)
class Origin:
    """Where a report's data came from."""

    name: str
    """The wearer or the manifest. It is the report's title."""
    files: list[Path]
    simulated: bool
    warnings: list[str]
    """The warnings that reading the files gave."""


@dataclass(frozen=True)
class Picture:
    """A figure that is embedded in the page."""

    png_base64: str
    caption: str


Block = str | Table | Picture
"""One item of a section. A string is a paragraph."""


@dataclass(frozen=True)
class Section:
    """A heading and the blocks under it. A block that is None is left out."""

    title: str
    blocks: list[Block | None]


@dataclass(frozen=True)
class Overview:
    """The top of a report, which says in plain words what was found."""

    headline: str
    sentences: list[str]
    figures: dict[str, str]
    """The few numbers to look at first, by name."""


def render(
    origin: Origin, about: str, overview: Overview, sections: Iterable[Section | None]
) -> str:
    """Return the HTML of a page. `about` goes under the title, and a None section is left out."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Escaping keeps control characters, and one of those reverses the rest of a line.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    return environment.get_template("page.html").render(
        version=__version__,
        origin=origin,
        about=about,
        overview=overview,
        sections=filter(None, sections),
    )


def settings_section(origin: Origin, settings: dict[str, str]) -> Section:
    """List the version, files, settings and warnings.

    A report is often passed on, so it names files without their folders.
    """
    rows = [
        ["Version", f"pbwatch {__version__}"],
        ["Files", ", ".join(file.name for file in origin.files)],
        *([name, text] for name, text in settings.items()),
    ]
    for warning in dict.fromkeys(origin.warnings):
        rows.append(["Warning", without_folders(warning, origin.files)])
    return Section("Version and settings", [Table("", [], rows, text_columns=(1,))])


def without_folders(text: str, files: Iterable[Path]) -> str:
    """Remove the folders of these files from a text."""
    # This gives each folder as it is written before a name: with its separator, or empty for ".".
    folders = {str(file.parent / "x").removesuffix("x") for file in files}
    for folder in sorted(folders, key=len, reverse=True):
        if len(folder) > 1:  # the root would match every slash
            text = text.replace(folder, "")
    return text
