"""scenarios/york-alcohol: English adults' mean and peak drinking, their injuries, and how the one causes the other."""

from pathlib import Path

import numpy as np
import polars as pl

from microsim.fit.tidy import write_table
from tools.data import alcohol as scottish
from tools.data import england
from tools.data.commands import ROOT, fit
from tools.data.england import ADULT, KEYS

FOLDER = ROOT / "scenarios" / "york-alcohol"
GRAMS_A_UNIT = 8
GROUPS = list("12345")

# Yang and others, Centre for Health Economics research paper 184, Table 11, from the most deprived quintile.
NOT_DRINKING = [0.282, 0.320, 0.141, 0.123, 0.071]
WEEKLY_UNITS = [13.00, 12.01, 12.54, 13.63, 14.95]
PEAK_UNITS = [4.44, 3.96, 4.33, 5.11, 5.71]
# Health Survey for England: 2015 for the first two; 2011 for the heaviest day of those who drank in the last week.
NOT_DRINKING_BY_SEX = {"female": 0.20, "male": 0.13}
WEEKLY_UNITS_BY_SEX = {"female": 8.9, "male": 14.9}
PEAK_UNITS_BY_SEX = {"female": 5.0, "male": 7.7}

# Assumed shapes by age. Only their ratios matter, except for admissions, which are for each 100,000 people a year.
BANDS = ["18-24", "25-34", "35-44", "45-54", "55-64", "65-74", "75-84", "85+"]
PEAK_BY_AGE = [1.3, 1.2, 1.1, 1.1, 1.0, 0.75, 0.5, 0.4]
PEAK_SD_PER_MEAN = 1.1
ADMISSIONS = {
    "female": [900, 650, 650, 700, 850, 1400, 3800, 9500],
    "male": [1400, 1150, 1000, 950, 950, 1250, 2700, 7000],
}
DEATHS_BY_AGE = {"female": [10, 11, 15, 18, 18, 25, 80, 350], "male": [33, 38, 48, 48, 42, 48, 115, 400]}
INJURIES_BY_GROUP = np.geomspace(1.8, 1, len(GROUPS))  # assumed
# Office for National Statistics, Injury and poisoning mortality in England and Wales, 2011.
SHARE_OF_ALL_DEATHS, INJURY_DEATHS = 0.035, {"female": 6351, "male": 10738}


def build(shared_data: Path) -> None:
    """Works from the figures above and the fitted population, so it reads nothing from `shared_data`."""
    people = _read("people.csv")
    write_table(_drinking(people), FOLDER / "drinking.csv", digits=4)
    write_table(_injuries(people), FOLDER / "injuries.csv", digits=4)
    grams = np.array([0, 8, 16, 24, 32, 48, 64, 80, 100, 125, 150, 200, 250, 320])
    risks = [pl.DataFrame({"sex": sex, "dose": grams, "value": injury_risk(grams, sex)}) for sex in ADMISSIONS]
    write_table(pl.concat(risks), FOLDER / "injury_risk.csv", digits=4)


def injury_risk(grams: np.ndarray, sex: str) -> np.ndarray:
    """The yearly relative risk of someone who drinks `grams` on one day a week, and is at raised risk until sober.

    The method, the clearance rate and the odds while drinking (Cherpitel and others 2015, injuries other than from
    traffic, violence and falls) are as given in the University of Sheffield's tobalcepi. Bodies are assumed.
    """

    def log_odds(grams: np.ndarray) -> np.ndarray:
        drinks = (grams / 12.8 + 1) / 100
        return -0.28148 / np.sqrt(drinks) - 2.00946 * drinks

    kilograms, widmark = {"female": (70, 0.55), "male": (84, 0.68)}[sex]
    hours = grams / (10 * widmark * kilograms * 0.017)
    return 1 + hours / (7 * 24) * np.expm1(log_odds(grams) - log_odds(0 * grams))


