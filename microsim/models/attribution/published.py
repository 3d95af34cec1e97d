"""Accounts from a scenario's own tables: the change that happened, and what each arm's targets would add."""

from dataclasses import replace

import numpy as np

from microsim.epidemiology.arrays import Floats, ratio
from microsim.errors import Problems
from microsim.models.attribution import doubts, formulas
from microsim.models.attribution.accounts import Account, Care, Part, Shift, risk_factor_parts, total, treatment_parts
from microsim.models.attribution.inputs import Arm, Inputs, RiskFactor, Target
from microsim.models.attribution.reader import BandReader
from microsim.models.keys import one_of
from microsim.results.summary import BASELINE
from microsim.tables import Table

_ONE = np.ones(())
_MOST_ATTRIBUTABLE = 0.999
_MOST_RISE = 1000
_MOST_FALL = 0.9


class Exposure:
    """A risk factor's level in each group in the two years, and its effect."""

    def __init__(self, spec: RiskFactor, read: BandReader) -> None:
        self.binary = spec.prevalence is not None
        level, effect = spec.prevalence or spec.mean, spec.relative_risk or spec.coefficient
        assert level and effect
        self.low, self.high = (0.0, 1.0) if self.binary else (-np.inf, np.inf)
        self.effect = read.level(effect, low=1e-6 if self.binary else -np.inf)
        self.before, self.after = read.both_years(level, low=self.low, high=self.high)
        if key := one_of(spec, ("pooled", "gradient"), required=False):
            if level.labels("group"):
                cure = "Give the whole population's levels, or remove the gradient."
                raise spec.refuse(key, "The levels already differ by group.", cure)
            gradient = self._gradient(spec, read)
            if self.binary:
                highest = np.maximum(self.before, self.after)
                most = ratio(np.asarray(_MOST_ATTRIBUTABLE), formulas.attributable_fraction(highest, self.effect), 0.0)
                over = (most > 0) & (gradient > most)
                if read.central and over.any():
                    problem = f"The gradient makes every death attributable to this factor for {read.where(over)}."
                    raise spec.refuse(key, problem, "Correct it, or give `prevalence` by group instead.")
                gradient = np.where(over, most, gradient)
            self.before, self.after = (self._graded(each, gradient) for each in (self.before, self.after))

    def _gradient(self, spec: RiskFactor, read: BandReader) -> Floats:
        if spec.gradient:
            return read.level(spec.gradient)
        assert spec.pooled
        pooled = read.level(spec.pooled, high=self.high)
        overall = read.level(spec.pooled_overall, high=self.high) if spec.pooled_overall else read.over_groups(pooled)
        return formulas.fraction_gradient(pooled, overall, self.effect) if self.binary else ratio(pooled, overall, 1.0)

    def _graded(self, level: Floats, gradient: Floats) -> Floats:
        return formulas.graded_prevalence(level, gradient, self.effect) if self.binary else level * gradient

    def falls(self, before: Floats, after: Floats, method: str) -> tuple[Floats, Floats]:
        """The proportional fall in deaths by `method`, and the exact one."""
        if not self.binary:
            fall = formulas.regression_fall(self.effect, before, after)
            return fall, fall
        exact = formulas.impact_fraction(before, after, self.effect)
        if method == "impact_fraction":
            return exact, exact
        old, new = (formulas.attributable_fraction(each, self.effect) for each in (before, after))
        return old - new, exact


