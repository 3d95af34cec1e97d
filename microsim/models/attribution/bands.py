"""One area's strata, with their ages in bands."""

from collections.abc import Sequence
from dataclasses import dataclass

from microsim.models.keys import counted
from microsim.results.summary import Axis, age_axis
from microsim.tables import AGES, Strata


@dataclass(frozen=True, kw_only=True)
class BandedStrata(Strata):
    """The axes of every array but the draws': year × band × sex × group."""

    area: str
    edges: Sequence[int]
    """Each band's first age, and one past the last band's last."""

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.years), len(self.edges) - 1, len(self.sexes), len(self.groups)

    def outline(self) -> str:
        years = " to ".join(dict.fromkeys(map(str, (self.years[0], self.years[-1]))))
        ages = f"{counted(len(self.edges) - 1, 'age band')} from {self.edges[0]}"
        return f"{ages}, {' and '.join(self.sexes)}, {counted(len(self.groups), 'group')}, in {years}"

    def output_axes(self) -> list[Axis]:
        return [
            {"year": self.years, "area": [self.area] * len(self.years)},
            age_axis(self.edges[:-1], self.edges[-1] - 1 if self.edges[-1] < AGES else None),
            {"sex": self.sexes},
            {"group": self.groups},
        ]
