"""How much less noise the expected mode has than the sampled one, for the same people and for the same time."""

import time
import warnings

import polars as pl

import microsim

PEOPLE = {"sampled": 5_404_700, "expected": 200_000}
MEASURES = ("life_years", "new_cases", "qalys")


def main() -> None:
    warnings.simplefilter("ignore")
    variances, taken = {}, {}
    for mode, people in PEOPLE.items():
        microsim.run("scotland-prevention", people=1000, overrides={"mode": mode, "years": 3}, out=False)
        began = time.perf_counter()
        summary = microsim.run("scotland-prevention", people=people, overrides={"mode": mode}, out=False).summary
        taken[mode] = time.perf_counter() - began
        rows = summary.filter(pl.col("measure").is_in(MEASURES), pl.col("arm") != "baseline")
        variances[mode] = {(arm, name): error**2 for arm, name, error in rows["arm", "measure", "difference_se"].rows()}
        print(f"{mode}: {people:,} people in {taken[mode]:.1f} s")
    print("the sampled mode's variance over the expected mode's, for the same people; for the same time")
    for key, variance in variances["sampled"].items():
        ratio = variance / variances["expected"][key]
        same = (ratio * it["sampled"] / it["expected"] for it in (PEOPLE, taken))
        print(f"{', '.join(key):24}", *(f"{each:9.1f}" for each in same))
