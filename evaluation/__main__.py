"""python -m evaluation [real] [simulated] [--write]"""

import argparse
import os
import re
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from evaluation import simulated, tables
from evaluation.real import RealData

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "accuracy.md"
PARTS = ("real", "simulated")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m evaluation", description="Score pbwatch.")
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help="real or simulated (default: both)"
    )
    parser.add_argument("--write", action="store_true", help=f"put the tables into {PAGE.name}")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    folder = Path(os.environ.get("PBWATCH_DATA", ROOT.parent / "shared" / "data"))
    if not set(parts) <= set(PARTS):
        parser.error(f"the parts are {' and '.join(PARTS)}")
    if "real" in parts and not folder.is_dir():
        parser.error(
            f"the recordings are not in {folder}. Set PBWATCH_DATA, or run only: simulated"
        )

    page, differing = PAGE.read_text(encoding="utf-8"), []
    for name, rows in _tables(parts, folder):
        print(table := _markdown(rows), flush=True)
        if table not in page:
            differing.append(name)
        place = re.compile(rf"(?<=<!-- {name} -->\n)(\|.*\n)*")
        page = place.sub(table.replace("\\", r"\\"), page, count=1)
    if arguments.write:
        PAGE.write_text(page, encoding="utf-8", newline="\n")
    elif differing:
        print(f"These differ from {PAGE.name}: {', '.join(differing)}", file=sys.stderr)
        return 1
    print(f"{PAGE.name} has these tables.")
    return 0


def _tables(parts: Iterable[str], folder: Path) -> Iterator[tuple[str, Iterable[list[str]]]]:
    if "real" in parts:
        data = RealData(folder)
        yield "headline", tables.headline(data)
        yield "by basis", tables.by_basis(data)
        yield "quiet by basis", tables.quiet_by_basis(data)
    if "simulated" in parts:
        with ProcessPoolExecutor() as pool:
            yield "limits", simulated.limits_table(pool)
            yield "false alerts", simulated.false_alerts_table(pool)


def _markdown(rows: Iterable[list[str]]) -> str:
    heading, *body = rows
    lines = [f"| {' | '.join(row)} |\n" for row in (heading, *body)]
    return "".join([lines[0], "|---" * len(heading) + "|\n", *lines[1:]])


if __name__ == "__main__":
    sys.exit(main())
