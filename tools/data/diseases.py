"""Rebuild the tables of the bundled diseases and of `economics: uk` with the `microsim fit` commands.

Arrays are by sex, deprivation quintile and age, or by sex and age.
"""

from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats
from microsim.fit.by_age import short_rows
from microsim.tables import AGES, SEXES, Strata, Table
from tools.data import diseases_figures as figures
from tools.data.commands import ROOT, fit, fit_several
from tools.data.diseases_sources import AGE, YEARS, Sources, text_table

BY_SEX = Strata()
BY_QUINTILE = Strata(groups=tuple("12345"))
HELD_FROM = 95  # the data end in a band from 90, and curves are not extended beyond its middle
RANK = np.arange(5) - 2.0


def build(shared_data: Path) -> None:
    work = Work(Sources(shared_data))
    for name, cancer in figures.CANCERS.items():
        _cancer(work, name, cancer)
    for name in figures.VASCULAR_SURVIVAL:
        _vascular(work, name)
    for step in (_copd, _diabetes, _hypertension, _liver_disease, _utility):
        step(work)
    _alcohol()


class Work:
    """Steps that several diseases share."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.people = _rows(sources.people * len(YEARS), merge=False)
        self.quintiles = _rows(sources.quintile_shares, merge=False)

    def curve(self, rows: pl.DataFrame, **options: object) -> Floats:
        """A smooth curve by sex and age."""
        if "events" in rows.columns:
            options |= {"column": "events", "denominator": "people"}
        fitted = fit("curve", rows, population=self.people, **options)
        return _read(fitted, BY_SEX)[:, np.minimum(AGE, HELD_FROM)]

    def shape(self, bands: dict[int, int]) -> Floats:
        ends = [following - 1 for following in [*bands, AGES][1:]]
        values = [value / 1000 for value in bands.values()]
        rows = pl.DataFrame({"age": list(bands), "age_end": ends, "value": values})
        return self.curve(pl.DataFrame({"sex": SEXES}).join(rows, how="cross"), below="zero")

    def english_curve(self, disease: str, measure: str) -> Floats:
        by_band = self.sources.english(disease, measure).mean(axis=1).reshape(2, 14, 5).mean(axis=2)
        rows = pl.DataFrame(
            {"sex": sex, "age": 20 + 5 * band, "age_end": 24 + 5 * band, "value": value}
            for sex, values in zip(SEXES, by_band, strict=True)
            for band, value in enumerate(values)
        )
        return self.curve(rows, below="zero")

    def survival(self, women: tuple[float, ...], men: tuple[float, ...]) -> pl.DataFrame:
        columns = zip((1, 5, 10), women, men, strict=False)
        return pl.DataFrame({"sex": SEXES} | {f"survival_{y}": [f / 100, m / 100] for y, f, m in columns})

    def total(self, values: Floats, first_age: int = 0) -> Floats:
        """People affected, by sex."""
        national = values if values.ndim == 2 else (values * self.sources.quintile_shares).sum(axis=1)
        return np.asarray((national * self.sources.people)[:, first_age:].sum(axis=1))

    def spread(self, national: Floats, slope: Floats) -> Floats:
        """Share a national curve among quintiles. `slope` is the log ratio of neighbouring ones, by sex and age."""
        ratios = np.broadcast_to(np.exp(slope[:, None, :] * RANK[:, None]), (2, 5, AGES))
        table, observed = _rows(national, merge=False), _rows(ratios, merge=False)
        return _read(fit("gradient", table, observed=observed, population=self.quintiles), BY_QUINTILE)

    def english_slope(self, disease: str, measure: str) -> Floats:
        """A straight line in age through the English gradient at 50 to 89, flat outside those ages."""
        slopes = _slope(self.sources.english(disease, measure)[:, :, 30:])
        lines = [np.polyfit(np.arange(50, 90), by_age, 1) for by_age in slopes]
        return np.array([np.polyval(line, np.clip(AGE, 50, 89)) for line in lines])

    def scottish_slope(self, cause: str) -> Floats:
        return _slope(self.sources.standardised_deaths(cause)[:, 1:, None])

    def deaths_by_quintile(self, disease: str, national: Floats) -> Floats:
        """Scotland's gradient in standardised rates, narrowing with age as England's does."""
        english = self.english_slope(disease, "mortality")
        weights = national * self.sources.standard_population()
        mean = np.average(english, axis=1, weights=weights, keepdims=True)
        return self.spread(national, english * self.scottish_slope(disease) / mean)


def _finish(name: str, incidence: pl.DataFrame, case_fatality: pl.DataFrame | None, **options: object) -> None:
    """Bundle a disease's chances with the prevalence and mortality that they imply."""
    fatality = {} if case_fatality is None else {"case_fatality": case_fatality}
    tables = fit_several("prevalence", incidence, unit="probability", **fatality, **options)
    if not fatality:
        del tables["mortality"]
    for table, rows in {"incidence": incidence, **fatality, **tables}.items():
        rows.write_csv(ROOT / "diseases" / name / f"{table}.csv")


