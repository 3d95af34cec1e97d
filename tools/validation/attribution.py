"""Rewrite its tables in docs/validation.md: `python -m tools.validation.attribution`."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import microsim
from microsim.models.attribution.formulas import trend_in_shares
from tools.data.impact import YEARS, printed
from tools.validation.page import markdown, rewrite

# The paper's results (Davies and others, Technical appendix for the Scottish IMPACT-SEC model). Quintiles run from the
# most deprived. Table L gives per cent of each sex's target, men first.
TARGETS = {"male": 3074, "female": 2697}
TABLE_L = {
    "stemi": (2.2, 1.5),
    "nsteacs": (1.3, 1.4),
    "after_infarction": (11.2, 6.7),
    "after_revascularisation": (2.9, 1.2),
    "stable_angina": (5.1, 8.1),
    "heart_failure_hospital": (1.6, 1.3),
    "heart_failure_community": (6.0, 3.0),
    "hypertension": (3.1, 2.2),
    "hyperlipidaemia": (11.4, 15.6),
    "smoking": (3.5, 3.7),
    "diabetes": (-8.5, -7.9),
    "inactivity": (2.4, 1.0),
    "blood_pressure": (31.2, 43.4),
    "cholesterol": (15.0, 1.9),
    "bmi": (-4.0, -4.2),
}
TABLE_M1_BY_AGE = [1, 20, 185, 698, 1521, 2210, 1137]
TABLE_M4 = [
    (1229, 1075, 856, 1294),
    (1187, 1053, 841, 1264),
    (1392, 1006, 734, 1279),
    (1059, 847, 623, 1071),
    (905, 736, 545, 927),
    (5771, 4717, 3700, 5735),
]
MENS_TARGETS = [666, 605, 744, 563, 496]
MENS_RISK_FACTORS = {  # Table L.1's shares by quintile, and its P value
    "smoking": ([5.9, 4.6, 2.9, 2.2, 1.3], "<0.0001"),
    "diabetes": ([-11.4, -9.5, -7.5, -8.5, -5.0], "<0.001"),
    "inactivity": ([3.0, 2.7, 2.1, 2.0, 1.8], "0.12"),
    "blood_pressure": ([29.7, 34.5, 29.2, 31.6, 31.8], "0.81"),
    "cholesterol": ([20.0, 16.7, 11.8, 14.8, 11.0], "<0.0001"),
    "bmi": ([-4.6, -4.6, -3.6, -3.8, -3.4], "0.16"),
}


def causes(run: microsim.Run) -> str:
    ours = run.table("causes_by_stratum")
    rows = []
    for cause, shares in TABLE_L.items():
        paper = [share / 100 * target for share, target in zip(shares, TARGETS.values(), strict=True)]
        found = [ours.filter(cause=cause, sex=sex)["deaths_prevented"].sum() for sex in TARGETS]
        rows.append([f"`{cause}`", sum(paper), sum(found), paper[0], found[0], paper[1], found[1]])
    sums = [("Treatments", rows[:9]), ("Risk factors", rows[9:]), ("Explained", rows)]
    rows = [*rows, *([f"**{name}**", *np.sum([row[1:] for row in part], axis=0)] for name, part in sums)]
    return markdown(["cause", "Table L", "here", "men, L.1", "here", "women, L.2", "here"], rows)


def quintiles(run: microsim.Run, sweep: microsim.Run) -> str:
    rows = []
    for group, (target, explained, low, high) in zip([*"12345", "Scotland"], TABLE_M4, strict=True):
        keep = pl.col("group") == group if group != "Scotland" else pl.lit(True)
        aim, found = (
            run.table("deaths_by_group")
            .filter(keep)
            .select("target_deaths_prevented", "explained_deaths_prevented")
            .sum()
            .row(0)
        )
        drawn = (
            sweep.table("deaths_by_group")
            .filter(keep)
            .group_by("draw")
            .agg(explained=pl.sum("explained_deaths_prevented"))["explained"]
        )
        lower, upper = np.quantile(drawn, [0.025, 0.975])
        paper, ours = f"{explained:,} ({low:,} to {high:,})", f"{found:,.0f} ({lower:,.0f} to {upper:,.0f})"
        rows.append([group, target, aim, paper, ours, f"{explained / target:.1%}", f"{found / aim:.1%}"])
    return markdown(["quintile", "target, M.4", "here", "explained, M.4", "here", "share, M.4", "here"], rows)


def ages(run: microsim.Run) -> str:
    found = run.table("deaths").group_by("age").agg(target=pl.sum("target_deaths_prevented")).sort("age")
    heading = ["target, from age", *map(str, found["age"])]
    return markdown(heading, [["Table M.1", *TABLE_M1_BY_AGE], ["here", *found["target"]]])


def sensitivity() -> str:
    def by_year(frame: pl.DataFrame, key: str) -> pl.DataFrame:
        return pl.concat(frame.select(key, year=year, value=pl.col(name)) for name, year in YEARS.items())

    pressure = by_year(printed("levels").filter(factor="blood_pressure", group=0), "sex")
    statins = by_year(printed("treatments").filter(patient_group="hyperlipidaemia"), "group")
    variants = {
        "as bundled": {},
        "Table K's fall in blood pressure at every age": {"risk_factors.blood_pressure.mean": pressure},
        "Table H's uptake of preventive statins at every age": {
            "patient_groups.hyperlipidaemia.treatments.statins.uptake": {"rows": statins, "per": 100}
        },
        "`binary_method: impact_fraction`": {"binary_method": "impact_fraction"},
        "Shapley shares for both": {"combine_treatments": "shapley", "combine_risk_factors": "shapley"},
    }
    shown, rows = ("hyperlipidaemia", "cholesterol", "blood_pressure"), []
    for label, keys in variants.items():
        found = microsim.run("impact-scotland", overrides=keys, out=False).table("causes")
        each = dict(found.select("cause", "deaths_prevented").rows())
        rows.append([label, *(each[name] for name in shown), sum(each.values())])
    return markdown(["variant", *(f"`{name}`" for name in shown), "explained"], rows)


def trends() -> str:
    targets, rows = np.array(MENS_TARGETS, dtype=float), []
    for cause, (shares, paper) in MENS_RISK_FACTORS.items():
        rows.append([f"`{cause}`", paper, f"{trend_in_shares(np.array(shares) / 100 * targets, targets)[1]:.2g}"])
    return markdown(["men", "Table L.1", "this test, on Table L.1's shares"], rows)


def simulation(folder: Path) -> str:
    run = microsim.run("scotland-smoking", people=20_000_000, out=folder / "run")
    views = [{}, {"arm": "no_smoking", "against": "baseline"}]
    rows = []
    for disease in ("lung_cancer", "chd"):
        for view in views:
            keys = {"model": "attribution", "simulation": {"folder": str(run.path), "disease": disease, **view}}
            value = dict(microsim.run(keys, out=False).summary.select("measure", "value").rows())
            label = "`no_smoking` against `baseline`, all years" if view else "last year against first"
            rows.append([f"`{disease}`", label, value["target_deaths_prevented"], value["explained_deaths_prevented"]])
    return markdown(["disease", "comparison", "target", "explained"], rows)


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    run = microsim.run("impact-scotland", out=False)
    with TemporaryDirectory() as folder:
        sweep = microsim.run_sweep(
            "impact-scotland", draws=1000, keep=["deaths_by_group"], workers=1, out=Path(folder, "sweep")
        )
        tables = {"quintiles": quintiles(run, sweep), "simulation": simulation(Path(folder))}
    tables |= {"causes": causes(run), "ages": ages(run), "sensitivity": sensitivity(), "trends": trends()}
    rewrite("attribution", tables)


if __name__ == "__main__":
    main()
