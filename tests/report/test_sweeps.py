import numpy as np
import polars as pl
import pytest

import microsim

SHOWN = 6e-3  # three significant figures
DRUG = {
    "model": "markov",
    "population": {"people": [{"age": 60, "group": 1, "value": 1000}, {"age": 60, "group": 2, "value": 500}]},
    "start": 2026,
    "years": 10,
    "age_bands": [0],
    "economics": {"currency": "GBP", "price_year": 2020, "discount_costs": 0.035, "discount_health": 0.035},
    "parameters": {"effect": 1, "price": 0},
    "states": {"well": {"utility": 0.8}, "dead": {"dead": True}},
    "transitions": {"well": {"dead": {"formula": "0.05 * effect", "unit": "rate"}, "well": "rest"}},
    "events": {"dose": {"chance": {"well": {"value": 1, "unit": "rate"}}, "cost": "price", "intervention": True}},
    "arms": {"drug": {"effect": {"distribution": "lognormal", "median": 0.7, "interval": [0.55, 0.9]}, "price": 1000}},
    "evaluation": {"threshold": 20000},
}


def spread(by_draw):
    return [by_draw.mean(), *np.quantile(by_draw, [0.025, 0.975])]


def test_a_thousand_draws_make_a_small_report_whose_intervals_are_their_centiles(show, tmp_path):
    sweep = microsim.run_sweep(DRUG, draws=1000, workers=1, out=tmp_path / "sweep")
    report = show(sweep, width=360)
    assert (tmp_path / "report.html").stat().st_size < 10e6
    assert {"Cost-effectiveness plane", "Acceptability curves", "What further research is worth"} <= set(
        report.titles()
    )
    assert report.faults() == []
    summary = pl.read_parquet(sweep.path / "summary.parquet")
    report.choose(measure="QALYs")
    qalys = summary.filter(arm="drug", measure="qalys")["difference"].to_numpy()
    assert report.table()["drug"][1:] == pytest.approx(spread(qalys), rel=SHOWN)
    assert len(report.rows("Cost-effectiveness plane")) == 1001

    threshold = sweep.table("evaluation")["threshold"][0]
    best = (
        summary.filter(measure="net_health_benefit")
        .group_by("draw")
        .agg(pl.col("arm").get(pl.col("difference").arg_max()))
    )
    curves = {
        row["arm"]: float(row["probability"])
        for row in report.rows("Acceptability curves")
        if float(row["threshold"]) == threshold
    }
    assert curves["drug"] == pytest.approx((best["arm"] == "drug").mean())


def test_a_sweeps_filters_give_the_centiles_of_each_draws_total(show, tmp_path):
    sweep = microsim.run_sweep(DRUG, draws=12, workers=1, out=tmp_path / "sweep")
    report = show(sweep)
    report.choose(to=2033, sex="female", group="1")
    people = sweep.scan("population").filter(pl.col("year") <= 2033, sex="female", group="1")
    totals = people.group_by("draw", "arm").agg(pl.sum("person_years")).collect().pivot("arm", index="draw")
    expected = [totals["baseline"].mean(), *spread((totals["drug"] - totals["baseline"]).to_numpy())]
    assert report.table()["drug"] == pytest.approx(expected, rel=SHOWN)
    report.choose(from_=2030)
    assert len(report.table()["drug"]) == 2
    assert "only for periods that start in the first year" in report.figure("Arms compared").inner_text()

    well = sweep.scan("states").filter(arm="baseline", state="well", year=2030, sex="female", group="1")
    rows = [row for row in report.rows("The cohort by state") if (row["state"], row["year"]) == ("well", "2030")]
    assert [float(row["people"]) for row in rows] == pytest.approx([well.collect()["people"].sum() / 12])


def test_each_variant_has_its_own_page_and_tornado(toy, show):
    sweep = microsim.run_sweep("s.yaml", grid={"years": [1, 4]}, low_high={"factor": [0.5, 3]}, workers=1, out="sweep")
    effect = microsim.run("s.yaml", out=False).summary.filter(arm="half", measure="cases")["difference"].item()
    report = show(sweep)
    report.choose(view="sweep, years = 4")
    assert report.table()["half"][1] == pytest.approx(4 * effect, rel=SHOWN)
    ends = {row["side"]: float(row["result"]) for row in report.rows("Tornado")}
    assert ends == pytest.approx({"low": 2 * effect, "high": 12 * effect})
    assert [float(row["result"]) for row in report.rows("Across years")] == pytest.approx([effect, 4 * effect])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_report_says_how_many_runs_are_missing(toy, show):
    grid = {"diseases.gout.incidence.scale": [1, 1e6]}
    report = show(microsim.run_sweep("s.yaml", grid=grid, workers=1, out="sweep"))
    assert "1 of the sweep's 2 runs are missing" in report.page.locator(".warnings").inner_text()
