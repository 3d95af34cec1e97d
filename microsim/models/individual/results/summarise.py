"""Each batch's totals, and from their spread the summary with its Monte Carlo errors."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import polars as pl

from microsim import measures
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.shards import BATCHES
from microsim.epidemiology.jackknife import replicates, standard_error
from microsim.models.individual.plan.plan import Plan
from microsim.models.individual.presets.outputs import PREMATURE
from microsim.models.individual.results.layout import Layout
from microsim.models.individual.running.batches import Digests
from microsim.models.individual.running.counts import Counts
from microsim.models.individual.spec.economics import Economics
from microsim.results import Tables
from microsim.results.long import long_table
from microsim.results.summary import summary_table
from microsim.tables import Table
from microsim.tables.keys import are_ranked

_AGES = np.arange(NEWBORN)
_OPEN_FROM = 90


def at_true_age(values: Array) -> Array:
    """From ... × age at the year's start × cell to ... × cell × age at the time.

    Half of the year comes after a birthday. Taking the one age for the other would put life expectancy 0.4 years low.
    """
    half = values[..., :NEWBORN, :] / 2
    moved = half.copy()
    moved[..., 1:, :] += half[..., :-1, :]
    moved[..., -1, :] += half[..., -1, :]
    moved[..., 0, :] += values[..., NEWBORN, :]
    return np.asarray(moved.swapaxes(-1, -2))


def _expectancy(lives: Array, healthy: bool = False) -> Array:
    """At birth, from (deaths, person-years, healthy years) × ... × age. NaN unless all ages are there."""
    deaths, years, well = lives
    options = {"open_from": _OPEN_FROM, "fill_empty": True}
    deaths = np.minimum(deaths, 2 * years)
    if healthy:
        share = np.clip(np.divide(well, years, out=np.ones_like(years), where=years > 0), 0, 1)
        value = measures.healthy_life_expectancy(deaths, years, _AGES, share, **options)  # type: ignore[arg-type]
    else:
        value = measures.life_expectancy(deaths, years, _AGES, **options)  # type: ignore[arg-type]
    decades = np.add.reduceat(years, np.arange(0, _OPEN_FROM + 1, 10), axis=-1)
    return np.where((decades > 0).all(axis=-1), value, np.nan)


def _ratios(plan: Plan) -> Iterator[tuple[str, str, Callable[[Array], Array]]]:
    """Measures over all the run's years, each a function of (deaths, ...) × any axes × group × age."""

    def of_everyone(lives: Array, healthy: bool) -> Array:
        return _expectancy(lives.sum(axis=-2), healthy)

    def early_rates(lives: Array) -> Array:
        deaths = np.minimum(lives[0], 2 * lives[1])  # in a sparse sample, the jackknife can leave deaths with no years
        return np.asarray(measures.standardised_rate(deaths, lives[1], _AGES, under=PREMATURE, fill_empty=True))

    def across_groups(lives: Array, value: Callable[[Array], Array], index: Callable[..., object]) -> Array:
        values, people = value(lives), lives[1].sum(axis=-1)
        known = (np.isfinite(values) | (people == 0)).all(axis=-1)
        return np.where(known, np.asarray(index(np.nan_to_num(values), people)), np.nan)

    yield "life_expectancy", "years", partial(of_everyone, healthy=False)
    if plan.diseases:
        yield "healthy_life_expectancy", "years", partial(of_everyone, healthy=True)
    groups = plan.strata.groups
    if len(groups) > 1 and are_ranked(groups):
        slope, relative = (partial(it, adverse=True) for it in (measures.slope_index, measures.relative_index))
        yield "life_expectancy_sii", "years", partial(across_groups, value=_expectancy, index=measures.slope_index)
        yield "premature_deaths_sii", "per 100,000 a year", partial(across_groups, value=early_rates, index=slope)
        yield "premature_deaths_rii", "ratio", partial(across_groups, value=early_rates, index=relative)


def _leaving_out(counts: Array) -> Array:
    """The jackknife's replicates, for batches on the second axis."""
    return replicates(counts.swapaxes(0, 1)).swapaxes(0, 1)


def _rate_ratio(cases: Array, at_risk: Array) -> Array:
    """Mantel and Haenszel's ratio of each arm's rate to the first's, from ... × arm × stratum. NaN with no cases."""
    both = np.maximum(at_risk + at_risk[..., :1, :], 1)
    own, first = (cases * at_risk[..., :1, :] / both).sum(axis=-1), (cases[..., :1, :] * at_risk / both).sum(axis=-1)
    return np.asarray(np.divide(own, first, out=np.full_like(own, np.nan), where=first > 0))


