"""Sets microsim's tables beside the reference's tallies, and finds the gaps that chance cannot explain.

Every measure is compared in each arm, and as each arm's difference from the baseline: in total, by year, by age band,
by sex, by group, and in each stratum of each year.

The reference's batches are independent, so their spread gives the variance of a sample of its size. If microsim is
right, its own is no more than that, scaled to its sample's size. A calibration sees people's risks and not their luck,
so it adds at most the variance of a sample as large as its own.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import stats

from tests.reference.simulator.state import BATCHES
from tests.reference.simulator.tables import SEXES

FALSE_ALARMS = 0.001  # at most this share of scenarios fail by chance
# A spread says little about what few people did. An event that is due to 15 misses them all 3 times in 10 million.
PEOPLE_ALLOWED = 15
STRATA = ("year", "age", "sex", "group")
MARGINS = [(), ("year",), ("age",), ("sex",), ("group",), STRATA]

# For each table, the keys of its rows beyond the strata, and the columns that are compared.
TABLES = {
    "population": ([], ["people", "person_years", "births", "deaths", "immigrants", "emigrants"]),
    "risk_factors": (["factor", "level"], ["people", "total"]),
    "diseases": (["disease"], ["new_cases", "prevalent", "prevalent_at_start", "deaths", "remissions"]),
    "economics": (["item"], ["value", "discounted"]),
    "events": (["event"], ["count"]),
}
LEFT_OUT = {"premature_mortality_cost"}  # the manual does not say enough of its life table to rebuild it


class Comparison(NamedTuple):
    """Of one measure in one margin. The arrays are by the margin's keys."""

    subject: str
    labels: dict
    got: np.ndarray
    expected: np.ndarray
    error: np.ndarray  # the standard error of the gap
    slack: float

    @property
    def scores(self):
        """The gaps beyond the slack, in standard errors."""
        beyond = np.maximum(np.abs(self.got - self.expected) - self.slack, 0)
        return beyond / np.maximum(self.error, 1e-9)

    def worst(self):
        at = np.unravel_index(self.scores.argmax(), self.scores.shape)
        place = "".join(
            f", {key} {labels[index]}" for (key, labels), index in zip(self.labels.items(), at, strict=True)
        )
        figures = f"{self.got[at]:.6g}, but the reference has {self.expected[at]:.6g} ± {self.error[at]:.2g}"
        return f"{self.subject}{place}: {figures} ({self.scores[at]:.1f} standard errors)"


def labels_of(area):
    groups = [str(group) for group in area.groups]
    return dict(zip(STRATA, [list(area.years), area.scenario["age_bands"], list(SEXES), groups], strict=True))


def measures_of(run, area):
    """microsim's figures by arm and measure: an array by the strata or, from the summary, one number."""
    labels = labels_of(area)
    found = defaultdict(lambda: np.zeros([len(it) for it in labels.values()]))
    for name in set(TABLES) & set(run.tables):
        keys, columns = TABLES[name]
        table = run.table(name).filter(area=area.name)
        if name == "risk_factors":
            table = table.with_columns(total=pl.col("people") * pl.col("mean").fill_nan(0).fill_null(0))
        for row in table.iter_rows(named=True):
            at = tuple(labels[key].index(row[key]) for key in STRATA)
            for column in columns:
                found[row["arm"], (name, column, *(row[key] for key in keys))][at] += row.get(column, np.nan)
    for row in run.summary.filter(area=area.name).iter_rows(named=True):
        found[row["arm"], ("summary", "value", row["measure"])] = row["value"]
    return found


def comparisons(run, simulated, sample_ratio):
    """`sample_ratio` is the size of the reference's sample over that of microsim's."""
    area, arms = simulated
    found, labels = measures_of(run, area), labels_of(area)
    measures = {measure for tallies in arms.values() for measure in tallies.sums}
    measures |= {measure for _, measure in found if measure[0] != "summary" and measure[-1] not in LEFT_OUT}
    nothing = np.zeros(arms["baseline"].shape)
    samples = 2 * (1 + sample_ratio)  # each side's sample and its calibration

    for measure in sorted(measures):
        largest = max(tallies.largest.get(measure, 0) for tallies in arms.values()) or area.weight
        sides = {arm: (found[arm, measure], tallies.sums.get(measure, nothing)) for arm, tallies in arms.items()}
        for arm in list(arms)[1:]:
            sides[f"{arm} - baseline"] = [it - base for it, base in zip(sides[arm], sides["baseline"], strict=True)]
        for arm, (got, batches) in sides.items():
            for margin in [()] if measure[0] == "summary" else MARGINS:
                summed = tuple(axis for axis, key in enumerate(STRATA) if key not in margin)
                sums = batches.sum(summed)
                variance = sums.var(-1, ddof=1) * BATCHES * samples
                yield Comparison(
                    subject=f"{area.name}, {arm}, {' '.join(measure)}",
                    labels={key: labels[key] for key in margin},
                    got=np.asarray(np.sum(got, summed if np.ndim(got) else None)),
                    expected=np.asarray(sums.sum(-1)),
                    error=np.asarray(np.sqrt(variance)),
                    slack=PEOPLE_ALLOWED * largest * (1 if "year" in margin else len(area.years)),
                )


def disagreements(run, reference, sample_ratio):
    """A line for each, the worst first."""
    compared = [it for simulated in reference for it in comparisons(run, simulated, sample_ratio)]
    threshold = stats.t.isf(FALSE_ALARMS / 2 / sum(it.got.size for it in compared), BATCHES - 1)
    failed = [it for it in compared if not it.scores.max() <= threshold]
    return [it.worst() for it in sorted(failed, key=lambda it: -it.scores.max())]