def _rows(values: Floats, merge: bool = True) -> pl.DataFrame:
    """A table in which equal neighbours share an age band, or else one of single ages."""
    strata = BY_SEX if values.ndim == 2 else BY_QUINTILE
    if merge:
        return short_rows(strata, values.reshape(-1, AGES))
    axes = {**strata.cell_axes, "age": strata.ages}
    keys = pl.DataFrame(list(product(*axes.values())), schema=list(axes), orient="row")
    return keys.with_columns(value=values.ravel())


def _read(table: pl.DataFrame, strata: Strata) -> Floats:
    return np.moveaxis(Table.model_validate(table).grid(strata.axes()).values, 0, -1).copy()


def _slope(by_quintile: Floats) -> Floats:
    """The least-squares step in the logarithm from one quintile to the next, which is the middle axis."""
    return np.asarray((np.log(by_quintile) * RANK[:, None]).sum(axis=1) / (RANK @ RANK))


def _per_head(counts: pl.DataFrame) -> pl.DataFrame:
    return counts.select("sex", "age", "age_end", value=pl.col("events") / pl.col("people"))


def _cancer(work: Work, name: str, cancer: figures.Cancer) -> None:
    cases, deaths = (work.sources.cancer(cancer.site, measure) for measure in ("Incidences", "Deaths"))
    # Children's few cancers are other diseases, and men's breast cancer is too rare to fit.
    counted = (pl.col("age") >= 20) & ((pl.col("sex") == "female") | (name != "breast_cancer"))
    cases, deaths = (rows.with_columns(pl.col("events") * counted) for rows in (cases, deaths))
    incidence = work.curve(cases.filter(pl.col("age") >= 20), below="zero")
    cure = pl.DataFrame({"years_since_diagnosis": [0, 10], "value": [0, 1]})
    common = {"remission": cure, "incidence_among": "everyone"}
    fatality = fit(
        "survival",
        incidence=_rows(incidence),
        mortality=_per_head(deaths),
        survival=work.survival(*cancer.survival),
        population=work.people,
        knots="50,65,80,92",
        unit="probability",
        **common,
    )
    slope = (
        work.english_slope(cancer.english_name, "incidence") if cancer.english_name else work.scottish_slope("cancer")
    )
    _finish(name, _rows(work.spread(incidence, slope)), fatality, **common)


def _vascular(work: Work, name: str) -> None:
    english = work.english_curve(name, "mortality")
    # Scottish deaths come in four bands only, so they set the ratio to England's curve, not the curve itself.
    national = english.copy()
    for at, sex in enumerate(SEXES):
        bands = work.sources.vascular_deaths(name).filter(sex=sex)
        within = np.array([np.isin(AGE, range(first, last + 1)) for first, last in bands["age", "age_end"].rows()])
        for _ in range(5):
            expected = within * national[at] * work.sources.people[at] * len(YEARS)
            middles = expected @ AGE / expected.sum(axis=1)
            national[at] *= np.interp(AGE, middles, bands["events"].to_numpy() / expected.sum(axis=1))
    mortality = _rows(work.deaths_by_quintile(name, national))
    prevalence = work.spread(work.english_curve(name, "prevalence"), work.english_slope(name, "prevalence"))
    incidence = fit("incidence", _rows(prevalence), mortality=mortality, unit="probability")
    fatality = fit(
        "survival",
        incidence=incidence,
        mortality=mortality,
        survival=work.survival(figures.VASCULAR_SURVIVAL[name], figures.VASCULAR_SURVIVAL[name]),
        knots="40,55,70,80,88,95",
        unit="probability",
    )
    _finish(name, incidence, fatality)


