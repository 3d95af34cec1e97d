"""Accounts from a run of the individual model: its deaths and exposures, and the relative risks in its scenario."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats, ratio
from microsim.errors import nearest
from microsim.models.attribution.accounts import Account, Shift, risk_factor_parts
from microsim.models.attribution.bands import BandedStrata
from microsim.models.attribution.inputs import Inputs, Simulation
from microsim.models.attribution.simulated_risk import SimulatedRisk
from microsim.results import Run, open_run
from microsim.scenario import read_document
from microsim.scenario.uncertain import central, find_uncertain
from microsim.tables import AGES, Table


class Simulated:
    """Two views of one run: its end year and its start year, or one arm and another."""

    def __init__(self, inputs: Inputs, spec: Simulation, warn: Callable[[str], None]) -> None:
        self.inputs, self.spec, self.warn = inputs, spec, warn
        folder = Path(spec.folder).expanduser()
        self.run = _open(spec, folder)
        written = read_document(folder / "scenario.yaml")
        self.scenario = central(written, find_uncertain(written))
        diseases = self.scenario.get("diseases") or {}
        if spec.disease not in diseases:
            raise spec.refuse("disease", f"The run has no disease '{spec.disease}'.", nearest(spec.disease, diseases))
        self.disease, self.factors = diseases[spec.disease], self.scenario.get("risk_factors") or {}
        risks = self.disease.get("relative_risks") or {}
        self.risks = {str(name): risks[name] for name in risks if name in self.factors or name in diseases}
        self.population = self.run.table("population")
        arms = self.population["arm"].unique().to_list()
        for key, arm in (("arm", spec.arm), ("against", spec.against)):
            if arm is not None and arm not in arms:
                raise spec.refuse(key, f"The run has no arm '{arm}'.", nearest(arm, arms))
        if spec.arm == spec.against:
            raise spec.refuse("against", f"'{spec.arm}' is compared with itself.", "Name another as `arm`.")
        if not self.risks:
            warn(
                f"{spec.place('disease')}: The run links no risk factor or disease to '{spec.disease}', so nothing can "
                "be explained. Name another, or give it `relative_risks` and run it again."
            )
        if not self._kills_at_once():
            warn(
                f"In this run people can live with '{spec.disease}' for years, so its deaths follow a change in risk "
                "late. Attribution takes the effect as immediate: what is still to come shows as unexplained."
            )

    def _kills_at_once(self) -> bool:
        fatality = self.disease.get("case_fatality")
        if fatality is None:
            raise self.spec.refuse("disease", f"No one dies of '{self.spec.disease}' in this run.", "Name another.")
        table = Table.model_validate(fatality)
        frame = table.frame()
        values = frame[table.column or "value"] if (table.column or "value") in frame.columns else None
        return table.unit == "probability" and values is not None and bool((values == 1).all())

    def areas(self) -> Iterator[tuple[BandedStrata, Account, float]]:
        """Each area's strata and account, with the deaths in the year or arm that it is compared with."""
        for area in self.population["area"].unique(maintain_order=True):
            yield self._area(area)

    def _area(self, area: str) -> tuple[BandedStrata, Account, float]:
        spec, rows = self.spec, self.population.filter(area=area)
        years = range(min(rows["year"]), max(rows["year"]) + 1)
        start, end = (self._year(key, years, usual) for key, usual in (("start", years[0]), ("end", years[-1])))
        if end < start or (end == start and spec.against is None):
            raise self.inputs.refuse("end", f"There is no time from {start} to {end}.", "Choose a later end.")
        compared = range(start, end + 1)
        views = [(spec.against, compared), (spec.arm, compared)]
        if spec.against is None:
            views = [(spec.arm, compared[:1]), (spec.arm, compared[-1:])]
        edges = [*sorted(rows["age"].unique()), AGES]
        whole = BandedStrata(years, rows["group"].unique(maintain_order=True).to_list(), area=area, edges=edges)
        before, after = (_View(self.run, whole, str(arm), own) for arm, own in views)

        then, now = (it.at(it.array("population", "people")) for it in (before, after))
        earlier, observed = (it.at(it.array("diseases", "deaths", disease=spec.disease)) for it in (before, after))
        if spec.against is not None and np.array_equal(then, now) and np.array_equal(earlier, observed):
            self.warn(
                f"{spec.place('arm')}: In {area}, '{spec.arm}' and '{spec.against}' have the same people and deaths "
                f"from {start} to {end}, so there is nothing to explain. Choose years in which the arm has acted."
            )
        # A stratum that was empty has no rate to compare with, and so nothing to explain.
        comparable = (then > 0) & (now > 0)
        expected = np.where(comparable, ratio(earlier, then, 0.0) * now, observed)
        shifts = {}
        for name, risk in self.risks.items():
            effect = SimulatedRisk(risk, self.factors.get(name), whole)
            old, new = (it.lagged(self._mean_risk(name, effect, it), effect.risk.lags()) for it in (before, after))
            fall = np.where(comparable, 1 - ratio(new, old, 1.0), 0)
            shifts[name] = Shift(fall, fall)
        parts = risk_factor_parts(expected, shifts, {}, self.inputs.combine_risk_factors or "shapley")
        return replace(whole, years=after.years), Account(expected, observed, {}, parts), float(earlier.sum())

    def _year(self, key: str, years: Sequence[int], usual: int) -> int:
        year: int | None = getattr(self.inputs, key)
        if year is not None and year not in years:
            raise self.inputs.refuse(key, f"The run has no {year}.", f"Choose from {years[0]} to {years[-1]}.")
        return usual if year is None else year

    def _mean_risk(self, name: str, effect: SimulatedRisk, view: "_View") -> Floats:
        """The mean relative risk in each stratum and year; NaN where there is no one."""
        if name not in self.factors:
            having = ratio(
                view.array("diseases", "prevalent", disease=name), view.array("population", "people"), np.nan
            )
            return 1 + np.minimum(having, 1) * (effect.of_disease() - 1)
        people, risks = [], []
        for level in (
            self.run.scan("risk_factors").filter(factor=name).select("level").unique().collect()["level"].sort()
        ):
            people.append(view.array("risk_factors", "people", factor=name, level=level))
            if effect.continuous:
                risks.append(effect.of_dose(view.array("risk_factors", "mean", factor=name, level=level)))
            else:
                risks.append(np.broadcast_to(effect.of_level(level), people[-1].shape))
        return ratio(np.sum(np.multiply(people, risks), axis=0), np.sum(people, axis=0), np.nan)


