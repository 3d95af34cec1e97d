"""The scenario's tables and formulas, worked out with one arm's parameters."""

from collections.abc import Iterable, Mapping
from math import inf

import numpy as np

from microsim.epidemiology.arrays import Floats
from microsim.errors import nearest
from microsim.formulas import parse
from microsim.models.markov.cohort import Cohort, limits
from microsim.models.markov.inputs import VARIABLES, Formula
from microsim.tables import Table

DEEPEST = 50
TOLERANCE = 1e-9


class Arm:
    """The values of tables and formulas, given an arm's parameters."""

    def __init__(self, cohort: Cohort, name: str, draw: int = 0) -> None:
        self.cohort, self.name, self.draw = cohort, name, draw
        changes = cohort.inputs.arms.get(name, {})
        self.parameters: Mapping[str, Table | Formula] = cohort.inputs.parameters | changes
        self.within = f" in arm '{name}'" if changes else ""
        self._known: dict[str, Floats] = {}
        self._open: list[str] = []
        for key, new in changes.items():
            if new.unit and (old := cohort.inputs.parameters[key].unit) and new.unit != old:
                raise new.refuse("unit", f"This is a {new.unit}, but '{key}' is a {old}.", f"Give it as a {old}.")
        for key in self.parameters:  # all of them, so that an unused one cannot hide a fault
            self._parameter(key, self.parameters[key])

    def value(self, quantity: Table | Formula, low: float = -inf, high: float = inf) -> Floats:
        if isinstance(quantity, Table):
            values = self.cohort.table(quantity, self.draw)
        else:
            with np.errstate(all="ignore"):
                values = parse(quantity.formula)[0](lambda name: self._parameter(name, quantity))
            values = values if values.ndim else values.reshape(1, 1, 1, 1)
        least, most = float(values.min()), float(values.max())
        if not (low - TOLERANCE <= least and most <= high + TOLERANCE and -inf < least <= most < inf):
            faults = ~np.isfinite(values) | (values < low - TOLERANCE) | (values > high + TOLERANCE)
            if not self.cohort.refuses(faults):
                return self.cohort.held(values, faults, quantity.place()).clip(low, high)
            value, cell = self.cohort.first_fault(faults, values)
            cure = f"It must be at least {low:g}." if value < low else f"It must be at most {high:g}."
            cure = cure if np.isfinite(value) else "Look for a division by 0, or the log or root of a negative number."
            raise quantity.refuse("", f"This comes to {value:g}{cell}{self.within}.", cure)
        return values if low <= least and most <= high else values.clip(low, high)

    def chance(self, quantity: Table | Formula) -> tuple[Floats, bool]:
        """A chance, and whether it is a rate. A formula that is one name has that parameter's unit."""
        name = quantity.formula.strip() if isinstance(quantity, Formula) else ""
        named = (
            (self.parameters[name].unit or self.cohort.inputs.parameters[name].unit) if name in self._known else None
        )
        if quantity.unit and named and quantity.unit != named:
            raise quantity.refuse("unit", f"This is a {quantity.unit}, but '{name}' is a {named}.", "Remove `unit`.")
        if not (unit := quantity.unit or named):
            self.value(quantity)  # a misspelt name is the likelier fault
            cure = "Add `unit`, as in `{value: 0.1, unit: probability}` or `{formula: 2 * mortality, unit: rate}`."
            raise quantity.refuse("", "This does not say whether it is a rate or a probability.", cure)
        inputs = self.cohort.inputs
        if unit == "probability" and inputs.cycles_per_year > 1 and not inputs.probabilities_per:
            cure = "Add `probabilities_per: cycle` or `probabilities_per: year` to the scenario."
            raise quantity.refuse("", "This probability could be for a cycle or for a year.", cure)
        return self.value(quantity, 0, inf if unit == "rate" else 1), unit == "rate"

    def in_order(self) -> list[str]:
        """The parameters, each after those that it uses."""
        return list(self._known)

    def reads_cycle(self, quantities: Iterable[Table | Formula]) -> bool:
        own = list(quantities)
        under = [self.parameters[name] for name in self.cohort.inputs.parameters_under(own, self.name)]
        return any(id(quantity) in self.cohort.by_cycle for quantity in (*own, *under))

    def _parameter(self, name: str, user: Table | Formula) -> Floats:
        if name in self._known:
            return self._known[name]
        if name in VARIABLES:
            return self.cohort.variable(name)
        if name not in self.parameters:
            raise user.refuse("", f"There is no parameter '{name}'.", nearest(name, [*self.parameters, *VARIABLES]))
        if name in self._open or len(self._open) > DEEPEST:
            problem = f"Parameters depend on each other in a circle, or more than {DEEPEST} deep"
            raise user.refuse("", f"{problem}: {', '.join([*self._open[-5:], name])}.", "Give one of them a value.")
        self._open.append(name)
        quantity = self.parameters[name]
        self._known[name] = self.value(quantity, *limits(quantity))
        self._open.pop()
        return self._known[name]
