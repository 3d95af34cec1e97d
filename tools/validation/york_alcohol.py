"""Rewrite its tables in docs/validation.md from a run: `python -m tools.validation.york_alcohol RUN`."""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

import microsim
from microsim import measures
from tools.validation.page import markdown, rewrite

ARMS = ("next_registration", "next_consultation")
T_95 = 2.131  # on 15 degrees of freedom
CARE = ("healthcare_cost", "primary_care_cost")
# Yang and others, Table 20: net health benefit, equally distributed equivalent health, and their difference.
PAPER = {
    ("next_registration", "baseline"): (4336, 4780, 444),
    ("next_consultation", "baseline"): (43016, 50594, 7578),
    ("next_consultation", "next_registration"): (38680, 45814, 7134),
}
IMPACTS = ("net health benefit", "EDE health", "inequality impact")


def shown(value: float, error: float | None = None, digits: int = 0) -> str:
    margin = "" if error is None else f" ± {T_95 * error:,.{digits}f}"
    return f"{value:,.{digits}f}{margin}"


def gained(run: microsim.Run, names: tuple[str, ...], arm: str, against: str = "baseline") -> np.ndarray:
    """The difference between two arms in the sum of some measures, by batch × group."""
    rows = run.table("batches").filter(pl.col("measure").is_in(names))
    totals = rows.group_by("arm", "batch", "group").agg(pl.sum("value")).sort("batch", "group")
    difference = totals.filter(arm=arm)["value"] - totals.filter(arm=against)["value"]
    return difference.to_numpy().reshape(totals["batch"].n_unique(), -1)


def benefits(run: microsim.Run, costs: tuple[str, ...], arm: str, against: str = "baseline") -> np.ndarray:
    """Net health benefit by batch × group."""
    groups = run.table("evaluation").filter(arm="baseline")
    forgone = (groups["opportunity_share"] / groups["threshold"]).to_numpy()
    return gained(run, ("qalys",), arm, against) - gained(run, costs, arm, against).sum(axis=1)[:, None] * forgone


def summed(batches: np.ndarray) -> str:
    return shown(batches.sum(), batches.std(ddof=1) * np.sqrt(len(batches)))


def impacts(run: microsim.Run, benefit: np.ndarray) -> list[str]:
    """The gains are so small a part of anyone's health that the batches' effects on EDE health add up."""
    groups = run.table("evaluation").filter(arm="baseline")
    health, people, aversion = groups["health"].to_numpy(), groups["people"].to_numpy(), groups["aversion"][0]
    before, after = (
        np.asarray(measures.ede_health(it, people, aversion)) for it in (health, health + benefit / people)
    )
    net, equivalent = benefit.sum(axis=1), (after - before) * people.sum()
    return [summed(each) for each in (net, equivalent, equivalent - net)]


def findings(run: microsim.Run) -> str:
    rows = []
    for (arm, against), published in PAPER.items():
        rows.append(
            [f"`{arm}` against `{against}`", *impacts(run, benefits(run, (*CARE, "intervention_cost"), arm, against))]
        )
        rows.append(["the paper", *map(shown, published)])
    return markdown(["QALYs", *IMPACTS], rows)


def free_delivery(run: microsim.Run) -> str:
    return markdown(["QALYs", *IMPACTS], ([f"`{arm}`", *impacts(run, benefits(run, CARE, arm))] for arm in ARMS))


def quintiles(run: microsim.Run) -> str:
    rows = []
    for arm in ARMS:
        rows.append([f"`{arm}`, QALYs gained", *map(summed, gained(run, ("qalys",), arm).T)])
        rows.append([f"`{arm}`, net", *map(summed, benefits(run, (*CARE, "intervention_cost"), arm).T)])
    return markdown(["quintile", "1 (most deprived)", *"2345"], rows)


def differences(run: microsim.Run, measure: str, per: float = 1, digits: int = 0) -> list[str]:
    rows = [run.table("summary").filter(arm=arm, measure=measure).row(0, named=True) for arm in ARMS]
    return [shown(row["difference"] / per, row["difference_se"] / per, digits) for row in rows]


def totals(run: microsim.Run) -> str:
    rows = [
        ["screened, thousands", *differences(run, "brief_intervention.screened", 1e3)],
        ["given the intervention, thousands", *differences(run, "brief_intervention.treated", 1e3)],
        ["deaths", *differences(run, "deaths")],
        ["QALYs", *differences(run, "qalys")],
        ["delivery, £ million", *differences(run, "intervention_cost", 1e6, 1)],
        ["all costs, £ million", *differences(run, "total_cost", 1e6, 1)],
    ]
    return markdown(["difference from the baseline", *(f"`{arm}`" for arm in ARMS)], rows)


def conditions(run: microsim.Run) -> str:
    prefix, rows = "potential_impact_fraction_", []
    names = run.table("summary").filter(pl.col("measure").str.starts_with(prefix), arm=ARMS[1])
    for measure in names.sort("value", descending=True)["measure"]:
        name = measure.removeprefix(prefix)
        cases = f"new_cases_{name}" if name in run.table("diseases")["disease"] else name
        rows.append([f"`{name}`", differences(run, cases)[1], differences(run, measure, 0.01, 3)[1]])
    return markdown(["condition", "cases", "potential impact fraction, %"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the folder of a run of york-alcohol")
    run = microsim.open_run(parser.parse_args().run)
    tables = (findings, totals, quintiles, conditions, free_delivery)
    rewrite("york-alcohol", {table.__name__: table(run) for table in tables})


if __name__ == "__main__":
    main()
