"""How wide a run's 95% Monte Carlo intervals are, and the words that say what a report's intervals mean."""

import math

import polars as pl
from scipy.special import stdtrit

from microsim.results import Run

_MONTE_CARLO = (
    "Intervals are 95% Monte Carlo intervals. They show the noise of simulating this many people, "
    "and leave out uncertainty in the inputs."
)
_NO_BATCHES = " With no table of batches to say how well that noise is known, they may be a little too narrow."
_DRAWS = (
    "Figures are means over {draws:,} draws of the uncertain inputs. Intervals hold the middle 95% of the draws, "
    "so they include any noise of simulation."
)
_ONE_DRAW = "Only one draw of the uncertain inputs finished, so the figures are that draw's and have no intervals."


def t_95(batches: float) -> float:
    """The half-width of a 95% interval, in standard errors that come from this many batches. NaN for one."""
    return float(stdtrit(batches - 1, 0.975))


def batch_count(run: Run) -> float:
    """The batches behind the summary's `difference_se`. Infinity, which gives normal limits, if no table says."""
    for name in ("batches", "evaluation_batches"):
        if name in run.tables and "batch" in (rows := run.scan(name)).collect_schema():
            return float(rows.select(pl.col("batch").unique().len()).collect(engine="streaming").item())
    return math.inf


def with_limits(run: Run) -> pl.DataFrame:
    """The summary with `lower` and `upper`."""
    half = pl.col("difference_se") * t_95(batch_count(run))
    return run.summary.with_columns(lower=pl.col("difference") - half, upper=pl.col("difference") + half)


def meaning(run: Run, draws: int = 0) -> str:
    """`draws` are those that finished, if several were planned."""
    if draws:
        return _DRAWS.format(draws=draws) if draws > 1 else _ONE_DRAW
    return _MONTE_CARLO + _NO_BATCHES * (has_errors(run) and batch_count(run) == math.inf)


def has_errors(run: Run) -> bool:
    """Whether the model gives its own Monte Carlo errors."""
    return bool(run.scan("summary").select(pl.col("difference_se").count()).collect().item())
