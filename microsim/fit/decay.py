"""The sigmoid along which an intervention's rate ratio fades."""

import numpy as np
import polars as pl
from scipy.optimize import least_squares
from scipy.special import expit, logit

from microsim.epidemiology.arrays import Floats
from microsim.fit.tidy import Source, Tidy

_LONGEST = 200  # years of follow-up


def fit_decay(table: Source, *, column: str = "value", harmful: bool = False) -> pl.DataFrame:
    """`gain` and `threshold` of ratio = 1 / (1 + exp(-gain × (year - threshold))), by least squares (Triple I, 9.6).

    `year` counts from 1, the first year of follow-up. Each combination of any other keys has a curve of its own.
    For ratios above 1, `harmful` fits their reciprocals.
    """
    rows = Tidy.read(table, [column], needs=["year"])
    if (calendar := rows.frame["year"] > _LONGEST).any():
        raise rows.refuse("This is a calendar year.", "Count years of follow-up from 1.", calendar.to_numpy())
    found = []
    for labels, part in rows.strata(rows.keys_but("year")):
        years, ratios = part.numbers("year"), part.numbers(column, positive=True)
        if (again := ~part.frame["year"].is_first_distinct()).any():
            raise part.refuse("This year is given twice.", "Remove one.", again.to_numpy())
        ratios = 1 / ratios if harmful else ratios
        if ratios.mean() >= 1:
            cure = "Leave out --harmful." if harmful else "If the intervention raises the rate, add --harmful."
            raise part.refuse(f"The ratios are not {'above' if harmful else 'below'} 1 on the whole.", cure)
        curve = _sigmoid(years, ratios) if np.ptp(ratios) > 0 else None
        if curve is None:
            cure = "Give a steady effect as a plain number, and a fading one for two or more years before it ends."
            raise part.refuse("No one sigmoid fits these ratios best.", cure)
        found.append({**labels, "gain": curve[0], "threshold": curve[1]})
    return pl.DataFrame(found)


def _sigmoid(years: Floats, ratios: Floats) -> tuple[float, float] | None:
    """Fitted as expit(level + gain × year), which stays well conditioned when the threshold is centuries away."""
    inside = ratios < 1
    if inside.sum() < 2:
        return None
    design = np.column_stack([np.ones(len(years)), years])
    start = np.linalg.lstsq(design[inside], logit(ratios[inside]))[0]
    best = least_squares(lambda line: expit(design @ line) - ratios, start, xtol=1e-14, ftol=1e-14, gtol=1e-14)
    level, gain = best.x
    return (float(gain), float(-level / gain)) if best.success and abs(gain) > 1e-8 else None
