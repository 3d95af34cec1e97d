"""Time one scenario and print a line of JSON: python -m benchmarks.one_run SCENARIO PEOPLE THREADS [OVERRIDES].

`seconds` runs from calibration, through building the people, to having the tallies in memory, which is how W6 defines
speed. `whole_seconds` adds reading the inputs and making the tables. A small run first takes imports and compilation
out of both.
"""

import gc
import json
import os
import sys
import time

import polars as pl

from benchmarks.measure import TOGETHER, peak_mb
from microsim.models import Runtime, load
from microsim.scenario import Override


def main(scenario: str, people: str, threads: str, overrides: str = "{}") -> None:
    began: dict[str, float] = {}

    def note(stage: str, done: int, steps: int) -> None:
        began.setdefault(stage.split()[0], time.perf_counter())

    for size in (1000, int(people)):
        changes = [Override(*change) for change in {**json.loads(overrides), "people": size}.items()]
        gc.collect()
        if size != 1000 and os.environ.get(TOGETHER):
            print("ready", flush=True)
            input()
        began.clear()
        start = time.perf_counter()
        table = load(scenario, changes).build().run(Runtime(int(threads), note))["population"]
    whole = time.perf_counter() - start
    real = table.filter(pl.col("year") == pl.col("year").min(), arm="baseline")["people"].sum()
    line = {
        "person_years": table["people"].sum() * int(people) / real,
        "seconds": began["tabulating"] - began["calibrating"],
        "simulating_seconds": began["tabulating"] - began["simulating"],
        "whole_seconds": whole,
        "peak_mb": round(peak_mb()),
    }
    print(json.dumps(line))


if __name__ == "__main__":
    main(*sys.argv[1:])
