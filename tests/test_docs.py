"""The manual's links, and the paths that the manual and the code name, all lead somewhere."""

import re
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = (
    ".ci",
    ".github",
    "benchmarks",
    "deploy",
    "devices",
    "docs",
    "dsp",
    "evaluation",
    "replay_data",
    "streamer",
    "tests",
)
FILES = sorted([*ROOT.iterdir(), *(path for name in FOLDERS for path in (ROOT / name).rglob("*"))])
PAGES = [path for path in FILES if path.suffix == ".md"]
CODE_SUFFIXES = (".py", ".json", ".toml", ".html", ".yml", ".conf", ".acl", ".service")

CODE_BLOCK = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)
CODE_SPAN = re.compile(r"`([^`]+)`")
LINK = re.compile(r"\]\(([^)\s]+)\)")
HEADING = re.compile(r"^#+ +(.+)$", re.MULTILINE)
URL = re.compile(r"[a-z]+:")
REPOSITORY_PATH = re.compile(rf"({'|'.join(map(re.escape, FOLDERS))})/[\w./-]*")
PLACEHOLDER = re.compile(r"(\b|_)(NAME|KIND)\b")
PAGE_IN_CODE = re.compile(r"\bdocs/[\w/-]+\.md")

each_page = pytest.mark.parametrize(
    "page", PAGES, ids=[page.relative_to(ROOT).as_posix() for page in PAGES]
)


def prose(page):
    """Return a page's text without its code blocks."""
    return CODE_BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    headings = HEADING.findall(prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    """Return the relative links of a page whose file or heading does not exist."""
    broken = []
    for link in LINK.findall(CODE_SPAN.sub("", prose(page))):
        if URL.match(link):
            continue
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def missing_paths(page):
    """Return the paths of the repository that a page names in backticks, but that do not exist."""
    spans = CODE_SPAN.findall(prose(page))
    paths = [span for span in spans if REPOSITORY_PATH.fullmatch(span)]
    return [path for path in paths if not PLACEHOLDER.search(path) and not (ROOT / path).exists()]


@each_page
def test_every_link_leads_to_a_file_and_a_heading(page):
    assert broken_links(page) == []


@each_page
def test_every_path_in_backticks_exists(page):
    assert missing_paths(page) == []


def test_every_page_that_the_code_names_exists():
    named = {
        (path.relative_to(ROOT).as_posix(), page)
        for path in FILES
        if path.suffix in CODE_SUFFIXES
        for page in PAGE_IN_CODE.findall(path.read_text(encoding="utf-8"))
    }
    assert named
    assert [(path, page) for path, page in named if not (ROOT / page).exists()] == []


def test_the_checks_find_what_is_broken(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `a` key\n"
        "[good](page.md#the-a-key), [no file](gone.md), [`no` heading](#gone)\n"
        "`dsp/__init__.py`, `dsp/gone.py`, `dsp/NAME.py`\n",
        encoding="utf-8",
    )
    assert broken_links(page) == ["gone.md", "#gone"]
    assert missing_paths(page) == ["dsp/gone.py"]