class _View:
    """One arm of one area, in the years that are compared."""

    def __init__(self, run: Run, strata: BandedStrata, arm: str, years: range) -> None:
        self.run, self.strata, self.arm, self.years = run, strata, arm, years
        self.positions = np.array(years) - strata.years[0]

    def array(self, table: str, column: str, **where: str) -> Floats:
        """A column by year × band × sex × group, over all the run's years."""
        strata = self.strata
        rows = self.run.scan(table).filter(arm=self.arm, area=strata.area, **where).collect()
        axes: Mapping[str, Sequence[Any]] = {
            "year": strata.years,
            "age": strata.edges[:-1],
            "sex": strata.sexes,
            "group": strata.groups,
        }
        index = tuple(
            rows[key].replace_strict(list(labels), range(len(labels)), return_dtype=pl.Int64).to_numpy()
            for key, labels in axes.items()
        )
        values = np.zeros(strata.shape)
        values[index] = rows[column].fill_null(0).to_numpy()
        return values

    def at(self, values: Floats) -> Floats:
        return np.asarray(values[self.positions])

    def lagged(self, risks: Floats, lags: Sequence[float]) -> Floats:
        """The risk that earlier years' exposure leaves now. Years before the run are like its first."""
        now = np.nan_to_num(self.at(risks), nan=1.0)
        past = [risks[np.maximum(self.positions - lag, 0)] for lag in range(len(lags))]
        return np.asarray(sum(share * np.where(np.isnan(it), now, it) for share, it in zip(lags, past, strict=True)))


def _open(spec: Simulation, folder: Path) -> Run:
    if not (folder / "manifest.json").is_file() or not (folder / "scenario.yaml").is_file():
        raise spec.refuse("folder", f"{folder} is not a run folder.", "Name one that `microsim run` wrote.")
    run = open_run(folder)
    if run.manifest.get("model") != "individual":
        problem = f"It is a run of the model '{run.manifest.get('model')}'."
        raise spec.refuse("folder", problem, "Name a run of `model: individual`.")
    if "draw" in run.scan("summary").collect_schema():
        raise spec.refuse("folder", "It is a sweep.", "Name a single run, which `microsim run` wrote.")
    return run
