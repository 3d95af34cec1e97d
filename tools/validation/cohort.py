"""Rewrite its tables in docs/validation.md: `python -m tools.validation.cohort`."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

import microsim
from microsim.fit import fit_decay
from microsim.interventions import Reader, read_evidence, split_rate
from microsim.models import load
from microsim.models.cohort.rates import predict
from microsim.results.long import long_table
from microsim.tables import AGES, SEXES
from tools.data.cohort import drinking
from tools.data.population import PEOPLE, START
from tools.validation import triple_i_results as paper
from tools.validation.page import markdown, rewrite

GROUPS = ("1", "2", "3", "4", "5")
ADULTS = range(16, AGES)
YEARS = 4
Keys = dict[str, Any]


def run(scenario: Any, **overrides: Any) -> pl.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # `cap: false` warns, and is meant
        return microsim.run(scenario, overrides=overrides, out=False).summary


def prevented(summary: pl.DataFrame, arm: str, outcome: str) -> float | None:
    difference = summary.filter(arm=arm, measure=outcome)["difference"].item()
    return None if difference is None else -difference


def rii_change(summary: pl.DataFrame, arm: str, outcome: str) -> float | None:
    """In per cent."""
    value, difference = summary.filter(arm=arm, measure=f"{outcome}_rii").select("value", "difference").row(0)
    return None if value is None else 100 * difference / (value - difference)


def _count(ours: float | None, theirs: float | None) -> str:
    if theirs is None:
        return ""
    return f"not run / {theirs:,}" if ours is None else f"{ours:,.0f} / {theirs:,} ({100 * (ours / theirs - 1):+z.1f}%)"


def _points(ours: float | None, theirs: float | None) -> str:
    return "" if ours is None or theirs is None else f"{ours:z.2f} / {theirs:.2f}"


def published_rows() -> dict[str, str]:
    summary = run("triple-i")

    def cells(arm: str, published: Any) -> list[str]:
        return [
            cell
            for outcome, (count, change) in zip(paper.OUTCOMES, published, strict=True)
            for cell in (
                _count(prevented(summary, arm, outcome), count),
                _points(rii_change(summary, arm, outcome), change),
            )
        ]

    heading = ["premature deaths prevented", "RII, %", "years of life saved", "RII, %", "stays prevented", "RII, %"]
    treated = dict(summary.filter(measure="treated").select("arm", "value").rows())
    others = (
        [f"`{arm}`", _count(treated[arm], paper.TREATED.get(arm)), *cells(arm, it)] for arm, it in paper.OTHERS.items()
    )
    return {
        "income": markdown(["arm", *heading], ([f"`{arm}`", *cells(arm, it)] for arm, it in paper.INCOME.items())),
        "others": markdown(["arm", "treated", *heading], others),
    }


def _by_sex(male: float, female: float) -> list[Keys]:
    return [{"sex": "male", "value": male}, {"sex": "female", "value": female}]


def _scaled(name: str, outcome: int, male: float, female: float | None = None) -> Keys:
    """An intervention's effect on mortality (0) or stays (1), multiplied in every year and fitted again."""
    evidence = read_evidence(load("triple-i").build().interventions[name], Reader(range(16, 17), GROUPS))
    ratios = evidence.effects[outcome].at(np.arange(1.0, 22))[:, 0, :, 0]
    ratios = 1 - (1 - ratios) * [male if female is None else female, male]
    key = ("mortality", "hospital_stays")[outcome]
    if not np.ptp(ratios, axis=0).any():
        return {key: float(ratios[0, 0])}
    fitted = fit_decay(long_table([{"year": range(1, 22)}, {"sex": SEXES}], {"value": ratios}))
    return {key: {column: fitted.select("sex", value=column) for column in ("gain", "threshold")}}


