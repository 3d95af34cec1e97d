"""An intervention's tables as arrays of age × sex × group."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from microsim.interventions.keys import Effect, Intervention, Sigmoid
from microsim.interventions.targeting import check_targeting
from microsim.tables import SEXES, Strata, Table
from microsim.tables.grid import Floats

HIGHEST_RATIO = 1000
LOWEST_RATIO = 1 / HIGHEST_RATIO


def split_rate(prevalence: Floats, ratio: Floats) -> tuple[Floats, Floats]:
    """The rates of the unexposed and the exposed, as multiples of the overall rate (Triple I 2019, 4.2.2 and 4.2.3)."""
    unexposed = 1 / (prevalence * ratio + 1 - prevalence)
    return unexposed, unexposed * ratio


def income_ratio(percent: Floats, elasticity: float) -> Floats:
    """The rate ratio for a change in income, from a line through log rate against log income."""
    return np.asarray((1 + percent / 100) ** elasticity)


@dataclass(frozen=True)
class Curve:
    """A rate ratio over time: constant, or 1 / (1 + exp(-gain × (time - threshold))) (Triple I 2019, 9.9)."""

    constant: Floats | None = None
    sigmoid: tuple[Floats, Floats] | None = None
    harmful: bool = False

    def at(self, time: Floats) -> Floats:
        """An array of time's axes × age × sex × group. Time is in years, and is 1 as follow-up begins."""
        if self.sigmoid is None:
            assert self.constant is not None
            return np.broadcast_to(self.constant, (*time.shape, *self.constant.shape))
        gain, threshold = self.sigmoid
        inverse = 1 + np.exp(np.minimum(-gain * (time[..., None, None, None] - threshold), 50))
        return np.asarray(inverse if self.harmful else 1 / inverse)


@dataclass(frozen=True)
class Reader:
    """Reads tables over single `ages`, and lets a model put them into its own bands."""

    ages: range
    groups: Sequence[str]
    banded: Callable[[Floats], Floats] = np.asarray

    def __call__(self, table: Table, low: float = 0, high: float = np.inf) -> Floats:
        axes = Strata(groups=self.groups, ages=self.ages).axes()
        return self.banded(table.grid(axes, low=low, high=high).values)

    def everywhere(self, values: Sequence[float]) -> Floats:
        """One value, or one for each group."""
        return self.banded(np.broadcast_to(np.array(values, float), (len(self.ages), len(SEXES), len(self.groups))))


@dataclass(frozen=True)
class Evidence:
    """Pairs are for mortality and then hospital stays."""

    prevalence: Floats
    exposure_ratios: tuple[Floats, Floats]
    eligible: Floats
    effects: tuple[Curve, Curve]
    stays_known: bool


def read_evidence(intervention: Intervention, read: Reader) -> Evidence:
    """Every table of an intervention, checked against the groups that `read` has."""
    check_targeting(intervention, read.groups)
    ones = read.everywhere([1])
    prevalence, ratios = ones, (ones, ones)
    if exposure := intervention.exposure:
        prevalence = read(exposure.prevalence, high=1)
        limits = LOWEST_RATIO, HIGHEST_RATIO
        ratios = read(exposure.mortality, *limits), read(exposure.hospital_stays, *limits)
    on_income = intervention.income_change_percent is not None
    if on_income:
        effects = _from_income(intervention, read)
    else:
        effects = _curve(intervention.mortality, read), _curve(intervention.hospital_stays, read)
    known = on_income or intervention.hospital_stays is not None
    return Evidence(prevalence, ratios, read(intervention.eligible, high=1), effects, known)


def _curve(effect: Effect | None, read: Reader) -> Curve:
    if isinstance(effect, Sigmoid):
        return Curve(sigmoid=(read(effect.gain, -100, 100), read(effect.threshold, -1e9, 1e9)), harmful=effect.harmful)
    return Curve(read.everywhere([1]) if effect is None else read(effect, high=HIGHEST_RATIO))


def _from_income(intervention: Intervention, read: Reader) -> tuple[Curve, Curve]:
    key, given, limits = "income_change_percent", intervention.income_change_percent, (-99, 1000)
    if isinstance(given, Table):
        if given.per != 1:
            raise given.refuse("per", "This key is in per cent already.", "Remove `per`.")
        percent = read(given, *limits)
    elif not given or len(given) != len(read.groups):
        problem = f"There are {len(given or ())} changes in income for {len(read.groups)} groups."
        raise intervention.refuse(key, problem, f"Give one for each of {', '.join(read.groups)}, in that order.")
    elif len(given) > 1 and not all(group.isdecimal() for group in read.groups):
        cure = f"Give a table, with rows such as `{{group: {read.groups[0]}, value: {given[0]:g}}}`."
        raise intervention.refuse(key, "The groups are not numbered, so a list has no order to follow.", cure)
    elif not limits[0] <= min(given) <= max(given) <= limits[1]:
        raise intervention.refuse(key, "A change in income is impossible.", "Give per cent, from -99 to 1000.")
    else:
        percent = read.everywhere(given)
    elasticity, causal = intervention.income_elasticity, 1 - intervention.confounding
    return (
        Curve(income_ratio(percent, elasticity.mortality * causal)),
        Curve(income_ratio(percent, elasticity.hospital_stays * causal)),
    )