def _impact_fractions(plan: Plan, digests: Digests) -> Iterator[tuple[str, str, Array]]:
    """The share by which an arm lowers incidence at the same age, sex and group, so that longer lives do not count."""
    if len(digests[0]) == 1:
        return
    for row, name in enumerate([*plan.diseases, *plan.outputs.events]):
        counts = np.array([[it.incidence[:, row].reshape(2, -1) for it in batch.values()] for batch in digests])
        yield f"potential_impact_fraction_{name}", "share", 1 - _rate_ratio(*_leaving_out(np.moveaxis(counts, 2, 0)))


def batch_totals(digests: Digests) -> dict[str, Array]:
    """By measure: batch × arm."""
    keys = dict.fromkeys(key for batch in digests for each in batch.values() for key in each.amounts)
    return {
        key[0]: np.array([[np.sum(it.amounts.get(key, 0.0)) for it in batch.values()] for batch in digests])
        for key in keys
    }


def summarise(plan: Plan, digests: Digests, layout: Layout, scale: float) -> Tables:
    arms = list(digests[0])
    keys = list(dict.fromkeys(key for batch in digests for each in batch.values() for key in each.amounts))
    nothing = np.zeros((len(plan.strata.years), plan.strata.cells))
    values = np.array([[[it.amounts.get(key, nothing) for key in keys] for it in batch.values()] for batch in digests])
    totals = values.sum(axis=(3, 4))
    value = totals.sum(axis=0) * scale
    se = (totals - totals[:, :1]).std(axis=0, ddof=1) * np.sqrt(BATCHES) * scale

    lives = at_true_age(np.array([[it.lives for it in batch.values()] for batch in digests]))
    lives = np.moveaxis(lives.reshape(*lives.shape[:3], 2, -1, NEWBORN).sum(axis=3), 2, 0)
    variants = _leaving_out(lives)
    ratios = [(name, unit, measure(variants)) for name, unit, measure in _ratios(plan)]
    for name, unit, results in [*ratios, *_impact_fractions(plan, digests)]:
        if np.isfinite(results[0]).all():
            spread = standard_error(results - results[:, :1])
            value, se = np.column_stack([value, results[0]]), np.column_stack([se, spread])
            keys.append((name, unit))
    names = {"measure": [name for name, _ in keys[: values.shape[2]]]}
    axes = [{"batch": range(BATCHES)}, layout.arm, layout.year, layout.cell, names]
    return {
        "summary": summary_table(
            [{"arm": arms, "area": [plan.area] * len(arms)}], dict(keys), value, value - value[0], se
        ),
        "batches": long_table(axes, {"value": np.moveaxis(values, 2, -1) * scale}),  # type: ignore[arg-type]
    }


def life_tables(arms: Mapping[str, Counts], layout: Layout) -> pl.DataFrame:
    """Period life expectancy at birth in each year, sex and group."""
    lives = at_true_age(np.array([counts.lives for counts in arms.values()])).swapaxes(0, 1)
    values = {"life_expectancy": _expectancy(lives), "healthy_life_expectancy": _expectancy(lives, healthy=True)}
    return long_table([layout.arm, layout.year, layout.cell], values)


def read_practices(economics: Economics | None) -> tuple[Sequence[str], Array, float] | None:
    """The practices, their list sizes and the cost of an appointment, if there is one."""
    if not economics or not economics.appointment_cost:
        if economics and economics.practices:
            raise economics.refuse("practices", "Savings cannot be given as appointments.", "Add `appointment_cost`.")
        return None
    cost, practices = economics.appointment_cost, economics.practices or Table(value=1)
    names = practices.labels("practice") or ("all",)
    price = float(cost.grid({}, low=1e-9).values) * economics.conversion(cost)
    return names, practices.grid({"practice": names}).values, price


def practice_savings(economics: Economics | None, costs: pl.DataFrame) -> Tables:
    """Primary care saved over the run, undiscounted, as appointments and shared among practices by list size."""
    if not (practices := read_practices(economics)):
        return {}
    names, sizes, price = practices
    spent = costs.filter(item="primary_care_cost").partition_by("arm", maintain_order=True)
    totals = np.array([each["value"].to_numpy().sum() for each in spent])
    shared = measures.practice_savings(totals[0] - totals, sizes, price)
    values = {"savings": np.asarray(shared.savings), "appointments": np.asarray(shared.appointments)}
    return {"practices": long_table([{"arm": [each["arm"][0] for each in spent]}, {"practice": names}], values)}