def _cases() -> dict[str, dict[str, Keys]]:
    """Table 9's cases as changes to the bundled files. Those whose inputs are not printed are left out."""

    def both(name: str, times: float) -> Keys:
        return _scaled(name, 0, times) | _scaled(name, 1, times)

    def depression(name: str, original: float, *ratios: float) -> dict[str, Keys]:
        cases = {f"ratio for stays {it}": _scaled(name, 1, (1 - it) / (1 - original)) for it in ratios}
        return {"5% eligible": {"eligible": 0.05}, "36% eligible": {"eligible": 0.36}, **cases}

    def code(mortality: float, stays: Sequence[float] = (0.316449439, -9.816454992)) -> Keys:
        """Weight management as section 9.9 has it, with the odds of its effect on mortality multiplied."""
        gain, threshold = 0.340886866, -3.02870986
        return {
            "mortality": {"gain": gain, "threshold": threshold + float(np.log(mortality)) / gain},
            "hospital_stays": dict(zip(("gain", "threshold"), stays, strict=True)),
        }

    larger = 1.18 / 0.95
    less_inactive = {"exposure ratio 1.25": {"exposure.mortality": 1.25}}
    return {
        "means_tested_benefits_50": {"25% confounding": {"confounding": 0.25}, "50% confounding": {"confounding": 0.5}},
        "speed_limits_20mph": {f"{mph} mph slower": both("speed_limits_20mph", mph / 1.3) for mph in (0.5, 2.0)},
        "job_provision": {
            "exposure ratios 1.85 and 1.00": {"exposure.mortality": _by_sex(1.85, 1)},
            "15% eligible": {"eligible": 0.15},
            "1.5% eligible": {"eligible": 0.015},
        },
        "weight_management": {
            "original": code(1),
            "ratio for stays 0.86": code(1, (0.340886866, -3.02870986)),
            "BMI falls by 1.18": code(larger, (0.316449439, -9.816454992 + float(np.log(larger)) / 0.316449439)),
        },
        "computerised_cbt": depression("computerised_cbt", 0.889, 0.832, 0.935),
        "group_physical_activity": depression("group_physical_activity", 0.812, 0.763),
        "guided_self_help": depression("guided_self_help", 0.751, 0.866),
        "pedometer": less_inactive,
        "physical_activity_brief_intervention": less_inactive,
        "alcohol_brief_intervention": {
            "2016 guidelines": {"exposure.prevalence": drinking(men=14).select("sex", "group", "age", "value")}
        },
        "smoking_cessation": {
            "exposure ratio 2.03": {"exposure.mortality": 2.03},
            "ratios for deaths 0.67 and 0.65": _scaled("smoking_cessation", 0, 0.33 / 0.24, 0.35 / 0.36),
            "6.3% succeed": both("smoking_cessation", 6.3 / 5.8),
        },
    }


def sensitivity() -> dict[str, str]:
    even = {"targeting": "even", "share_of": "everyone", "cap": False}
    rows, by_rule = [], []
    for name, cases in _cases().items():
        for case, (deaths, change, stays) in paper.SENSITIVITY[name].items():
            ours: list[float | None] = [None] * 3
            if case in cases or case == "original":
                ours = _outcomes(name, cases.get(case, {}) | even)
            rows.append([f"`{name}`", case, _count(ours[0], deaths), _points(ours[1], change), _count(ours[2], stays)])
            if case == "original" and name in paper.TREATED:
                need = {"targeting": "proportionate_to_need", "cap": False}
                variants = [{}, need, need | {"share_of": "everyone"}, even]
                found = [_outcomes(name, keys) for keys in variants]
                cells = [(*paper.OTHERS[name][0],), *found[:3], (deaths, change), found[3]]
                by_rule.append([f"`{name}`", *(f"{it[0]:,.0f} ({it[1]:+z.2f}%)" for it in cells)])
    heading = ["intervention", "case", "premature deaths prevented", "RII, %", "stays prevented"]
    columns = [
        "Table 5",
        "capped (any rule)",
        "need, of the eligible",
        "need, of everyone",
        "Table 9",
        "even, of everyone",
    ]
    return {"sensitivity": markdown(heading, rows), "targeting": markdown(["intervention", *columns], by_rule)}


def _outcomes(name: str, keys: Keys) -> list[Any]:
    summary = run("triple-i", interventions=[name], **{f"interventions.{name}.{key}": it for key, it in keys.items()})
    deaths = "premature_deaths"
    return [
        prevented(summary, name, deaths),
        rii_change(summary, name, deaths),
        prevented(summary, name, "hospital_stays"),
    ]


