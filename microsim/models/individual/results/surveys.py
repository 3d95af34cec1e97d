"""Surveyed shares of risk factors, which a report draws beside the simulated trend. They change no result."""

from collections.abc import Mapping

import polars as pl

from microsim.models.individual.spec.risk_factor import RiskFactor
from microsim.results import Tables
from microsim.results.long import long_table


def surveys(factors: Mapping[str, RiskFactor]) -> Tables:
    found = []
    for name, factor in factors.items():
        if factor.survey:
            levels = factor.levels or list(factor.categories or ())
            # As labels, years may have gaps between them, and the last does not hold for ever.
            years = factor.survey.labels("year") or ()
            if not (factor.survey.labels("level") and years and all(year.isdecimal() for year in years)):
                raise factor.refuse("survey", "It needs the columns `year` and `level`.", "Give single years.")
            shares = factor.survey.grid({"year": years, "level": levels}, high=1, fill=-1).values
            axes = [{"factor": [name]}, {"year": [int(year) for year in years]}, {"level": levels}]
            found.append(long_table(axes, {"share": shares}).filter(pl.col("share") >= 0))  # type: ignore[arg-type]
    return {"surveys": pl.concat(found)} if found else {}