def _copd(work: Work) -> None:
    english = work.english_curve("copd", "mortality") * (AGE >= 30)
    scale = work.sources.standardised_deaths("copd")[:, 0] / (english @ work.sources.standard_population())
    mortality = _rows(work.deaths_by_quintile("copd", english * scale[:, None]))
    shape = np.maximum.accumulate(work.shape(figures.COPD_PREVALENCE_SHAPE), axis=1)
    national = shape * (work.sources.people.sum(axis=1) * figures.COPD_PREVALENCE / work.total(shape))[:, None]
    # Prevalence is taken to have three quarters of the gradient in deaths, and case fatality the rest.
    prevalence = _rows(work.spread(national, 0.75 * work.scottish_slope("copd")))
    deaths = {"mortality": mortality, "unit": "probability"}
    _finish("copd", fit("incidence", prevalence, **deaths), fit("survival", prevalence=prevalence, **deaths))


def _scaled_to_prevalence(
    work: Work, incidence: Floats, share: object, first_age: int, **fatality: object
) -> pl.DataFrame:
    """The multiple of `incidence`, for each sex, that gives this prevalence among people of `first_age` and over."""
    wanted = work.sources.people[:, first_age:].sum(axis=1) * np.asarray(share)
    for _ in range(8):
        prevalence = fit_several("prevalence", _rows(incidence), unit="probability", **fatality)["prevalence"]
        found = work.total(_read(prevalence, BY_QUINTILE), first_age)
        incidence = (incidence.T * wanted / found).T
    return _rows(incidence)


def _diabetes(work: Work) -> None:
    life_table = Table(file=str(ROOT / "populations/scotland/life_table.csv"))
    all_cause = life_table.grid({"year": range(2016, 2017), **BY_QUINTILE.cell_axes, "age": range(AGES)}).values[0][
        ..., np.minimum(AGE, HELD_FROM)
    ]
    excess = all_cause * (AGE >= 15) * (np.array(figures.DIABETES_MORTALITY_RATIO)[:, None, None] - 1)
    fatality = _rows(-np.expm1(-excess / 2))
    slope = _slope(np.array(figures.DIABETES_PER_CENT_BY_QUINTILE)[:, :, None])
    shape = work.spread(work.shape(figures.DIABETES_INCIDENCE_SHAPE) / 10, slope)
    incidence = _scaled_to_prevalence(work, shape, figures.DIABETES_PREVALENCE_FROM_25, 25, case_fatality=fatality)
    _finish("diabetes", incidence, fatality)


def _hypertension(work: Work) -> None:
    shape = work.shape(figures.HYPERTENSION_INCIDENCE_SHAPE)
    _finish("hypertension", _scaled_to_prevalence(work, shape, figures.HYPERTENSION_PREVALENCE_FROM_16, 16), None)


def _liver_disease(work: Work) -> None:
    shape, male = work.shape(figures.CIRRHOSIS_INCIDENCE_SHAPE), figures.CIRRHOSIS_MALE_SHARE
    cases = work.sources.people[:, 18:].sum() * figures.CIRRHOSIS_CASES_PER_ADULT * np.array([1 - male, male])
    incidence = shape * (cases / work.total(shape))[:, None]
    fatality = fit(
        "survival",
        incidence=_rows(incidence),
        mortality=pl.DataFrame({"sex": SEXES, "value": figures.LIVER_DEATHS_PER_HEAD}),
        survival=work.survival(figures.CIRRHOSIS_SURVIVAL, figures.CIRRHOSIS_SURVIVAL),
        population=work.people,
        unit="probability",
        incidence_among="everyone",
    )
    by_quintile = _rows(work.spread(incidence, work.scottish_slope("alcohol")))
    _finish("liver_disease", by_quintile, fatality, incidence_among="everyone")


def _alcohol() -> None:
    for name, curves in figures.ALCOHOL.items():
        tables = [
            pl.DataFrame({"sex": sex, "dose": figures.DOSES.astype(int), "value": curve(figures.DOSES).round(3)})
            for sex, curve in zip(SEXES, curves, strict=True)
        ]
        table = tables[0].drop("sex") if curves[0] is curves[1] else pl.concat(tables)
        table.write_csv(ROOT / "diseases" / name / "alcohol.csv")


def _utility(work: Work) -> None:
    norms = text_table(work.sources.diseases / "economics/eq5d-norms/hrqol_co_ci_df.csv")
    rows = norms.select("sex", age="age5_str", value=pl.col("m_ci").str.head(5).cast(float))
    _rows(work.curve(rows, scale="logit", smoothing=1e5)).write_csv(ROOT / "populations/economics/uk/utility.csv")
