"""populations/risk_factors/smoking: trend coefficients by single age, sex and quintile."""

from pathlib import Path

import numpy as np
import polars as pl

from microsim.fit.tidy import write_table
from tools.data import surveys
from tools.data.commands import SEX, fit, fit_several
from tools.data.population import START

FOLDER = surveys.RISK_FACTORS / "smoking"
LEVELS = ("never", "current", "ex")
ANCHORS = (START, START + 15)  # the bundled coefficients pass through the smoothed shares of these two years
YOUNGEST = 18  # in the survey
NOBODY = -30.0  # a log ratio


def build(shared_data: Path) -> None:
    data = shared_data / "risk-factors"
    survey = annual_population_survey(data).filter(pl.col("year") <= surveys.LAST_YEAR)
    # The question that changed in 2016 sorts non-smokers into ex and never. It leaves current smoking alone, so that
    # trend is fitted without a break, which would cost it much of its precision.
    smokers = survey.filter(level="current")
    others = smokers.with_columns(
        level=pl.lit("other"), value=100 - pl.col("value"), lower=100 - pl.col("upper"), upper=100 - pl.col("lower")
    )
    smoking, quitting = _trend(pl.concat([others, smokers])), _trend(survey, break_year=2016)
    current = _smooth(_anchors(smoking).filter(level="current"))
    non_smokers = _anchors(quitting).filter(pl.col("level") != "current")
    ex = _smooth(surveys.summing_to_one(non_smokers).filter(level="ex"))

    uptake = ((pl.col("age") - surveys.ADULT + 1) / (YOUNGEST - surveys.ADULT + 1)).clip(0, 1)
    shares = (
        current.join(ex, on=["year", "sex", "age"], maintain_order="left")
        .filter(pl.col("age") >= surveys.ADULT)
        .with_columns(current=pl.col("value") * uptake, ex=(1 - pl.col("value")) * pl.col("value_right") * uptake**2)
        .with_columns(never=1 - pl.col("current") - pl.col("ex"))
        .drop("value")
        .unpivot(LEVELS, index=["year", "sex", "age"], variable_name="level")
    )
    names = {
        "Never smoked/Used to smoke occasionally": "never",
        "Current smoker": "current",
        "Used to smoke regularly": "ex",
    }
    observed = surveys.by_group(pl.read_csv(data / "shes-smoking-by-simd.csv"), names)
    by_group = fit("gradient", shares, observed=observed, population=surveys.adults())
    coefficients = fit_several("trend", by_group, origin=START, reference="never")["coefficients"]
    children = coefficients.filter(age=surveys.ADULT).with_columns(
        value=pl.when(term="intercept").then(NOBODY).otherwise(0.0)
    )
    write_table(surveys.with_children(coefficients, children), FOLDER / "trend.csv", digits=4)
    write_table(_covariance(smoking, quitting), FOLDER / "covariance.csv", digits=6)
    _years_since_quitting().write_csv(FOLDER / "years_since.csv")


def annual_population_survey(data: Path) -> pl.DataFrame:
    """Scotland's per cent at each level, with 95% limits, by year, sex and age band."""
    table = pl.read_csv(data / "aps-smoking-country-age-sex-2011-2021.csv").filter(
        pl.col("sex") != "Persons", pl.col("age_group") != "All 18+", country="Scotland"
    )
    return pl.concat(
        table.select(
            "year",
            sex=pl.col("sex").replace(SEX),
            age="age_group",
            level=pl.lit(level),
            value=f"{level}_pct",
            lower=f"{level}_lcl",
            upper=f"{level}_ucl",
        )
        for level in LEVELS
    )


def _trend(survey: pl.DataFrame, **options: int) -> dict[str, pl.DataFrame]:
    return fit_several("trend", survey, origin=START, until=ANCHORS[1], per=100, **options)


def _anchors(trend: dict[str, pl.DataFrame]) -> pl.DataFrame:
    return trend["fitted"].filter(pl.col("year").is_in(ANCHORS)).drop("se", "lower", "upper")


def _covariance(smoking: dict[str, pl.DataFrame], quitting: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Of the bundled coefficients, in each of the survey's sexes and age bands, by the delta method.

    One fit gives a = logit(current) and the other b = log(ex / never), which are independent in a multinomial sample.
    Then log(current / never) = a + log(1 + exp(b)), which moves with b by ex-smokers' share of non-smokers.
    """
    terms = ("intercept", "slope")
    names = [(level, term) for level in LEVELS[1:] for term in terms]

    def block(trend: dict[str, pl.DataFrame], level: str, stratum: dict[str, object]) -> np.ndarray:
        own = trend["covariance"].filter(level=level, other_level=level, **stratum)
        return np.array([[own.filter(term=a, other_term=b)["value"].item() for b in terms] for a in terms])

    rows = []
    for sex, age, age_end in smoking["covariance"].select("sex", "age", "age_end").unique(maintain_order=True).rows():
        stratum = {"sex": sex, "age": age}
        a, b = block(smoking, "current", stratum), block(quitting, "ex", stratum)
        shares = dict(quitting["fitted"].filter(year=START, **stratum).select("level", "value").rows())
        ex = shares["ex"] / (shares["ex"] + shares["never"])
        bands = {(age, age_end): np.block([[a + ex**2 * b, ex * b], [ex * b, b]])}
        if age == YOUNGEST:
            bands = {(0, surveys.ADULT - 1): np.zeros((4, 4)), (surveys.ADULT, age_end): bands[age, age_end]}
        for band, matrix in bands.items():
            rows += [(sex, *band, *names[i], *names[j], value) for (i, j), value in np.ndenumerate(matrix)]
    columns = ["sex", "age", "age_end", "level", "term", "other_level", "other_term", "value"]
    return pl.DataFrame(rows, columns, orient="row", infer_schema_length=None)


def _smooth(shares: pl.DataFrame) -> pl.DataFrame:
    return fit("curve", shares.drop("level"), scale="logit", population=surveys.adults(YOUNGEST), smoothing=1e5)


def _years_since_quitting() -> pl.DataFrame:
    """Assumed: any time since the age of 18 is as likely as another, up to 50 years."""
    rows = []
    for age in range(0, 75, 5):
        longest = min(max(age + 2 - YOUNGEST, 0), 49)
        ages = {"age": age, "age_end": age + 4 if age < 70 else None}
        rows.append({**ages, "years_since": 0, "years_since_end": longest, "value": 1})
        rows.append({**ages, "years_since": longest + 1, "years_since_end": None, "value": 0})
    return pl.DataFrame(rows)
