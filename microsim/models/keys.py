"""Scenario keys that mean the same in every model that has them, and the checks that go with them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AfterValidator, Field

from microsim.results.summary import BASELINE
from microsim.settings import Settings
from microsim.tables import AGES

Age = Annotated[int, Field(ge=0, lt=AGES)]


def _rising(firsts: list[int]) -> list[int]:
    if any(a >= b for a, b in pairwise(firsts)):
        raise ValueError("The bands are out of order. List each band's first age, youngest first.")
    return firsts


def _of_all_ages(given: list[int] | Literal["single"]) -> list[int]:
    firsts = list(range(AGES)) if given == "single" else given
    if firsts[:1] != [0] or any(a >= b for a, b in pairwise(firsts)):
        raise ValueError("The bands do not cover all ages. List rising first ages from 0.")
    return firsts


AgeBands = Annotated[list[Age], Field(min_length=1), AfterValidator(_rising)]
"""First ages. Anyone younger than the first is left out."""
if TYPE_CHECKING:
    OutputBands = list[int]
else:
    OutputBands = Annotated[list[Age] | Literal["single"], AfterValidator(_of_all_ages)]
    """First ages from 0, or `single`, which becomes a list of every age."""


class Prices(Settings):
    """What costs are counted in."""

    currency: str = Field(min_length=1)
    """Such as GBP."""
    price_year: int
    """The year whose prices the costs are in."""


class Discounting(Prices):
    """Prices, and yearly rates at which the future counts for less. The first year is not discounted."""

    discount_costs: float = Field(0, gt=-1, lt=1)
    """0.035 for 3.5%."""
    discount_health: float = Field(0, gt=-1, lt=1)
    """Of QALYs."""


def money(prices: Prices | None) -> str:
    """The unit of costs in the output, such as `GBP 2019`."""
    return f"{prices.currency} {prices.price_year}" if prices else "currency"


def one_of(settings: Settings, keys: Sequence[str], *, required: bool = True) -> str | None:
    """Which of several alternative keys is given."""
    given = [key for key in keys if getattr(settings, key) is not None]
    choices = ", ".join(f"`{key}`" for key in keys)
    if len(given) > 1:
        raise settings.refuse(given[1], f"`{given[0]}` and `{given[1]}` are both given.", f"Keep one of {choices}.")
    if required and not given:
        raise settings.refuse("", f"`{keys[0]}` is missing.", f"Give one of {choices}.")
    return given[0] if given else None


def with_baseline(arms: Iterable[str]) -> list[str]:
    """The arms that run. The baseline is first, whether or not the scenario names it."""
    return list(dict.fromkeys([BASELINE, *arms]))


def listed(parts: Mapping[str, Iterable[str]]) -> list[str]:
    """Lines for `Model.check`, such as `arms: baseline, tax`. A part with no names has no line."""
    return [f"{label}: {text}" for label, names in parts.items() if (text := ", ".join(names))]


def counted(number: int, thing: str) -> str:
    """Such as `1 group` or `1,200 cycles`."""
    return f"{number:,} {thing}{'s' * (number != 1)}"
