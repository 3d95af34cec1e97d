"""Sweeps: the gain from a second worker, growth with the number of tasks, and what sizing a cluster needs."""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import polars as pl

import microsim
from benchmarks.measure import peak_mb, result, start
from microsim.results import Tables


class Trivial(microsim.Model):
    """Costs nothing, so that only the sweep is timed."""

    effect: float

    def check(self, runtime: microsim.Runtime) -> list[str]:
        return []

    def run(self, runtime: microsim.Runtime) -> Tables:
        columns = {"arm": ["baseline", "policy"], "measure": "gain", "value": [0.0, self.effect]}
        return {"summary": pl.DataFrame(columns).with_columns(difference="value")}


QUERY = "SELECT arm, AVG(value) FROM summary GROUP BY arm"
TRIVIAL = {"model": "trivial", "effect": {"distribution": "normal", "mean": 1, "se": 1}}


def _measure(options: dict[str, Any]) -> None:
    began = time.perf_counter()
    if sql := options.pop("sql", None):
        microsim.open_run(options["out"]).query(sql)
    else:
        assert not microsim.run_sweep(**options).missing
    print(json.dumps({"seconds": time.perf_counter() - began, "MB": peak_mb()}))


def _timed(folder: Path, **options: Any) -> dict[str, Any]:
    options = {"workers": 1, **options, "out": str(folder / options["out"])}
    environment = {"PYTHONPATH": str(folder), "PYTHONWARNINGS": "ignore", "POLARS_MAX_THREADS": "1"}
    return result(start("-m", "benchmarks.sweeps", json.dumps(options), environment=environment))


def _sizing(folder: Path, people: int) -> None:
    """The figures that docs/cluster.md names."""
    _timed(folder, scenario="scotland-smoking", draws=1, people=1000, out="warm")
    each, peak = [], 0.0
    for size in (people // 10, people):
        # The difference leaves out start-up, which a worker pays once.
        one, three = (
            _timed(folder, scenario="scotland-smoking", draws=n, people=size, out=f"{size}-{n}") for n in (1, 3)
        )
        each.append((three["seconds"] - one["seconds"]) / 2)
        peak = three["MB"]
    slope = (each[1] - each[0]) / (0.9 * people / 1e6)
    fixed = each[1] - slope * people / 1e6
    disk = sum(file.stat().st_size for file in (folder / f"{people}-3").glob("*.parquet/*")) / 3e6
    draw = fixed + 67 * slope
    print(f"scotland-smoking: f = {fixed:.2f} s, m = {slope:.2f} s, r = {peak:.0f} MB, d = {disk:.2f} MB")
    print(
        f"1,000 draws of 67 million: {draw:.0f} s each, {draw / 3.6:.1f} core-hours, "
        f"{7 * draw / 60:.0f} minutes on 160 workers, {disk:.1f} GB of disk"
    )


def main(people: int = 4_000_000, draws: int = 48, tasks: int = 10_000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (package := folder / "trivial-1.dist-info").mkdir()
        (package / "METADATA").write_text("Metadata-Version: 2.1\nName: trivial\nVersion: 1\n")
        (package / "entry_points.txt").write_text("[microsim.models]\ntrivial = benchmarks.sweeps:Trivial\n")
        _sizing(folder, people)

        options = {"scenario": "scotland-smoking", "draws": draws, "people": people // 40}
        one, two = (_timed(folder, **options, workers=n, out=f"workers-{n}")["seconds"] for n in (1, 2))
        print(f"two workers: {one / two:.2f} times one, start-up included ({draws} draws of {one / draws:.1f} s)")

        cheap = _timed(folder, scenario=TRIVIAL, draws=tasks, out="batched")
        print(f"{tasks:,} draws of a model that costs nothing, batched: {cheap['seconds']:.1f} s")
        for count in (tasks // 10, tasks):
            options = {"scenario": TRIVIAL, "runs_per_task": 1, "out": f"tasks-{count}"}
            steps = {
                "run": _timed(folder, **options, draws=count),
                "resume": _timed(folder, **options, draws=count + 1),
                "query": _timed(folder, **options, sql=QUERY),
            }
            # Again, so that both sizes read from the page cache: a long sweep's first files may have left it.
            steps["query again"] = _timed(folder, **options, sql=QUERY)
            figures = (f"{step} {it['seconds']:.2f} s, {it['MB']:.0f} MB" for step, it in steps.items())
            print(f"{count:,} tasks: {'; '.join(figures)}")


if __name__ == "__main__":
    _measure(json.loads(sys.argv[1]))