class Evidence:
    """Every input of a scenario as arrays, for its central values or a block of draws."""

    def __init__(self, inputs: Inputs, read: BandReader) -> None:
        self.inputs, self.read = inputs, read
        self.cares: dict[str, dict[str, Care]] = {}
        self.exposures: dict[str, Exposure] = {}
        problems = Problems()
        with problems:
            self.expected, self.observed = self._deaths()
        for name in inputs.patient_groups:
            with problems:
                self.cares[name] = self._patient_group(name)
        for name, factor in inputs.risk_factors.items():
            with problems:
                self.exposures[name] = Exposure(factor, read)
        problems.raise_any()
        if read.central:
            effects = {name: it.effect - it.binary for name, it in self.exposures.items()}
            for doubt in doubts.of_causes(inputs, read.strata, self.cares, effects):
                read.warn(doubt)

    def _deaths(self) -> tuple[Floats, Floats]:
        """Expected and observed deaths in the end year (§1.2.2)."""
        inputs, read = self.inputs, self.read
        assert inputs.deaths
        if inputs.start is None or inputs.expected_deaths:
            observed = read.count(inputs.deaths)
            return read.count(inputs.expected_deaths) if inputs.expected_deaths else observed, observed
        population = inputs.population
        assert population.people
        (earlier, observed), (then, now) = read.counts(inputs.deaths), read.counts(population.people)
        if read.central and (empty := (then == 0) & (earlier + now > 0)).any():
            problem = f"There is no one in {inputs.start} for {read.where(empty)}, so there is no death rate."
            raise population.refuse("people", problem, "Correct it, or merge bands with `age_bands`.")
        if read.central and (over := (earlier > 2 * then) | (observed > 2 * now)).any():
            problem = f"There are far more deaths than people for {read.where(over)}."
            raise population.refuse("people", problem, "Check that they are not swapped, or merge `age_bands`.")
        if read.merges_ages:
            read.warn(
                f"{inputs.place('age_bands')}: These merge bands of `deaths`, so any ageing within them is taken for a "
                "rise in death rates. Merge as few as you can, or give `expected_deaths`."
            )
        return ratio(earlier, then, 0.0) * now, observed

    def _patients(self, name: str) -> Floats:
        """A group's patients less its overlaps, each taken from the counts as given so that order cannot matter."""
        groups, read = self.inputs.patient_groups, self.read
        counted, shared = read.count(groups[name].patients), []
        for other, overlap in sorted(groups[name].overlaps.items()):
            share = overlap.share_of_these or overlap.share_of_those
            assert share
            among = counted if overlap.share_of_these else read.count(groups[other].patients)
            shared.append(read.level(share, high=1) * among)
        left = counted - total(shared)
        if read.central and (short := left < -1e-9 * counted).any():
            problem = f"The overlaps are more than the patients for {read.where(short)}."
            raise groups[name].refuse("overlaps", problem, "Correct the counts or the shares.")
        return np.maximum(left, 0)

    def _patient_group(self, name: str) -> dict[str, Care]:
        group = self.inputs.patient_groups[name]
        read = self.read.among(group.patients)
        patients, fatality = self._patients(name), read.probability(group.case_fatality)
        at_stake = patients * fatality

        def share(table: Table | None, read: BandReader) -> Floats:
            return read.level(table, high=1) if table else _ONE

        cares = {}
        for key, it in group.treatments.items():
            eligible = read.count(it.patients) if it.patients else patients
            own = self.read.among(it.patients) if it.patients else read
            theirs = (
                own.probability(it.case_fatality or group.case_fatality)
                if it.case_fatality or own is not read
                else fatality
            )
            cares[key] = Care(
                *own.both_years(it.uptake, high=1),
                reduction=own.level(it.relative_risk_reduction, low=-1, high=1) * share(it.dose, own),
                compliance=share(it.compliance or group.compliance, own),
                at_stake=eligible * theirs if it.patients or it.case_fatality else at_stake,
                reach=np.minimum(ratio(eligible, patients, 1.0), 1) if it.patients else _ONE,
                zero_negative=it.zero_negative,
            )
        return cares

    def accounts(self) -> dict[str, Account]:
        levels = {name: (it.before, it.after) for name, it in self.exposures.items()}
        past = Account(self.expected, self.observed, *self._parts(self.expected, self.cares, levels))
        return {BASELINE: past, **{name: self._forward(name, arm) for name, arm in self.inputs.targets().items()}}

    def _parts(
        self, deaths: Floats, cares: dict[str, dict[str, Care]], levels: dict[str, tuple[Floats, Floats]]
    ) -> tuple[dict[str, dict[str, Part]], dict[str, Part]]:
        inputs = self.inputs
        treatments = {name: treatment_parts(group, inputs.combine_treatments) for name, group in cares.items()}
        shifts = {}
        for name, exposure in self.exposures.items():
            if name in levels:
                drugs = [pair for each in inputs.risk_factors[name].net_of for pair in inputs.treatments(each)]
                shifts[name] = Shift(*exposure.falls(*levels[name], inputs.binary_method), drugs)
                self._doubt(name, shifts[name])
            else:  # a factor with no target has no fall to take its drugs' effect from
                shifts[name] = Shift(np.zeros(()), np.zeros(()))
        return treatments, risk_factor_parts(deaths, shifts, treatments, inputs.combine_risk_factors or "cumulative")

    def _doubt(self, name: str, shift: Shift) -> None:
        if self.read.central and not self.exposures[name].binary and (gone := shift.size > _MOST_FALL).any():
            self.read.warn(
                f"The change in '{name}' alone prevents over {_MOST_FALL:.0%} of deaths for {self.read.where(gone)}. "
                "Check that its `coefficient` is the log of the hazard ratio, and for one unit."
            )
        if not self.read.central or not (doubled := shift.size < -1).any():
            return
        if (absurd := shift.size < -_MOST_RISE).any():
            problem = f"Its change multiplies deaths over {_MOST_RISE:,} times for {self.read.where(absurd)}."
            raise self.inputs.risk_factors[name].refuse("", problem, "Give its effect for one unit of its level.")
        if self.inputs.combine_risk_factors in (None, "cumulative"):
            self.read.warn(
                f"The change in '{name}' more than doubles deaths for {self.read.where(doubled)}, where CR ÷ AR "
                "understates it. Check its units, or use `combine_risk_factors: shapley`."
            )

    def _forward(self, name: str, arm: Arm) -> Account:
        """From the end year's levels and deaths to the arm's targets."""
        targets = {pair: target for key, target in arm.uptake.items() for pair in self.inputs.treatments(key)}
        cares = {
            group: {
                key: replace(
                    it,
                    before=it.after,
                    after=self._reach(targets.get((group, key)), it.after, 0, 1),
                    zero_negative=False,
                )
                for key, it in own.items()
            }
            for group, own in self.cares.items()
        }
        levels = {
            key: (it.after, self._reach(arm.risk_factors[key], it.after, it.low, it.high))
            for key, it in self.exposures.items()
            if key in arm.risk_factors
        }
        if self.read.central:
            for doubt in doubts.of_targets(self.inputs, name, cares, levels):
                self.read.warn(doubt)
        treatments, factors = self._parts(self.observed, cares, levels)
        groups = [*(treatments[key] for key in sorted(treatments)), factors]
        parts = [group[key] for group in groups for key in sorted(group)]
        left = self.observed - total([part.adjusted for part in parts])
        if self.read.central and (below := left < 0).any():
            self.read.warn(
                f"Arm '{name}' prevents more deaths than there are for {self.read.where(below)}. "
                "Treatments save patients from every cause of death, and their effects add to risk factors'."
            )
        return Account(self.observed, left, treatments, factors)

    def _reach(self, target: Target | None, level: Floats, low: float, high: float) -> Floats:
        if target is None:
            return level
        read = self.read
        if target.change:
            moved = level + read.level(target.change, low=low - high, high=high - low)
        elif target.times:
            moved = level * read.level(target.times)
        else:
            goal = target.to or target.at_least or target.at_most
            assert goal
            value = read.level(goal, low=low, high=high)
            return value if target.to else (np.maximum if target.at_least else np.minimum)(level, value)
        # A fixed gradient can imply a prevalence just above 1, which a target that changes nothing must keep.
        reached: Floats = np.clip(moved, low, np.maximum(level, high))
        if read.central and (short := np.abs(reached - moved) > 1e-9).any():
            read.warn(
                f"{target.place()}: This target would take a share outside 0 to 1 for {read.where(short)}, so it is "
                "only partly met. Make it smaller there, or give the level to reach with `to`."
            )
        return reached
