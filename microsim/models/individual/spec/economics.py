"""Prices, discounting, quality of life and earnings."""

from typing import Self

from pydantic import Field, model_validator

from microsim.errors import InputError
from microsim.models.keys import Discounting, one_of
from microsim.settings import Settings
from microsim.tables import Table


class Money(Table):
    """A table of amounts. Its prices are the run's, unless it says otherwise."""

    price_year: int | None = None
    currency: str | None = None


class Cost(Settings):
    """What a disease costs."""

    per_case: Money | None = None
    """For each case and year."""
    total: Money | None = None
    """The whole population's cost in the start year, which later years scale by the number of cases."""

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        one_of(self, ("per_case", "total"))
        return self


class Economics(Discounting):
    """All results, and policies' costs, are in its currency and prices."""

    name: str = ""
    title: str = ""
    price_index: Table | None = None
    """By year, to inflate costs that are in other years' prices."""
    exchange_rates: dict[str, Table] = Field(default_factory=dict)
    """Units of each other currency to one of ours, by year."""
    utility: Table = Field(default_factory=lambda: Table(value=1))
    """Quality of life without the run's diseases, by age, sex and group."""
    earnings: Money | None = None
    """The mean yearly pay of someone in work."""
    overheads: float = Field(1.3, ge=1)
    """What an employee costs, over their pay."""
    appointment_cost: Money | None = None
    """Of one GP appointment."""
    practices: Table | None = None
    """GP practices' list sizes, by `practice`."""

    def conversion(self, cost: Money) -> float:
        """What turns a cost into our currency, at its own year's rate, and then into our prices."""
        year, factor = cost.price_year or self.price_year, 1.0
        if cost.currency not in (None, self.currency):
            if cost.currency not in self.exchange_rates:
                cure = f"Add {cost.currency} to `economics.exchange_rates`."
                raise cost.refuse("currency", f"There is no exchange rate from {cost.currency}.", cure)
            factor /= _in_year(self.exchange_rates[cost.currency], year)
        if year != self.price_year:
            if self.price_index is None:
                cure = "Add `economics.price_index`."
                raise cost.refuse("price_year", f"It cannot be inflated to {self.price_year}.", cure)
            if "year" not in self.price_index.frame().columns:
                raise self.refuse("price_index", "It has no years.", "Give it a `year` column.")
            factor *= _in_year(self.price_index, self.price_year) / _in_year(self.price_index, year)
        return factor


def _in_year(table: Table, year: int) -> float:
    grid = table.grid({"year": range(year, year + 1)}, low=1e-12)
    if (grid.last_year or year) < year:
        raise InputError(f"The table ends in {grid.last_year}, but {year} is needed.", "Add that year.", table.place())
    return float(grid.values[0])
