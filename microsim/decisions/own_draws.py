"""A user's own table of draws, as the `evaluation` table and the parameters of a sweep."""

import re
import warnings
from typing import Any

import polars as pl

from microsim.errors import InputError, Place, file_place
from microsim.results.summary import BASELINE
from microsim.tables import read_table

_OUTCOME = re.compile(r"(costs?|qalys?|effects?)_(.+)")
_BY_GROUP = ("people", "health", "opportunity_share")
_LAYOUTS = "Give `cost_<arm>` and `qalys_<arm>` for each arm, or the columns `draw`, `arm`, `cost` and `qalys`."


def own_draws(
    source: Any, parameters: Any, threshold: float | None, aversion: float | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The evaluation, and a column of each parameter beside `draw`."""
    place, rows = file_place(source), _read(source)
    if threshold is None:
        raise InputError("A table of draws has no threshold of its own.", "Give one, such as 20000.", place)
    rows = _long(rows, place) if "arm" not in rows.columns else rows.rename({"effect": "qalys"}, strict=False)
    needed = ["draw", "arm", "cost", "qalys", *(["people"] if "health" in rows.columns else [])]
    if missing := [name for name in needed if name not in rows.columns]:
        raise InputError(f"There is no column '{missing[0]}'.", f"{_LAYOUTS} `health` needs `people`.", place)
    if "health" in rows.columns and aversion is None:
        raise InputError("Inequality cannot be valued without an aversion.", "Give one, such as 10.95.", place)
    rows = _with_arm_names(rows, place)
    defaults = {"area": "all", "group": "all", "people": 1.0, "health": None}
    others = [name for name in rows.columns if name not in (*needed, *defaults, *_BY_GROUP, "line")]
    _demand_numbers(rows, [name for name in rows.columns if name not in ("arm", "area", "group", "line")], place)
    rows = rows.with_columns(pl.lit(value).alias(name) for name, value in defaults.items() if name not in rows.columns)
    if "opportunity_share" not in rows.columns:
        rows = rows.with_columns(opportunity_share=pl.col("people") / pl.sum("people").over("draw", "area", "arm"))
    _demand_every_row_once(rows, place)
    drawn = rows.select("draw", *others).unique(maintain_order=True)
    if drawn["draw"].is_duplicated().any():
        name = next(name for name in others if rows.select("draw", name).n_unique() > rows["draw"].n_unique())
        raise InputError(f"'{name}' differs within a draw, so it is no parameter.", "Remove that column.", place)
    if parameters is not None:
        drawn = _joined(drawn, _read(parameters), file_place(parameters))
    evaluation = rows.select(
        "draw", "area", "arm", "group", pl.col("qalys", "cost", *_BY_GROUP).cast(pl.Float64)
    ).with_columns(threshold=float(threshold), aversion=float(aversion or 0), index=pl.lit("atkinson"))
    return evaluation, drawn


def _read(source: Any) -> pl.DataFrame:
    rows = read_table(source)
    return rows if "draw" in rows.columns or "arm" in rows.columns else rows.with_row_index("draw", 1)


def _with_arm_names(rows: pl.DataFrame, place: Place) -> pl.DataFrame:
    """Arms as text, with any spelling of the baseline's name made the comparator's."""
    arm = pl.col("arm").cast(pl.String).fill_null("")
    if rows["arm"].dtype.is_numeric():
        arm = arm.str.strip_suffix(".0")
    rows = rows.with_columns(arm=pl.when(arm.str.to_lowercase() == BASELINE).then(pl.lit(BASELINE)).otherwise(arm))
    if (blank := rows.filter(arm="")).height:
        raise InputError("This row has no arm.", "Name it in every row.", Place(place.file, blank["line"][0]))
    return rows


def _long(rows: pl.DataFrame, place: Place) -> pl.DataFrame:
    """From a row for each draw. An arm is a suffix with both a cost and an effect: `cost_of_drug` is a parameter."""
    found: dict[str, dict[str, str]] = {}
    for name in rows.columns:
        if match := _OUTCOME.fullmatch(name):
            found.setdefault(match[2], {})["cost" if match[1].startswith("cost") else "qalys"] = name
    arms = {arm: names for arm, names in found.items() if len(names) == 2}
    if not arms:
        raise InputError("There are no costs and effects.", _LAYOUTS, place)
    for arm, names in found.items():
        if names.get("qalys", "").startswith("qaly") and arm not in arms:
            raise InputError(f"There is a column '{names['qalys']}' but no 'cost_{arm}'.", "Add it.", place)
    if lone := [name for arm, names in found.items() if arm not in arms for name in names.values()]:
        warnings.warn(
            f"Taken as parameters, since an arm needs both a cost and an effect: {', '.join(lone)}.", stacklevel=4
        )
    if taken := [name for name in ("cost", "qalys", "area", "group", *_BY_GROUP) if name in rows.columns]:
        problem = f"With a row for each draw, '{taken[0]}' would be a parameter, but the other layout takes that name."
        raise InputError(problem, "Rename the column.", place)
    outcomes = [name for names in arms.values() for name in names.values()]
    _demand_numbers(rows, outcomes, place)
    return pl.concat(
        rows.with_columns(arm=pl.lit(arm), cost=pl.col(it["cost"]), qalys=pl.col(it["qalys"])).drop(outcomes)
        for arm, it in arms.items()
    )


def _demand_numbers(rows: pl.DataFrame, names: list[str], place: Place) -> None:
    for name in names:
        numbers = rows[name].cast(pl.Float64, strict=False)
        if (bad := ~numbers.is_finite().fill_null(False)).any() or not rows[name].dtype.is_numeric():
            where = Place(place.file, rows["line"][bad.arg_max() or 0])
            raise InputError(f"'{name}' needs a number in every row.", "Fill it in, or remove the column.", where)


def _demand_every_row_once(rows: pl.DataFrame, place: Place) -> None:
    keys = ("draw", "area", "arm", "group")
    if (again := ~rows.select(pl.struct(keys).is_first_distinct()).to_series()).any():
        where = Place(place.file, rows.filter(again)["line"][0])
        raise InputError("This row repeats an earlier draw, arm and group.", "Remove one.", where)
    full = pl.n_unique("arm").over("area") * pl.n_unique("group").over("area")
    if (short := rows.filter(pl.len().over("area", "draw") < full)).height:
        where = Place(place.file, short["line"][0])
        raise InputError(
            f"Draw {short['draw'][0]:g} lacks some arm or group.", "Add the rows, or remove the draw.", where
        )
    if (uneven := rows.filter(pl.struct(_BY_GROUP).n_unique().over("draw", "area", "group") > 1)).height:
        problem = f"{', '.join(_BY_GROUP)} describe the baseline, but differ between the arms."
        raise InputError(problem, "Give every arm the same.", Place(place.file, uneven["line"][0]))


def _joined(drawn: pl.DataFrame, more: pl.DataFrame, place: Place) -> pl.DataFrame:
    _demand_numbers(more, [name for name in more.columns if name != "line"], place)
    if "draw" not in more.columns or sorted(more["draw"]) != sorted(drawn["draw"]):
        cure = "Give one row for each draw, in order from 1 or with the same `draw`."
        raise InputError(f"These {more.height:,} rows do not match the {drawn.height:,} draws.", cure, place)
    if both := sorted({*drawn.columns} & {*more.columns} - {"draw"}):
        raise InputError(f"'{both[0]}' is in both tables.", "Remove one.", place)
    return drawn.join(more.drop("line").cast({"draw": drawn["draw"].dtype}), on="draw")
