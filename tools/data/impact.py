"""The inputs of `impact-scotland` by age, sex and quintile, from the margins that its paper prints (impact_printed/).

Nothing here reads a result of the paper. Patterns by age come from other evidence, and are fitted to those margins.
"""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.optimize import brentq
from scipy.special import expit, logit, softmax

from microsim.fit.tidy import write_table
from microsim.results.long import long_table
from microsim.tables import AGES, SEXES, Table
from tools.data.commands import ROOT

PRINTED, OUT = Path(__file__).parent / "impact_printed", ROOT / "scenarios" / "impact-scotland"
YEARS, GROUPS, FIRSTS = {"start": 2000, "end": 2010}, tuple("12345"), list(range(25, 86, 10))
SINGLE = {"age": range(25, AGES), "sex": SEXES, "group": GROUPS}
BANDS = {"age": FIRSTS, "age_end": [*(first + 9 for first in FIRSTS[:-1]), None]}
AXES = {"age": BANDS, "sex": {"sex": SEXES}, "group": {"group": GROUPS}, "year": {"year": list(YEARS.values())}}

# Assumed, because the paper prints no Scottish sample sizes.
SURVEYED = 7000  # adults in one survey (Table P says 6,000 to 8,000); five surveys are pooled
SAMPLED = 587 / 12226  # community patients who are in the primary care sample, as in the English worked example
SPREAD = {"blood_pressure": 18.0, "cholesterol": 1.1, "bmi": 5.0}  # between people of one age and sex
COMPLIANCE = {"community": 0.7, "prevention": 0.5}  # §1.2.3
SETTING = dict.fromkeys(("stemi", "nsteacs", "heart_failure_hospital"), "hospital")
SETTING |= dict.fromkeys(("hypertension", "hyperlipidaemia"), "prevention")
# Counts that Table H gives for one treatment only.
OWN_PATIENTS = {
    ("stemi", "community_cpr"): "cardiac_arrests",
    ("nsteacs", "hospital_cpr"): "nstemi",
    ("after_revascularisation", "rehabilitation_pci"): "recent_pci",
    ("after_revascularisation", "rehabilitation_cabg"): "recent_cabg",
}
# The Health Survey for England's fall in mmHg from 2000 to 2007, at two ages, as the worked examples quote it.
ENGLISH_FALLS = {("female", 55): 4.28, ("male", 75): 6.1}


def printed(name: str) -> pl.DataFrame:
    return pl.read_csv(PRINTED / f"{name}.csv", comment_prefix="#", infer_schema_length=None)


def cube(frame: pl.DataFrame, column: str) -> np.ndarray:
    """Band × sex × group, of length one along a key that the frame lacks."""
    keys = [key for key in SINGLE if key in frame.columns]
    shape = [frame[key].n_unique() if key in keys else 1 for key in SINGLE]
    return frame.sort(keys)[column].to_numpy().astype(float).reshape(shape)


def bundled(path: str, **where: object) -> np.ndarray:
    return Table(file=str(ROOT / path), where=where).grid(SINGLE, low=-np.inf).values


def banded(values: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values, np.array(FIRSTS) - FIRSTS[0])


def fitted(seed: np.ndarray, *margins: np.ndarray) -> np.ndarray:
    """Proportional fitting. The last margin is met exactly."""
    for margin in margins * 50:
        summed = tuple(axis for axis, size in enumerate(margin.shape) if size == 1)
        seed = seed * margin / seed.sum(axis=summed, keepdims=True)
    return seed


def people_by_age(data: Path) -> np.ndarray:
    """Single ages in 2010: NRS's counts by age and sex, split as in 2016, then fitted to Table E."""
    seed = bundled("populations/scotland/people.csv")
    counts = pl.read_csv(data / "demography" / "scotland-pop-age-sex-1998-2018.csv").filter(Year=2010)
    counts = counts.filter(pl.col("Age") >= 25, pl.col("Sex").is_in(["F", "M"])).rename({"Age": "age", "Sex": "sex"})
    known = cube(counts, "Population")
    oldest = seed[len(known) - 1 :].sum(axis=2, keepdims=True)
    by_age = np.concatenate([known[:-1], known[-1] * oldest / oldest.sum(axis=0)]) + 1e-9
    return fitted(seed + 1e-9, by_age, cube(printed("totals"), "people"))