def on_both_engines(name: str, people: int | str, *, with_factor: bool = False) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The cohort model's summary and the individual model's, on the same people and rates."""
    ages = range(16, AGES - YEARS)
    counts = pl.read_csv(PEOPLE).filter(pl.col("age").is_between(ages[0], ages[-1]))
    cohort = run("triple-i", interventions=[name], age_bands=list(ages), **{"population.people": counts})
    model = load("triple-i").build()
    evidence = read_evidence(model.interventions[name], Reader(ADULTS, GROUPS))
    # Someone aged x as the individual model's year k begins was x - k at the start, and is at time k + 1.
    first_ages = np.clip(np.arange(AGES) - np.arange(YEARS)[:, None], 16, None)

    def rates(table: Any, into_year: float, times: Any = None) -> Keys:
        values = [
            predict(table, np.column_stack([at, at]), GROUPS, START, np.array(k + 1 + into_year))
            * (1 if times is None else times[at - 16])
            for k, at in enumerate(first_ages)
        ]
        axes = [{"year": range(START, START + YEARS)}, {"age": range(AGES)}, {"sex": SEXES}, {"group": GROUPS}]
        return {"rows": long_table(axes, {"value": np.stack(values)}), "unit": "rate"}

    unexposed = split_rate(evidence.prevalence, evidence.exposure_ratios[0])[0] if with_factor else None
    scenario: Keys = {
        "model": "individual",
        "population": {"people": counts, "other_cause_mortality": rates(model.rates.mortality, 0.5, unexposed)},
        "start": START,
        "years": YEARS,
        "people": people,
        "events": {"hospital_stays": {"rate": rates(model.rates.hospital_stays, 0)}},
        "interventions": [name],
        "arms": {name: [{"intervention": {"name": name, **({"exposed": {"risk": "yes"}} if with_factor else {})}}]},
    }
    if with_factor:
        axes, at = [{"age": range(AGES)}, {"sex": SEXES}, {"group": GROUPS}], first_ages[0] - 16
        deaths, stays = (
            {"relative_risk": long_table([{"level": ["yes"]}, *axes], {"value": it[at]})}
            for it in evidence.exposure_ratios
        )
        shares = np.stack([1 - evidence.prevalence[at], evidence.prevalence[at]])
        factor = {
            "kind": "transitions",
            "levels": ["no", "yes"],
            "prevalence": long_table([{"level": ["no", "yes"]}, *axes], {"value": shares}),
            "transitions": {"rows": [{"from": "no", "to": "yes", "value": 0}], "unit": "probability"},
            "mortality_risk": deaths,
        }
        scenario["risk_factors"] = {"risk": factor}
        scenario["events"]["hospital_stays"]["relative_risks"] = {"risk": stays}
    return cohort, run(scenario)


def engines() -> dict[str, str]:
    rows = []
    cases = [("living_wage", False), ("means_tested_benefits_50", False)]
    for name, with_factor in cases + [(it, both) for it in ("weight_management", "job_provision") for both in (1, 0)]:
        cohort, individual = on_both_engines(name, 20_000_000, with_factor=bool(with_factor))
        for outcome in ("deaths", "hospital_stays"):
            if name == "living_wage":
                exact, value = (
                    it.filter(arm="baseline", measure=outcome)["value"].item() for it in (cohort, individual)
                )
                rows.append(
                    ["`baseline`", outcome, f"{exact:,.0f}", f"{value:,.0f}", "", f"{100 * (value / exact - 1):+z.2f}%"]
                )
            exact = cohort.filter(arm=name, measure=outcome)["difference"].item()
            value, error = individual.filter(arm=name, measure=outcome).select("difference", "difference_se").row(0)
            label = f"`{name}`" + (", with `exposed`" if with_factor else "")
            miss = f"{100 * (value / exact - 1):+z.1f}%"
            rows.append([label, outcome, f"{exact:,.0f}", f"{value:,.0f}", f"{error:,.0f}", miss])
    rows.sort(key=lambda row: row[0] != "`baseline`")
    return {"engines": markdown(["arm", "outcome", "cohort", "individual", "standard error", "miss"], rows)}


def main() -> None:
    rewrite("cohort", published_rows() | sensitivity() | engines())


if __name__ == "__main__":
    main()
