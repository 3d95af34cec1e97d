"""How a table says that its cells are uncertain, and one draw of those cells."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from microsim.settings import Settings
from microsim.tables.grid import Floats
from microsim.tables.keys import column_name
from microsim.tables.rows import Rows

DistributionName = Literal[
    "normal", "lognormal", "beta", "gamma", "pert", "uniform", "poisson", "dirichlet", "multivariate_normal"
]
Given = float | str
_SPREADS = ("se", "cv", "log_se", "size", "within", "min", "max")


class Spread(Settings):
    """The distribution of each of a table's values. A key that takes a number also takes the name of a column."""

    distribution: DistributionName
    se: Given | None = None
    """The standard error. With no spread given, the column `se` is used, or else `lower` and `upper`."""
    interval: tuple[Given, Given] | None = None
    """The 95% limits."""
    cv: Given | None = None
    """The standard error over the value."""
    log_se: Given | None = None
    """The standard error of the value's logarithm."""
    size: Given | None = None
    """The size of the sample behind a beta or Dirichlet share."""
    within: Given | None = None
    """The half-width of a PERT or uniform range, as a share of the value."""
    min: Given | None = None
    max: Given | None = None
    centre: Literal["mean", "median"] = "mean"
    """What the values are, of a lognormal."""
    over: str | None = None
    """The key over which Dirichlet shares add up."""
    by: list[str] | None = None
    """Rows that agree on these keys share a draw. By default each has its own; with `[]` all share one."""
    draw: str | None = None
    """A name for the draw, to share it with other tables and numbers."""

    def given(self, columns: Collection[str]) -> dict[str, Given]:
        """The distribution's parameters, for a table with these columns."""
        given = {key: value for key in _SPREADS if (value := getattr(self, key)) is not None}
        if self.interval is not None:
            given["lower"], given["upper"] = self.interval
        if self.distribution in ("pert", "uniform") and not given:
            given = {"min": "lower", "max": "upper"}
        elif self.distribution in ("normal", "lognormal", "beta", "gamma") and given.keys() <= {"min", "max"}:
            given |= {"se": "se"} if "se" in columns else {"lower": "lower", "upper": "upper"}
        return {key: column_name(value) if isinstance(value, str) else value for key, value in given.items()}

    def columns(self, columns: Collection[str]) -> set[str]:
        """The columns that describe the spread, and so are neither keys nor values."""
        return {value for value in self.given(columns).values() if isinstance(value, str)} | {"se", "lower", "upper"}


@dataclass(frozen=True, eq=False)
class Drawn:
    """New numbers for some columns of rows that have been read, so that a draw parses nothing."""

    rows: Rows
    columns: Mapping[str, Floats]
    """Before `per` and `scale`."""