def frame(keys: str, labels: dict[str, str], **values: np.ndarray) -> pl.DataFrame:
    axes = [{key: [label] for key, label in labels.items()}] if labels else []
    return long_table([*axes, *(AXES[key] for key in keys.split())], values)


def patients(people: np.ndarray, deaths: np.ndarray) -> dict[str, np.ndarray]:
    """Table H's counts by quintile, spread by age and sex."""
    admitted = printed("infarctions")
    admissions, stemi, pci = (cube(admitted, name) for name in ("admissions", "stemi_share", "pci"))
    prevalent = banded(people * bundled("diseases/chd/prevalence.csv"))
    shares = deaths / deaths.sum(axis=2, keepdims=True)
    patterns = {
        "stemi": admissions * stemi * shares,
        **dict.fromkeys(("nsteacs", "nstemi"), admissions * (1 - stemi) * shares),
        **dict.fromkeys(("after_infarction", "stable_angina"), prevalent),
        **dict.fromkeys(("after_revascularisation", "recent_pci", "recent_cabg"), prevalent * pci / admissions),
        **dict.fromkeys(("heart_failure_hospital", "heart_failure_community", "cardiac_arrests"), deaths),
    }
    counts = {}
    for (group, name), rows in printed("treatments").partition_by("patient_group", "treatment", as_dict=True).items():
        if (key := OWN_PATIENTS.get((group, name), group)) in patterns:
            counts[key] = fitted(patterns[key], cube(rows, "patients"))
    return counts


def case_fatality(counts: dict[str, np.ndarray], people: np.ndarray) -> pl.DataFrame:
    table = printed("case_fatality")
    values = {name: cube(table, name) for name in table.columns[2:]}
    weights = {name: counts[f"recent_{name}"].sum() for name in ("cabg", "pci")}
    values["after_revascularisation"] = sum(values[name] * n for name, n in weights.items()) / sum(weights.values())
    parts = []
    for name, value in values.items():
        if SETTING.get(name) == "prevention":
            size = (
                people * SURVEYED / people.sum() * cube(printed("treatments").filter(patient_group=name), "end") / 100
            )
        else:
            linked = name not in ("stable_angina", "heart_failure_community")  # from national records, not a sample
            size = counts.get(name, counts.get(f"recent_{name}")) * (1 if linked else SAMPLED)
        parts.append(frame("age sex", {"patient_group": name}, value=value, size=np.maximum(size.sum(axis=2), 10)))
    return pl.concat(parts)


def to_mean(pattern: np.ndarray, weights: np.ndarray, mean: float) -> np.ndarray:
    """Shares with the pattern's odds ratios and the given weighted mean."""
    shift = brentq(lambda it: (expit(logit(pattern) + it) * weights).sum() / weights.sum() - mean, -20, 20, xtol=1e-12)
    return np.asarray(expit(logit(pattern) + shift))


def treatments(people: np.ndarray, treatable: np.ndarray) -> dict[str, pl.DataFrame]:
    tables: dict[str, list[pl.DataFrame]] = {"uptake": [], "prevention": [], "compliance": []}
    for (group, name), rows in printed("treatments").partition_by("patient_group", "treatment", as_dict=True).items():
        labels, setting = {"patient_group": group, "treatment": name}, SETTING.get(group, "community")
        uptake = np.stack([cube(rows, year).ravel() / 100 for year in YEARS], axis=-1)
        share = {"hospital": 1, "community": SAMPLED, "prevention": SURVEYED / people.sum()}[setting]
        size = cube(rows, "patients").ravel() * (1 if name == "cabg" else share)
        if setting == "prevention":
            by_age = [[to_mean(treatable[..., g], people[..., g], it) for it in uptake[g]] for g in range(len(GROUPS))]
            value = np.moveaxis(np.array(by_age), (0, 1), (2, 3))
            sizes = np.broadcast_to(people[..., None] * share, value.shape)
            tables["prevention"].append(frame("age sex group year", labels, value=value, size=sizes))
        else:
            tables["uptake"].append(frame("group year", labels, value=uptake, size=size.repeat(2)))
        if setting != "hospital" and name != "cabg":
            taking = np.full(len(GROUPS), COMPLIANCE[setting])
            tables["compliance"].append(frame("group", labels, value=taking, size=size * uptake[:, 1]))
    return {name: pl.concat(parts) for name, parts in tables.items()}


