"""A continuous distribution from the shares in its categories."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import polars as pl
from scipy.special import ndtri

from microsim.errors import InputError, nearest
from microsim.fit.checks import demand_choice, demand_per, demand_shares
from microsim.fit.tidy import Source, Tidy, long_table

Shape = Literal["normal", "lognormal"]


def fit_distribution(
    table: Source,
    *,
    bounds: Mapping[str, float],
    shape: Shape = "lognormal",
    pool: Sequence[str] = (),
    per: float = 1.0,
) -> pl.DataFrame:
    """The `mean` and `sd` that give each cell's shares by `level`. `bounds` has the levels' lower bounds.

    Bounds (or their logs) are regressed on the probits of the shares below them: exact for three levels.
    Cells that differ only in the keys in `pool` share one spread (for a lognormal, one ratio of `sd` to `mean`).
    """
    demand_per(per)
    demand_choice("shape", shape, Shape)
    pool = [pool] if isinstance(pool, str) else pool
    rows = Tidy.read(table, needs=["level"])
    levels = sorted(bounds, key=lambda level: bounds[level])
    if set(levels) != set(rows.labels("level")):
        raise rows.refuse("The bounds do not name this table's levels.", f"Name {', '.join(rows.labels('level'))}.")
    cuts = np.array([bounds[level] for level in levels[1:]], dtype=float)
    if len(levels) < 3 or len(set(bounds.values())) < len(levels) or (shape == "lognormal" and cuts[0] <= 0):
        raise InputError("These bounds cannot fix a mean and a spread.", "Give three or more, all different.")
    axes = rows.axes("level")
    if unknown := set(pool) - set(axes):
        raise rows.refuse(f"There is no key '{min(unknown)}' to pool over.", nearest(min(unknown), axes))
    rows.numbers("value", positive=True)
    shares = rows.cube({**axes, "level": levels}) / per
    demand_shares(rows, shares, "and `per` 100 for per cent")
    probits = ndtri((shares.cumsum(axis=-1) / shares.sum(axis=-1, keepdims=True))[..., :-1])
    cuts = np.log(cuts) if shape == "lognormal" else cuts
    centred = probits - probits.mean(axis=-1, keepdims=True)
    pooled = (*(at for at, key in enumerate(axes) if key in pool), -1)
    slope = (centred * cuts).sum(axis=pooled, keepdims=True) / (centred**2).sum(axis=pooled, keepdims=True)
    sd = np.broadcast_to(slope, probits.shape)[..., 0]
    mean = cuts.mean() - sd * probits.mean(axis=-1)
    if shape == "lognormal":
        mean = np.exp(mean + sd**2 / 2)
        sd = mean * np.sqrt(np.expm1(sd**2))
    return long_table(axes, mean=np.asarray(mean), sd=np.asarray(sd))
