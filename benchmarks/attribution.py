"""The attribution model: one run of `impact-scotland`, then a sweep of its uncertain inputs.

python benchmarks/attribution.py [DRAWS]
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import microsim


def main(draws: int = 10_000) -> None:
    started = time.perf_counter()
    microsim.run("impact-scotland", out=False)
    print(f"attribution, one run, reading the inputs for the first time: {time.perf_counter() - started:.2f} s")
    for label, keep in (("totals only", ["summary", "causes", "deaths_by_group"]), ("every table", None)):
        with TemporaryDirectory() as folder:
            started = time.perf_counter()
            microsim.run_sweep("impact-scotland", draws=draws, keep=keep, workers=1, out=Path(folder, "sweep"))
            seconds = time.perf_counter() - started
        print(f"attribution, {draws:,} draws on one worker, {label}: {seconds:.1f} s, {draws / seconds:,.0f} a second")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
