"""Rebuild the bundled estimates: `python -m tools.data [TOPIC...] [--data FOLDER]`."""

import argparse
from importlib import import_module
from pathlib import Path

# In order: later topics weight by the population, and diseases may draw on the risk factors.
TOPICS = (
    "population",
    "smoking",
    "bmi",
    "alcohol",
    "inactivity",
    "cohort",
    "diseases",
    "impact",
    "w6",
    "england",
    "york_alcohol",
    "york_smoking",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"of {', '.join(TOPICS)}; by default, all")
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[3] / "shared" / "data")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(TOPICS):
        parser.error(f"there is no topic '{min(unknown)}'")
    if not arguments.data.is_dir():
        parser.error(f"the publishers' files are not in {arguments.data}: name their folder with --data (docs/data.md)")
    for topic in TOPICS:
        if topic in (arguments.topics or TOPICS):
            print(f"Fitting {topic}", flush=True)
            import_module(f"tools.data.{topic}").build(arguments.data)


if __name__ == "__main__":
    main()
