"""The cohort model's log-linear model of a rate."""

import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats
from microsim.fit.checks import demand_per
from microsim.fit.tidy import Source, Tidy
from microsim.tables import AGES
from microsim.tables.keys import naturally_sorted

_KEYS = ("year", "age", "age_end", "sex", "group")


def fit_rates(
    table: Source,
    *,
    column: str = "value",
    denominator: str | None = None,
    per: float = 1.0,
    youngest: int = 16,
    oldest: int = 79,
) -> pl.DataFrame:
    """Coefficients by `term` for log rate = intercept + group + age + year + male + age × male.

    Counts (with a `denominator`) are fitted by Poisson regression. Rates are taken as exponentially distributed, as in
    Triple I (2019, 9.5), so that each row weighs the same. A band's age is its `mean_age`, or else the middle of its
    completed ages, and only bands whose age is from `youngest` to `oldest` are used. The middle group is the reference.
    """
    demand_per(per, denominator)
    rows = Tidy.read(table, [column, *([denominator] if denominator else [])], ["mean_age"], needs=["age"])
    if extra := rows.keys_but(*_KEYS):
        raise rows.refuse(
            f"Column '{extra[0]}' is not year, age, sex or group.", "Remove it, or keep one of its values."
        )
    for _, stratum in rows.strata(rows.keys_but("age", "age_end")):
        stratum.bands()
    frame = rows.frame
    has_means = "mean_age" in frame.columns
    ages = rows.numbers("mean_age") if has_means else ((frame["age"] + frame["age_end"]) / 2).to_numpy()
    guessed = (frame["age_end"] == AGES - 1).to_numpy() & (frame["age"] < AGES - 1).to_numpy() & (not has_means)
    used = (ages >= youngest) & (ages < oldest + 1)
    if (used & guessed).any():
        raise rows.refuse("An open band has no middle.", "Add a column `mean_age`, or lower --oldest.", used & guessed)
    observed = rows.numbers(column) / per
    people = rows.numbers(denominator) if denominator else np.ones(len(frame))
    if (orphans := (people == 0) & (observed > 0)).any():
        raise rows.refuse("There are events but no people.", "Correct the row.", orphans)
    used &= people > 0
    if not observed[used].any():
        raise rows.refuse(f"There are no events at ages {youngest} to {oldest}.", "Check --youngest and --oldest.")
    terms = _terms(frame.filter(used), ages[used])
    fitted = {name: term for name, term in terms.items() if term.any()}
    found = _regress(np.column_stack(list(fitted.values())), observed[used], people[used], is_count=bool(denominator))
    if found is None:
        cure = "Give at least two ages, and some events, for each sex and group."
        raise rows.refuse("These rows do not determine every coefficient.", cure)
    values = dict.fromkeys(terms, 0.0) | dict(zip(fitted, found, strict=True))
    return pl.DataFrame({"term": list(values), "value": list(values.values())})


def _terms(frame: pl.DataFrame, ages: Floats) -> dict[str, Floats]:
    """A column for each term that the rows can inform. The reference group's is all 0."""
    terms = {"intercept": np.ones(len(ages)), "age": ages}
    if "year" in frame.columns and frame["year"].n_unique() > 1:
        terms["year"] = frame["year"].to_numpy().astype(float)
    if "sex" in frame.columns and frame["sex"].n_unique() > 1:
        terms["male"] = (frame["sex"] == "male").to_numpy().astype(float)
        terms["age_male"] = terms["male"] * ages
    if "group" in frame.columns:
        labels = frame["group"].cast(pl.String)
        groups = list(naturally_sorted(labels.unique().to_list()))
        reference = groups[len(groups) // 2]
        terms |= {f"group_{it}": (labels == it).to_numpy() * float(it != reference) for it in groups}
    return terms


def _regress(design: Floats, observed: Floats, people: Floats, *, is_count: bool) -> Floats | None:
    """Maximum likelihood by Newton's method, with the intercept first; None if there is no single maximum."""
    centre, spread = np.append(0, design.mean(0)[1:]), np.append(1, design.std(0)[1:])
    scaled = (design - centre) / np.where(spread > 0, spread, 1)
    if np.linalg.matrix_rank(scaled) < scaled.shape[1]:
        return None
    start = np.log(np.maximum(observed, observed[observed > 0].min() / 2) / people)
    found = np.linalg.lstsq(scaled, start)[0]
    for _ in range(200):
        expected = people * np.exp(np.clip(scaled @ found, -200, 200))
        score, weights = (observed - expected, expected) if is_count else (observed / expected - 1, observed / expected)
        information = scaled.T @ (scaled * weights[:, None])
        if np.linalg.cond(information) > 1e12:
            return None
        step = np.linalg.solve(information, scaled.T @ score)
        found = found + step / max(1, np.abs(scaled @ step).max())
        if np.abs(step).max() < 1e-10:
            found = found / spread
            return np.append(found[0] - found @ centre, found[1:])
    return None
