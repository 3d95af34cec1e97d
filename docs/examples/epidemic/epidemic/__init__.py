"""An outbreak in a closed population, week by week (the Reed-Frost model)."""

import math

import polars as pl
from pydantic import Field

import microsim


class Arm(microsim.Settings):
    vaccinated: float = Field(0, ge=0, le=1)


class Epidemic(microsim.Model):
    population: int = Field(gt=0)
    first_cases: float = Field(10, gt=0)
    weeks: int = Field(52, ge=1, le=1000)
    reproduction_number: microsim.Table
    arms: dict[str, Arm] = Field(default_factory=dict)

    def check(self, runtime):
        if "baseline" in self.arms:
            raise self.refuse("arms", "The baseline always runs.", "Give this arm another name.")
        return [f"each case infects {self._spread():g} others at first"]

    def _spread(self):
        return float(self.reproduction_number.grid({}, high=50).values)

    def run(self, runtime):
        self.check(runtime)
        rows, spread = [], self._spread()
        for name, arm in {"baseline": Arm(), **self.arms}.items():
            susceptible, cases = self.population * (1 - arm.vaccinated), self.first_cases
            for week in range(1, self.weeks + 1):
                cases = susceptible * -math.expm1(-spread * cases / self.population)
                susceptible -= cases
                rows.append({"arm": name, "week": week, "cases": cases})
        weekly = pl.DataFrame(rows)
        totals = weekly.group_by("arm", maintain_order=True).agg(value=pl.col("cases").sum())
        summary = totals.with_columns(
            area=pl.lit("town"),
            measure=pl.lit("cases"),
            unit=pl.lit("people"),
            difference=pl.col("value") - pl.col("value").first(),
            difference_se=pl.lit(None, pl.Float64),
        )
        return {"summary": summary, "weekly": weekly}

    @classmethod
    def charts(cls, run):
        import altair as alt

        plot = alt.Chart().mark_line().encode(x="week:Q", y="cases:Q", color="arm:N")
        yield microsim.Chart("Cases each week", run.table("weekly"), plot)
