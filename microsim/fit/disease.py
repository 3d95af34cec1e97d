"""Complete a disease from the figures that are known. `unit` and `per` describe incidence and mortality, `percent`
describes survival and prevalence, and case fatality and remission are yearly probabilities."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import polars as pl

from microsim.errors import InputError, Place, file_place
from microsim.fit.checks import demand_choice, demand_per
from microsim.fit.prevalence import implied_incidence, implied_prevalence
from microsim.fit.survival import FOLLOW_UP, fatality_from_incidence, fatality_from_prevalence, fatality_from_survival
from microsim.fit.tidy import Source
from microsim.tables import Table, Unit

Among = Literal["at_risk", "everyone"]


class SteadyState(NamedTuple):
    """Shares of everyone alive at the year's start: who have the disease, and who die of it within the year."""

    prevalence: pl.DataFrame
    mortality: pl.DataFrame


def fit_survival(
    *,
    survival: Source | None = None,
    prevalence: Source | None = None,
    incidence: Source | None = None,
    mortality: Source | None = None,
    model: int | None = None,
    knots: Sequence[int] = (),
    remission: Source | None = None,
    population: Source | None = None,
    incidence_among: Among = "at_risk",
    unit: Unit | None = None,
    per: float = 1.0,
    percent: bool = False,
) -> pl.DataFrame:
    """A `case_fatality` table of yearly probabilities, in survival model 0, 1 or 2.

    Give `survival` (columns `survival_1`, `survival_5`, `survival_10`); or `prevalence` and `mortality`; or `incidence`
    and `mortality`, with or without `survival` to say how fatality falls after diagnosis. `model` is by default the
    highest that `survival` allows, or else 0. Warns if the result cannot give the deaths in `mortality`.
    """
    if model not in (None, 0, 1, 2):
        raise InputError(f"There is no survival model {model}.", "Use 0, 1 or 2.")
    if incidence is None and (knots or remission is not None or population is not None or _everyone(incidence_among)):
        raise InputError("Knots, remission, population and incidence-among apply only with incidence.", "Drop them.")
    reports = [] if survival is None else _survival(survival, model, percent)
    if incidence is not None and mortality is not None and prevalence is None:
        return fatality_from_incidence(
            _chances(incidence, unit, per),
            _chances(mortality, unit, per),
            model=len(reports) - 1 if reports else model or 0,
            survival=reports,
            knots=knots,
            remission=_probabilities(remission),
            people=None if population is None else _table(population),
            among_everyone=_everyone(incidence_among),
        )
    if prevalence is not None and mortality is not None and incidence is None and not reports:
        if model:
            raise InputError("Prevalence and mortality determine only model 0.", "Give incidence for models 1 and 2.")
        return fatality_from_prevalence(_shares(prevalence, percent), _chances(mortality, unit, per))
    if reports and incidence is None and prevalence is None and mortality is None:
        return fatality_from_survival(reports)
    raise InputError(
        "Case fatality cannot be fitted from this choice of tables.",
        "Give survival; or prevalence and mortality; or incidence and mortality, with or without survival.",
    )


def fit_prevalence(
    incidence: Source,
    *,
    unit: Unit,
    case_fatality: Source | None = None,
    remission: Source | None = None,
    incidence_among: Among = "at_risk",
    per: float = 1.0,
) -> SteadyState:
    """The prevalence and mortality that these chances would give, had they always held."""
    chances = _chances(incidence, unit, per), _probabilities(case_fatality), _probabilities(remission)
    return SteadyState(*implied_prevalence(*chances, among_everyone=_everyone(incidence_among)))


def fit_incidence(
    prevalence: Source,
    *,
    mortality: Source | None = None,
    remission: Source | None = None,
    unit: Unit | None = None,
    per: float = 1.0,
    percent: bool = False,
) -> pl.DataFrame:
    """The yearly probability among those at risk that keeps `prevalence`, a smooth curve by single age, steady."""
    deaths = None if mortality is None else _chances(mortality, unit, per)
    return implied_incidence(_shares(prevalence, percent), deaths, _probabilities(remission))


def _everyone(among: str) -> bool:
    demand_choice("incidence_among", among, Among)
    return among == "everyone"


def _table(source: Source, **keys: Any) -> Table:
    table = Table.model_validate({"file": source, **keys})
    table._places[""] = file_place(source)
    return table


def _chances(source: Source, unit: Unit | None, per: float) -> Table:
    if unit not in ("rate", "probability"):
        cure = "Give the unit: --unit rate or --unit probability."
        raise InputError("It is not said whether this holds rates or probabilities.", cure, file_place(source))
    demand_per(per)
    return _table(source, unit=unit, per=per)


def _probabilities(source: Source | None) -> Table | None:
    return None if source is None else _table(source, unit="probability")


def _shares(source: Source, percent: bool, column: str | None = None) -> Table:
    table = _table(source, per=100 if percent else 1, column=column)
    rows, name = table.frame(), column or "value"
    if not percent and name in rows.columns and len(above := rows.filter(pl.col(name) > 1)):
        place = Place(file_place(source).file, above["line"][0])
        raise InputError(f"The share {above[name][0]:g} is above 1.", "If these are per cent, add --percent.", place)
    return table


def _survival(source: Source, model: int | None, percent: bool) -> list[Table]:
    """A table for each report of survival that the model needs."""
    columns, found = [f"survival_{years}" for years in FOLLOW_UP], _table(source).frame().columns
    if model is None:
        model = max((at for at, column in enumerate(columns) if column in found), default=0)
    if missing := [column for column in columns[: model + 1] if column not in found]:
        cure = "Add it, or choose a lower model." if model else "Name the columns survival_1, survival_5, survival_10."
        raise InputError(f"Survival model {model} needs the column {missing[0]}.", cure, file_place(source))
    return [_shares(source, percent, column) for column in columns[: model + 1]]
