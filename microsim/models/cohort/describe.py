"""A run's summary as text, laid out like Tables 5 to 8 of Triple I's technical report."""

import polars as pl

from microsim.models.keys import counted
from microsim.results.printing import aligned, printable
from microsim.results.summary import BASELINE

MOST_AREAS = 5
_OUTCOMES = {
    "premature_deaths": ("Premature deaths", "prevented"),
    "years_of_life_lost": ("Years of life lost", "years saved"),
    "hospital_stays": ("Hospital stays", "prevented"),
}


def describe(summary: pl.DataFrame, years: int, currency: str | None) -> str:
    areas = summary["area"].unique(maintain_order=True).to_list()
    shown = areas if len(areas) <= MOST_AREAS else areas[:1]
    parts = [part for area in shown for part in _Area(summary.filter(area=area), years, currency).tables()]
    if len(shown) < len(areas):
        parts.append(f"The table `summary` also holds {len(areas) - 1} more areas.")
    return "\n\n".join(parts)


class _Area:
    def __init__(self, summary: pl.DataFrame, years: int, currency: str | None) -> None:
        self.values = {(arm, name): value for arm, name, value in summary.select("arm", "measure", "value").rows()}
        self.arms = [arm for arm in summary["arm"].unique(maintain_order=True) if arm != BASELINE]
        self.where = f"in {printable(summary['area'][0])} over {counted(years, 'year')}"
        self.millions = f"{currency} m" if currency else "millions"

    def tables(self) -> list[str]:
        tables = [self._outcome(name, *words) for name, words in _OUTCOMES.items() if (BASELINE, name) in self.values]
        if self.arms and (BASELINE, "hospital_savings") in self.values:
            rows = [
                [arm, self._prevented(arm, "hospital_stays")[0], self._money(arm, "hospital_savings")]
                for arm in self.arms
            ]
            heading = ["", "stays prevented", f"saving ({self.millions})"]
            tables.append(f"Direct savings on hospital stays {self.where}\n{_aligned([heading, *rows])}")
        return tables

    def _outcome(self, name: str, title: str, gain: str) -> str:
        rii = self.values[BASELINE, f"{name}_rii"]
        text = f"{title} {self.where}: {self.values[BASELINE, name]:,.0f} at baseline"
        text += "" if rii is None else f", with an RII of {rii:.3f}"
        rows = [
            ["", "", "cost", "", "", "change", "", f"{self.millions} per", f"{self.millions} per"],
            ["", "treated", f"({self.millions})", gain, "%", "in RII", "%", "1% fewer", "1% off RII"],
        ]
        for arm in self.arms:
            spent = [f"{self.values[arm, 'treated']:,.0f}", self._money(arm, "intervention_cost")]
            per_point = [self._money(arm, f"{measure}_cost_per_point") for measure in (name, f"{name}_rii")]
            rows.append([arm, *spent, *self._prevented(arm, name), *self._change(arm, f"{name}_rii"), *per_point])
        return f"{text}\n{_aligned(rows)}" if self.arms else text

    def _prevented(self, arm: str, name: str) -> list[str]:
        before, after = self.values[BASELINE, name], self.values[arm, name]
        if after is None:
            return ["not known", "-"]
        fall = before - after
        return [f"{fall:z,.{0 if abs(fall) >= 10 else 1}f}", f"{100 * fall / before:z.2f}" if before else "-"]

    def _change(self, arm: str, name: str) -> list[str]:
        before, after = self.values[BASELINE, name], self.values[arm, name]
        if before is None or after is None:
            return ["-", "-"]
        return [f"{after - before:z.4f}", f"{100 * (after / before - 1):z.2f}" if abs(before) > 1e-9 else "-"]

    def _money(self, arm: str, name: str) -> str:
        if (value := self.values[arm, name]) is None:
            return "-"
        return f"{value / 1e6:z,.{0 if abs(value) >= 1e8 else 1 if abs(value) >= 1e6 else 3}f}"


def _aligned(rows: list[list[str]]) -> str:
    return aligned(rows, right=range(1, len(rows[0])))
