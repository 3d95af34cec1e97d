"""Running an attribution."""

from collections.abc import Iterator

import polars as pl

from microsim.models import Chart, Runtime
from microsim.models.attribution.describe import describe
from microsim.models.attribution.inputs import Inputs
from microsim.models.attribution.published import Evidence
from microsim.models.attribution.reader import BandReader
from microsim.models.attribution.simulation import Simulated
from microsim.models.attribution.tabulate import Tabulator
from microsim.models.keys import listed, with_baseline
from microsim.results import Run, Tables
from microsim.results.summary import BASELINE
from microsim.scenario import Draws


class Attribution(Inputs):
    """IMPACT: the treatments and risk factors that explain a change in deaths."""

    def headline(self) -> list[str]:
        return [*(f"{each}_deaths_prevented" for each in ("target", "explained", "further")), "share_explained"]

    def describe(self, tables: Tables) -> str:
        return describe(tables)

    @classmethod
    def charts(cls, run: Run) -> Iterator[Chart]:
        from microsim.models.attribution.charts import charts

        return charts(run)

    def check(self, runtime: Runtime) -> list[str]:
        if self.simulation:
            simulated = Simulated(self, self.simulation, runtime.warn)
            lines = [
                f"{strata.area}: {self.simulation.disease}, {strata.outline()}" for strata, *_ in simulated.areas()
            ]
            return [*lines, *listed({"risk factors": simulated.risks or ["none"]})]
        read = BandReader(self, Draws.central(), runtime.warn, central=True)
        Evidence(self, read).accounts()
        since = "" if self.start is None else f", compared with {self.start}"
        return [
            f"{self.population.name}: {read.strata.outline()}{since}",
            *listed(
                {
                    "patient groups": self.patient_groups,
                    "risk factors": self.risk_factors,
                    "arms": with_baseline(self.arms),
                }
            ),
        ]

    def run(self, runtime: Runtime) -> Tables:
        if self.simulation:
            areas = [
                Tabulator(strata, {BASELINE: account}, Draws.central()).tables(True, {"reference_deaths": deaths})
                for strata, account, deaths in Simulated(self, self.simulation, runtime.warn).areas()
            ]
        else:
            areas = [self._tables(Draws.central(), runtime, central=True)]
        return {name: pl.concat([area[name] for area in areas]).drop("draw") for name in areas[0]}

    def run_draws(self, draws: Draws, runtime: Runtime) -> Tables | None:
        return None if self.simulation else self._tables(draws, runtime, central=False)

    def _tables(self, draws: Draws, runtime: Runtime, *, central: bool) -> Tables:
        read = BandReader(self, draws, runtime.warn, central=central)
        return Tabulator(read.strata, Evidence(self, read).accounts(), draws).tables(self.start is not None, {})