def blood_pressure_offsets(people: np.ndarray, falls: np.ndarray) -> np.ndarray:
    """How much more than Table K's mean the fall is in each band: a line in age, through England's ten-year falls."""
    ages = np.array(FIRSTS)[:, None] + 5.0
    centred = ages - (ages * people).sum(axis=0) / people.sum(axis=0)
    x = np.array([centred[FIRSTS.index(age), SEXES.index(sex)] for sex, age in ENGLISH_FALLS])
    y = np.array([fall * 10 / 7 - falls[SEXES.index(sex)] for (sex, _), fall in ENGLISH_FALLS.items()])
    return np.asarray(centred * (x @ y) / (x @ x))


def risk_factors(single: np.ndarray) -> dict[str, pl.DataFrame]:
    """Table K's national levels by age, and its quintiles' levels as they are."""
    people = banded(single).sum(axis=2)
    surveyed = banded(single) * SURVEYED / single.sum()
    smoking = [
        bundled("populations/risk_factors/smoking/trend.csv", level=it, term="intercept") for it in ("current", "ex")
    ]
    patterns = {
        "smoking": softmax([*smoking, 0 * smoking[0]], axis=0)[0],
        "diabetes": bundled("diseases/diabetes/prevalence.csv"),
        "inactivity": 1 - bundled("populations/risk_factors/inactivity/prevalence.csv", level="active"),
    }
    tables: dict[str, list[pl.DataFrame]] = {}

    def add(name: str, factor: str, keys: str, value: np.ndarray, size: np.ndarray) -> None:
        size = np.broadcast_to(size, value.shape)
        error = {"size": size} if factor in patterns else {"se": SPREAD[factor] / np.sqrt(size)}
        name += "prevalence" if factor in patterns else "means"
        tables.setdefault(name, []).append(frame(keys, {"factor": factor}, value=value, **error))

    for (factor,), rows in printed("levels").partition_by("factor", as_dict=True).items():
        levels = np.stack([cube(rows, year)[0] for year in YEARS], axis=-1) / (100 if factor in patterns else 1)
        national = np.tile(levels[:, 0], (len(FIRSTS), 1, 1))
        if factor in patterns:
            pattern = banded(single * patterns[factor]).sum(axis=2) / people
            for sex, year in np.ndindex(2, 2):
                national[:, sex, year] = to_mean(pattern[:, sex], people[:, sex], levels[sex, 0, year])
        elif factor == "blood_pressure":
            national[..., 0] += blood_pressure_offsets(people, levels[:, 0, 0] - levels[:, 0, 1])
        add("", factor, "age sex year", national, surveyed.sum(axis=2)[..., None])
        add("pooled_", factor, "sex group", levels[:, 1:].mean(axis=-1), 5 * surveyed.sum(axis=0))
        add("overall_", factor, "sex", levels[:, 0].mean(axis=-1), 5 * surveyed.sum(axis=(0, 2)))
    return {name: pl.concat(parts) for name, parts in tables.items()}


def build(data: Path) -> None:
    single, totals = people_by_age(data), printed("totals")
    people, dying = banded(single), banded(single * bundled("diseases/chd/mortality.csv"))
    observed, expected = (fitted(dying, cube(totals, name)) for name in ("observed", "expected"))
    counts = patients(single, observed)
    treatable = banded(single * bundled("diseases/hypertension/prevalence.csv")) / people
    tables = {
        "patients": pl.concat(frame("age sex group", {"patient_group": name}, value=n) for name, n in counts.items()),
        "case_fatality": case_fatality(counts, people),
        **treatments(people, treatable),
        **risk_factors(single),
    }
    for name, table in tables.items():
        write_table(table, OUT / f"{name}.csv")
    # Sixteenths add up without rounding, so the totals are exactly Table E's.
    strata = {"people": people, "observed": observed, "expected": expected}
    strata = {name: np.diff(np.round(it.cumsum(axis=0) * 16) / 16, axis=0, prepend=0) for name, it in strata.items()}
    write_table(frame("age sex group", {}, **strata), OUT / "strata.csv", digits=12)
