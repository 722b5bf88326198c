"""Make the tables of the researcher's guide, and fail if the docs have different ones.

python -m evaluation [real] [simulated] [features] [papers] [--write]

Every part but `simulated` reads the folder that PBWATCH_DATA names.
docs/researcher/data.md says what that folder must hold.
"""

import argparse
import re
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from evaluation import annotated, climbers, detection, feature_trial, papers, simulated, walkers
from evaluation.corpus import Corpus, data_folder

ROOT = Path(__file__).parents[1]
PAGES = {
    "real": "accuracy.md",
    "simulated": "accuracy.md",
    "features": "model.md",
    "papers": "reproduction.md",
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m evaluation", description="Score pbwatch.")
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"{', '.join(PAGES)} (default: all)"
    )
    parser.add_argument("--write", action="store_true", help="put the tables into the docs")
    arguments = parser.parse_args()
    parts = arguments.parts or list(PAGES)
    if not set(parts) <= PAGES.keys():
        parser.error(f"the parts are {', '.join(PAGES)}")
    folder = Path() if set(parts) == {"simulated"} else data_folder(parser)

    differing = []
    for part in parts:
        path = ROOT / "docs" / "researcher" / PAGES[part]
        for name, rows in _tables(part, folder):
            print(table := _markdown(rows), flush=True)
            page = path.read_text(encoding="utf-8")
            if arguments.write:
                place = re.compile(rf"(?<=<!-- {name} -->\n)(\|.*\n)*")
                page = place.sub(table.replace("\\", r"\\"), page, count=1)
                path.write_text(page, encoding="utf-8", newline="\n")
            if table not in page:
                differing.append(f"{name} in {path.name}")
    if differing:
        print(f"These differ from the docs: {', '.join(differing)}", file=sys.stderr)
        return 1
    print("The docs have these tables.")
    return 0


def _tables(part: str, folder: Path) -> Iterator[tuple[str, Iterable[list[str]]]]:
    """Yield each table of a part, with the name in the comment that stands above it in the docs."""
    corpus = Corpus(folder)
    if part == "real":
        with ProcessPoolExecutor() as pool:
            yield "found", detection.found_table(pool, detection.with_pb_trials(corpus))
            yield (
                "real false alerts",
                detection.false_alerts_table(pool, detection.without_pb_trials(corpus)),
            )
            yield "exercise", detection.exercise_table(pool, corpus)
        yield "walkers", walkers.walkers_table(walkers.read_walkers(folder))
        yield "breaths and beats", annotated.breaths_and_beats_table(folder)
    elif part == "simulated":
        with ProcessPoolExecutor() as pool:
            yield "climbers", climbers.runs_table(pool)
            yield "limits", simulated.limits_table(pool)
            yield "false alerts", simulated.false_alerts_table(pool)
    elif part == "features":
        with ProcessPoolExecutor() as pool:
            yield "feature trial", feature_trial.trial_table(pool, corpus)
    else:
        yield "lf hf", papers.lf_hf_table()
        yield "peak counts", papers.peak_count_table(folder / "exercise")
        with_pb, without = map(papers.simulated_climbers, (True, False))
        yield "directions", papers.direction_table(with_pb, without)
        yield "scaling", papers.scaling_table(without)


def _markdown(rows: Iterable[list[str]]) -> str:
    """Format the rows as a Markdown table. The first row is the heading."""
    heading, *body = rows
    lines = [f"| {' | '.join(row)} |\n" for row in (heading, *body)]
    return "".join([lines[0], "|---" * len(heading) + "|\n", *lines[1:]])


if __name__ == "__main__":
    sys.exit(main())
