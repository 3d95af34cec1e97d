"""Monte Carlo errors where an arm changes a measure in too few simulated people for batches to show its spread."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from microsim.decisions.evaluation import Evaluation
from microsim.engine.arrays import Array
from microsim.epidemiology.rare import ENOUGH, UNSEEN, are_few, unseen_variance
from microsim.models.individual.checks.pathways import Pathways
from microsim.models.individual.checks.shortfalls import rounded_up
from microsim.models.individual.plan.outputs import PEOPLE, Output
from microsim.models.individual.plan.plan import Plan
from microsim.models.individual.results.summarise import batch_totals
from microsim.models.individual.running.batches import Digests
from microsim.results.summary import BASELINE


class FewAffected:
    """One area's differences that rest on few people."""

    def __init__(
        self, plan: Plan, pathways: Pathways, digests: Digests, changes: Mapping[str, Mapping[str, int]]
    ) -> None:
        """`changes` is what each arm acts on, and when."""
        self.area, self.unseen, self.affected = plan.area, dict[tuple[str, str], float](), dict[str, dict[str, float]]()
        outputs = {name: Output(name, "", (), [name]) for name in plan.outputs.events}
        outputs |= {it.name: it for it in (*plan.outputs.health, *plan.outputs.economic)}
        totals = batch_totals(digests)
        for number, (arm, changed) in enumerate(changes.items()):
            reached, drawn = pathways.reached(changed), _rarely_drawn(plan, pathways, digests, arm, changed)
            masked = {name: pathways.reached({name: reached[name]}) for name in drawn}
            chief = {"deaths", "life_years", "new_cases", "qalys", *plan.outputs.events}
            if len(plan.diseases) > 1:
                chief |= {f"new_cases_{name.removesuffix('.incidence')}" for name in changed}
            for measure, values in totals.items():
                differences, depends = values[:, number] - values[:, 0], outputs.get(measure, Output("", "", ()))
                most = _most(depends, reached, pathways.years)
                # A common change in quality of life can hide that few lives were lengthened.
                hidden = measure in ("qalys", "healthy_life_years") and (arm, "life_years") in self.unseen
                is_few = (most or differences.any()) and are_few(differences)
                variances = (
                    self.unseen[arm, "life_years"] if hidden and (most or differences.any()) else 0.0,
                    float(unseen_variance(differences, most)) if is_few else 0.0,
                    *(
                        _missed_draws(differences, drawn[name], _one_case(plan, totals, name, depends, masked[name]))
                        for name in drawn
                    ),
                )
                if any(variances):
                    self.unseen[arm, measure] = max(variances)
                if is_few and measure in chief:
                    self.affected.setdefault(arm, {})[measure] = int(np.count_nonzero(differences))
            for name, count in drawn.items():
                self.affected.setdefault(arm, {})[f"new_cases_{name.partition('.')[0]}"] = count

    def widen(self, summary: pl.DataFrame, scale: float, evaluation: Evaluation | None) -> pl.DataFrame:
        """The summary with its errors widened, or null where they are not known."""
        if not self.unseen:
            return summary
        keys = list(zip(summary["arm"], summary["measure"], strict=True))
        old = dict(zip(keys, summary["difference_se"].to_numpy(), strict=True))
        unseen = {key: variance * scale**2 for key, variance in self.unseen.items()}
        if evaluation:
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
                f"In arm '{arm}', {self.area}, too few simulated people were affected to measure the difference "
                f"in {', '.join(measures)}: {f'about {fewest:.0f}' if fewest else 'none'}"
                f"{' for the rarest' * (len(set(measures.values())) > 1)}. The intervals are widened to allow for "
                f"that. Simulate about {rounded_up(people * ENOUGH / (fewest + 0.5)):,} `people`"
                f"{'' if fewest else ', or more if the effect is rarer still'}."
            )


def _most(output: Output, reached: Mapping[str, int], years: range) -> float:
    """By how much one person can change it."""
    first = min((reached[cause] for cause in output.causes if cause in reached), default=None)
    return 0 if first is None else output.most * (years.stop - first if output.lasts else 1)


def _one_case(
    plan: Plan, totals: Mapping[str, Array], hazard: str, output: Output, reached: Mapping[str, int]
) -> float:
    """About how much one case of a drawn disease changes an output of the expected mode."""
    name, most = hazard.partition(".")[0], _most(output, reached, plan.strata.years)
    if {name, hazard} & set(output.causes) and output.name != "qalys":
        return most
    deaths, cases = (totals[f"{each}_{name}"][:, 0].sum() for each in ("deaths", "new_cases"))
    harm = deaths / max(cases, 1) + 1 - plan.outputs.utilities[list(plan.diseases).index(name)].values.min()
    # Onset and then death each come part of the way through the run.
    return float(most * np.clip(harm, 0.05, 1) / (3 if output.lasts else 1))


def _missed_draws(differences: Array, seen: int, size: float) -> float:
    """The variance of more changed draws, each as large as those `seen` in the batches' spread and as `size`."""
    return float(UNSEEN * (differences.var() * len(differences) + size**2) / (seen + 1)) if size else 0.0


def _rarely_drawn(
    plan: Plan, pathways: Pathways, digests: Digests, arm: str, changed: Mapping[str, int]
) -> dict[str, int]:
    """The drawn transitions of the expected mode that an arm changes in few batches, and in how many.

    Whatever is carried differs in every batch, and so would hide that.
    """
    if plan.mode != "expected":
        return {}
    draws = np.array([batch[arm].draws - batch[BASELINE].draws for batch in digests]).T
    direct = pathways.reached(changed, but=PEOPLE)
    return {
        hazard: int(np.count_nonzero(differences))
        for (name, disease), differences in zip(plan.diseases.items(), draws, strict=True)
        for hazard in (f"{name}.incidence", f"{name}.remission")
        if disease.is_drawn and hazard in direct and are_few(differences)
    }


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
