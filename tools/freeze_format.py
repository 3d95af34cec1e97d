"""Write the folders of today's stored format, which every later version must open: `python -m tools.freeze_format`."""

import hashlib
import json
import shutil
import sys
import tempfile
import warnings
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any

import microsim
from microsim.results.manifest import FORMAT
from microsim.sweep import Request, Workers, execute

RELEASED = Path(__file__).resolve().parents[1] / "tests" / "released"
SWEEP: dict[str, Any] = {"draws": 4, "grid": {"parameters.onset.file": ["markov/onset.csv", "markov/onset-high.csv"]}}
"""Of the Markov scenario, from the folder of scenarios."""


def describe(run: microsim.Run) -> dict[str, Any]:
    """Each table's columns and a checksum of all its values, which does not depend on how Parquet stores them."""
    return {
        name: {
            "columns": " ".join(f"{column}:{kind.to_python().__name__}" for column, kind in table.schema.items()),
            "rows": table.height,
            "sha256": hashlib.sha256(json.dumps(table.rows()).encode()).hexdigest(),
        }
        for name, table in ((name, run.table(name)) for name in run.tables)
    }


def write_folders(out: Path) -> None:
    for scenario in sorted(Path().iterdir()):
        microsim.run(scenario, threads=1, out=out / f"run-{scenario.name}")
    microsim.run_sweep("markov", **SWEEP, workers=1, runs_per_task=4, out=out / "sweep")
    microsim.run_sweep("cohort", grid={"years": [2, 0]}, keep=["summary"], workers=1, out=out / "sweep-failed")

    def interrupt(stage: str, done: int, total: int) -> None:
        if done:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        runtime = microsim.Runtime(progress=interrupt)
        execute("markov", [], Request(**SWEEP), Workers(1), runtime, runs_per_task=3, out=out / "sweep-stopped")


def freeze(target: Path) -> None:
    if target.exists():
        sys.exit(f"{target} exists, and a format's folders are never made again. Raise FORMAT for a new one.")
    with tempfile.TemporaryDirectory() as temporary, warnings.catch_warnings(action="ignore"):
        out = Path(temporary, "out")
        with chdir(RELEASED / "scenarios"):  # so that the manifests' paths are relative
            write_folders(out)
        tables = {folder.name: describe(microsim.open_run(folder)) for folder in sorted(out.iterdir())}
        (out / "tables.json").write_text(json.dumps(tables, indent=1) + "\n", encoding="utf-8")
        for file in filter(Path.is_file, out.rglob("*")):
            if any(str(folder).encode() in file.read_bytes() for folder in (temporary, RELEASED.parents[1])):
                sys.exit(f"{file.relative_to(out)} names a folder of this machine.")
        shutil.copytree(out, target)
    print(f"Wrote {target}")


if __name__ == "__main__":
    freeze(RELEASED / f"format-{FORMAT}")