def _drinking(people: pl.DataFrame) -> pl.DataFrame:
    """Each measure is a curve by age, scaled to its figures by sex and then to the paper's by quintile."""

    def scottish_shape(figures: dict[str, list]) -> dict[str, list]:
        return {sex: np.mean(years, axis=0) for sex, years in figures.items()}

    bands = [f"{ADULT}-24", *scottish.BANDS[1:]]
    zero = _curve(scottish_shape(scottish.PER_CENT_NOT_DRINKING), bands, people, per=100, scale="logit")
    zero = _scaled(_scaled(zero, people, "sex", NOT_DRINKING_BY_SEX), people, "group", NOT_DRINKING)
    drinkers = people.join(zero, on=KEYS).select(*KEYS, value=pl.col("value") * (1 - pl.col("value_right")))
    units = _curve(scottish_shape(scottish.DRINKERS_WEEKLY_UNITS), bands, people)
    units = _scaled(_scaled(units, drinkers, "sex", WEEKLY_UNITS_BY_SEX), drinkers, "group", WEEKLY_UNITS)
    peak = _curve(dict.fromkeys(ADMISSIONS, PEAK_BY_AGE), BANDS, people)
    peak = _scaled(_scaled(peak, drinkers, "sex", PEAK_UNITS_BY_SEX), drinkers, "group", PEAK_UNITS)
    mean, peak_day = pl.col("units") * scottish.GRAMS_A_DAY, pl.col("peak") * GRAMS_A_UNIT
    table = _side_by_side(zero=zero, units=units, peak=peak).select(
        *KEYS,
        "zero",
        mean=mean,
        sd=mean * pl.col("sex").replace_strict(scottish.SD_PER_MEAN),
        peak_mean=peak_day,
        peak_sd=peak_day * PEAK_SD_PER_MEAN,
    )
    return _with_children(table, zero=1.0)


def _injuries(people: pl.DataFrame) -> pl.DataFrame:
    def by_group(figures: dict[str, list]) -> pl.DataFrame:
        overall = _curve(figures, BANDS, people, per=100_000).filter(group="1").drop("group")
        ratios = pl.DataFrame({"group": GROUPS, "value": INJURIES_BY_GROUP})
        return fit("gradient", overall, observed=ratios, population=people)

    all_deaths = people.join(_read("life_table.csv"), on=KEYS).select(pl.col("value").dot("value_right")).item()
    total = SHARE_OF_ALL_DEATHS * all_deaths / sum(INJURY_DEATHS.values())
    rates = {sex: total * deaths / people.filter(sex=sex)["value"].sum() for sex, deaths in INJURY_DEATHS.items()}
    table = _side_by_side(
        admissions=by_group(ADMISSIONS), deaths=_scaled(by_group(DEATHS_BY_AGE), people, "sex", rates)
    )
    return _with_children(table, admissions=0.0, deaths=0.0)


def _read(name: str) -> pl.DataFrame:
    return pl.read_csv(england.FOLDER / name).cast({"group": str})


def _curve(figures: dict[str, list], bands: list[str], people: pl.DataFrame, **options: object) -> pl.DataFrame:
    """Smooth over adult ages, and the same in every quintile."""
    banded = pl.concat(pl.DataFrame({"sex": sex, "age": bands, "value": row}) for sex, row in figures.items())
    curve = fit("curve", banded, population=people, **options).filter(pl.col("age") >= ADULT)
    return curve.join(pl.DataFrame({"group": GROUPS}), how="cross")


def _scaled(table: pl.DataFrame, weights: pl.DataFrame, key: str, means: dict | list) -> pl.DataFrame:
    """Scale to these crude means. Surveys' means by quintile are not standardised, as `fit gradient` would need."""
    wanted = pl.col(key).replace_strict(means if isinstance(means, dict) else dict(zip(GROUPS, means, strict=True)))
    mean = (pl.col("value").dot("value_right") / pl.sum("value_right")).over(key)
    joined = table.join(weights, on=KEYS, how="left").fill_null(0).sort(KEYS)
    return joined.select(*KEYS, value=pl.col("value") * wanted / mean)


def _side_by_side(**tables: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([table.select(*KEYS, pl.col("value").alias(name)) for name, table in tables.items()], how="align")


def _with_children(table: pl.DataFrame, oldest: int = 95, **values: float) -> pl.DataFrame:
    """Tables must cover every age, though the scenario has no children. `oldest` stands for all ages from there on."""
    adults = table.filter(pl.col("age") <= oldest).with_columns(age_end=pl.when(pl.col("age") < oldest).then("age"))
    children = adults.filter(age=ADULT).with_columns(age=0, age_end=ADULT - 1, **values)
    both = pl.concat([children, adults], how="vertical_relaxed")
    return both.select(*KEYS, "age_end", pl.exclude(*KEYS, "age_end")).sort(KEYS)
