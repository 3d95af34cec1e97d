"""Monte Carlo errors where an arm changes a measure in too few simulated people for batches to show its spread."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from microsim.engine.arrays import Array
from microsim.epidemiology.rare import ENOUGH, are_few, unseen_variance
from microsim.models.individual.area import Area
from microsim.models.individual.pathways import PEOPLE, Pathways
from microsim.models.individual.shortfalls import rounded_up
from microsim.processes.births import FERTILITY


@dataclass(frozen=True)
class _Dependence:
    causes: Sequence[str]
    """What can change the measure, as `Pathways` names it."""
    most: float = 1
    """By how much one person can, or how much in each year if it `lasts`."""
    lasts: bool = False


def _dependences(area: Area, pathways: Pathways) -> dict[str, _Dependence]:
    valuation, fatal, diseases = area.valuation, pathways.fatal, area.diseases
    dying, living = fatal, [*fatal, FERTILITY, PEOPLE]
    lowering = [name for name, it in zip(diseases, valuation.utilities, strict=True) if (it.values < 1).any()]
    possible = [it for it in diseases if f"{it}.incidence" in pathways.hazards or valuation.cases[it]]
    valued = {kind: [name for of, name in valuation.event_values if of == kind] for kind in ("cost", "qalys")}
    found = {
        "deaths": _Dependence(dying),
        "premature_deaths": _Dependence(dying),
        "years_of_life_lost": _Dependence(dying, float(np.average(valuation.years_left, None, area.demography.people))),
        "life_years": _Dependence(living, lasts=True),
        "births": _Dependence([FERTILITY]),
        "new_cases": _Dependence([f"{name}.incidence" for name in diseases]),
        "healthy_life_years": _Dependence([*living, *diseases], lasts=True),
        "multimorbid_life_years": _Dependence([*fatal, *diseases] * (len(possible) > 1), lasts=True),
        "qalys": _Dependence([*living, *lowering, *valued["qalys"]], lasts=True),
        **{name: _Dependence([name]) for name in area.events},
    }
    for name in diseases:
        found[f"new_cases_{name}"] = _Dependence([f"{name}.incidence"])
        found[f"deaths_{name}"] = _Dependence(dying * (f"{name}.case_fatality" in fatal))
    costs = [("healthcare", name, valuation.event_values["cost", name].max()) for name in valued["cost"]]
    for (kind, row), prices in valuation.prices.items():
        found[f"{kind}_cost_{diseases[row]}"] = _Dependence([diseases[row]], prices.max(), lasts=True)
        costs.append((kind, diseases[row], prices.max()))
    for kind in {kind for kind, _, _ in costs}:
        causes, prices = zip(*((name, price) for of, name, price in costs if of == kind), strict=True)
        found[f"{kind}_cost"] = _Dependence(causes, max(prices), lasts=True)
    if valuation.income is not None:
        found["productivity_cost"] = _Dependence(lowering, valuation.income.max())
        found["premature_mortality_cost"] = _Dependence(dying, valuation.forgone.max())
    return found


class FewAffected:
    """One area's differences that rest on few people."""

    def __init__(
        self, area: Area, pathways: Pathways, totals: Mapping[str, Array], changes: Mapping[str, Mapping[str, int]]
    ) -> None:
        """`totals` are by measure: batch × arm, in simulated people. `changes` is what each arm acts on, and when."""
        self.area, self.unseen, self.affected = area, dict[tuple[str, str], float](), dict[str, dict[str, float]]()
        dependences = _dependences(area, pathways)
        for number, (arm, changed) in enumerate(changes.items()):
            reached, few = pathways.reached(changed), set()
            chief = {"deaths", "life_years", "new_cases", "qalys", *area.events}
            if len(area.diseases) > 1:
                chief |= {f"new_cases_{name.removesuffix('.incidence')}" for name in changed}
            for measure, values in totals.items():
                differences, depends = values[:, number] - values[:, 0], dependences.get(measure, _Dependence([]))
                first = min((reached[cause] for cause in depends.causes if cause in reached), default=None)
                most = 0 if first is None else depends.most * (pathways.years.stop - first if depends.lasts else 1)
                # A common change in quality of life can hide that few lives were lengthened.
                hidden = measure in ("qalys", "healthy_life_years") and "life_years" in few
                if (most or differences.any()) and (are_few(differences) or hidden):
                    few.add(measure)
                    own = self.unseen[arm, "life_years"] if hidden else 0.0
                    self.unseen[arm, measure] = max(
                        own, float(are_few(differences) * unseen_variance(differences, most))
                    )
                    if measure in chief and are_few(differences):
                        self.affected.setdefault(arm, {})[measure] = int(np.count_nonzero(differences))

    def widen(self, summary: pl.DataFrame, scale: float) -> pl.DataFrame:
        """The summary with its errors widened, or null where they are not known."""
        if not self.unseen:
            return summary
        keys = list(zip(summary["arm"], summary["measure"], strict=True))
        old = dict(zip(keys, summary["difference_se"].to_numpy(), strict=True))
        unseen = {key: variance * scale**2 for key, variance in self.unseen.items()}
        if evaluation := self.area.inputs.evaluation:
            costs = evaluation.counted_costs(list({measure: 0 for _, measure in keys if _is_cost(measure)}))
            for arm in {arm for arm, _ in unseen}:
                unseen[arm, "total_cost"] = cost = sum(unseen.get((arm, name), 0) for name in costs)
                for name in ("net_health_benefit", "ede_health"):
                    unseen[arm, name] = unseen.get((arm, "qalys"), 0) + cost / evaluation.threshold**2
        new = {key: np.sqrt(error**2 + unseen[key]) if unseen.get(key) else error for key, error in old.items()}
        for arm, measure in keys:
            if unseen.get(basis := (arm, _basis(measure))) and basis in old:
                new[arm, measure] = old[arm, measure] * new[basis] / old[basis] if old[basis] else np.nan
        return summary.with_columns(difference_se=pl.Series(list(new.values()), dtype=pl.Float64).fill_nan(None))

    def warnings(self, people: int) -> Iterator[str]:
        """`people` is the size of the whole run's sample."""
        for arm, measures in self.affected.items():
            if list(measures) == ["deaths"]:  # lives were lengthened, but they ended within the run all the same
                continue
            fewest = min(measures.values())
            yield (
                f"In arm '{arm}', {self.area.name}, too few simulated people were affected to measure the difference "
                f"in {', '.join(measures)}: {f'about {fewest:.0f}' if fewest else 'none'}"
                f"{' for the rarest' * (len(set(measures.values())) > 1)}. The intervals are widened to allow for "
                f"that. Simulate about {rounded_up(people * ENOUGH / (fewest + 0.5)):,} `people`"
                f"{'' if fewest else ', or more if the effect is rarer still'}."
            )


def _is_cost(measure: str) -> bool:
    return measure.endswith("_cost") and measure != "total_cost"


def _basis(measure: str) -> str:
    """For a ratio, the total whose rare events it shares; otherwise nothing."""
    if measure.startswith(prefix := "potential_impact_fraction_"):
        return f"new_cases_{measure.removeprefix(prefix)}"
    return {
        "life_expectancy": "life_years",
        "life_expectancy_sii": "life_years",
        "healthy_life_expectancy": "healthy_life_years",
        "premature_deaths_sii": "premature_deaths",
        "premature_deaths_rii": "premature_deaths",
        "ede_health_per_person": "ede_health",
        "inequality_impact": "ede_health",
    }.get(measure, "")
