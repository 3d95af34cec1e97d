"""A risk factor's inputs, as users write them."""

from typing import Literal, Self

from pydantic import Field, model_validator

from microsim.models.keys import one_of
from microsim.models.relative_risk import RelativeRisk
from microsim.settings import Settings
from microsim.tables import AGES, Table

_LEVELS = ("levels", "prevalence", "trend", "trend_origin", "all_cause_mortality_risk")
_KEYS = {
    "transitions": (*_LEVELS, "former", "transitions", "follow"),
    "ranked": _LEVELS,
    "continuous": ("unit", "range", "reference", "protective", "shape", "mean", "sd", "zero", "categories"),
}
_NEEDED = {"transitions": ("levels",), "ranked": ("levels",), "continuous": ("range", "reference", "mean", "sd")}


class Former(Settings):
    """A level, such as ex-smoker, that counts the years since people left another."""

    level: str
    of: str
    years_since: Table
    """Shares by `years_since` among those who are at this level at the start."""


class Follow(Settings):
    """Start and quit so that each cohort follows the prevalence of the current level."""

    start_until_age: int = Field(24, ge=0, lt=AGES)
    quit: Table | None = None
    """The least yearly chance of quitting, at ages when people still start."""
    relapse: Table | None = None
    """The yearly chance of relapse, by `years_since`."""
    memoryless: bool = False
    """Redraw who is current each year (HealthLumen eq 0.1). Never-smokers then soon vanish."""


class RiskFactor(Settings):
    """An exposure that people have at some level or value. Its `kind` says which keys apply."""

    name: str
    title: str = ""
    kind: Literal["transitions", "ranked", "continuous"]
    levels: list[str] | None = Field(None, min_length=2, max_length=14)
    """The first is the unexposed."""
    prevalence: Table | None = None
    """Shares by `level`."""
    trend: Table | None = None
    """Coefficients by `level` and `term` (intercept, slope), as `microsim fit trend` writes them."""
    trend_origin: int | None = None
    former: Former | None = None
    transitions: Table | None = None
    """Yearly chances by `from` and `to`. Absent rows are zero."""
    follow: Follow | None = None
    unit: str | None = None
    range: tuple[float, float] | None = None
    """Values are kept within it."""
    reference: float | None = None
    """The value at which `remove_risk` caps people."""
    protective: bool | None = None
    """More is better, so `remove_risk` raises people to the reference."""
    shape: Literal["normal", "lognormal", "gamma"] | None = None
    mean: Table | None = None
    sd: Table | None = None
    zero: Table | None = None
    """The share at exactly zero. `mean` and `sd` then describe the others."""
    categories: dict[str, float] | None = Field(None, max_length=50)
    """Lower bounds of named levels, for output and eligibility."""
    mortality_risk: RelativeRisk | None = None
    """Its effect on dying of causes that the run does not model."""
    all_cause_mortality_risk: RelativeRisk | None = None
    """In its place: its effect on dying of any cause, the run's diseases included."""
    survey: Table | None = None
    """Adults' surveyed shares by `year` and `level`, for a report to draw. It changes no result."""

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        for key in sorted({key for keys in _KEYS.values() for key in keys} - set(_KEYS[self.kind])):
            if getattr(self, key) is not None:
                raise self.refuse(key, f"`{key}` does not apply to `kind: {self.kind}`.", "Remove it.")
        for key in _NEEDED[self.kind]:
            if getattr(self, key) is None:
                raise self.refuse("", f"`{key}` is missing.", f"Add it: `kind: {self.kind}` needs it.")
        one_of(self, ("mortality_risk", "all_cause_mortality_risk"), required=False)
        if self.all_cause_mortality_risk and len(self.all_cause_mortality_risk.lags()) > 1:
            problem = "Deaths are matched to these ratios by each year's level, so they cannot lag."
            raise self.all_cause_mortality_risk.refuse("lag", problem, "Remove it, or use `mortality_risk`.")
        if self.levels:
            if len({level.casefold() for level in self.levels}) < len(self.levels):
                raise self.refuse("levels", "A level is listed twice.", "List each once.")
            if one_of(self, ("prevalence", "trend")) == "trend" and self.trend_origin is None:
                raise self.refuse("trend", "`trend_origin` is missing.", "Give the year of the intercepts.")
            if self.former and (self.former.level != self.levels[-1] or self.former.of not in self.levels[1:-1]):
                cure = "List the unexposed first and the former level last, as in [never, current, ex]."
                raise self.refuse("former", "It does not fit `levels`.", cure)
        follows = self.kind == "transitions" and one_of(self, ("transitions", "follow")) == "follow"
        if follows and (not self.former or len(self.levels or ()) != 3):
            cure = "Give three levels such as [never, current, ex], and `former`; or use `kind: ranked`."
            raise self.refuse("follow", "It steers a habit that people start, quit and relapse to.", cure)
        return self
