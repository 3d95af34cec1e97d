"""A risk factor as an attribute, with its target and the transitions between its levels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from microsim.engine.arrays import Array
from microsim.models.individual.plan.strata import Strata, in_stages
from microsim.models.individual.spec.risk_factor import Follow, Former, RiskFactor
from microsim.processes.attributes.factors import CODES, Factor
from microsim.processes.attributes.levels import LONGEST_SINCE, Steering, TransitionFactor, codes_needed, thresholds
from microsim.processes.attributes.quantiles import WIDEST, shape_of
from microsim.processes.attributes.ranks import ContinuousFactor, OrderedFactor
from microsim.processes.targets.solving import Aim, Target
from microsim.processes.transitions.exits import MARGIN
from microsim.processes.transitions.hazards import Staged, Transition
from microsim.tables import AGES, Table, to_probability

_SINCE = range(LONGEST_SINCE + 1)
Moves = dict[tuple[int, ...], Staged]
"""Yearly probabilities by origin and destination and, where a level has several moves, of leaving it by any."""


class Exposure(NamedTuple):
    factor: Factor
    target: Target | None
    transitions: Sequence[Transition] = ()


def lower_factor(spec: RiskFactor, strata: Strata, row: int, depth: int) -> Exposure:
    """The factor takes `depth` rows of `_exposure` from `row`: this year's, and those that lags look back to."""
    strata.check_groups(spec)
    builder = {"transitions": _moving, "ranked": _ordered, "continuous": _continuous}[spec.kind]
    return builder(spec, strata, {"name": spec.name, "unit": spec.unit, "row": row, "depth": depth})


def _level_shares(spec: RiskFactor, strata: Strata) -> Array:
    """Year × age × level × cell."""
    levels = spec.levels or []
    if spec.trend:
        axes = strata.axes(range(AGES), level=levels[1:], term=("intercept", "slope"))
        del axes["year"]
        grid = spec.trend.grid(axes, low=-np.inf)
        if "term" not in grid.keys or (len(levels) > 2 and "level" not in grid.keys):
            problem = "It does not say which coefficient is which."
            raise spec.refuse("trend", problem, "Give it columns `level` and `term` (intercept or slope).")
        terms = grid.values.reshape(AGES, len(levels) - 1, 2, strata.cells)
        elapsed = np.array(strata.years)[:, None, None, None] - (spec.trend_origin or 0)
        logits = np.pad(terms[:, :, 0] + terms[:, :, 1] * elapsed, ((0, 0), (0, 0), (1, 0), (0, 0)))
        odds = np.exp(logits - logits.max(axis=2, keepdims=True))
        return np.asarray(odds / odds.sum(axis=2, keepdims=True))
    assert spec.prevalence
    shares = strata.array(spec.prevalence.grid(strata.axes(range(AGES), level=levels), high=1, fill=0))
    totals = shares.sum(axis=2, keepdims=True)
    if (off := np.abs(totals - 1)).max() > 0.015:
        year, age, _, cell = np.unravel_index(off.argmax(), off.shape)
        where = f"{strata.years[year]}, {strata.describe(int(age), int(cell))}"
        problem = f"The shares add up to {totals.flat[off.argmax()]:g} for {where}."
        raise spec.refuse("prevalence", problem, "Give every age from 0, with shares that add up to 1.")
    return np.asarray(shares / totals)


def _ordered(spec: RiskFactor, strata: Strata, place: dict[str, Any]) -> Exposure:
    levels, shares = spec.levels or [], _level_shares(spec, strata)
    cumulative = strata.every_year(np.cumsum(shares, axis=2)[:, :, :-1].swapaxes(2, 3))
    factor = OrderedFactor(**place, levels=levels, edges=np.arange(len(levels) + 1), cumulative=cumulative)
    return Exposure(factor, Target(spec.name, Aim.SHARES, strata.every_year(shares)))


def _continuous(spec: RiskFactor, strata: Strata, place: dict[str, Any]) -> Exposure:
    assert spec.range and spec.mean and spec.sd and spec.reference is not None
    (low, high), shape = spec.range, spec.shape or "normal"
    if not low <= spec.reference <= high or low == high:
        raise spec.refuse("range", "It does not hold the reference.", "Give [lowest, highest] around `reference`.")
    mean, sd = strata.read(spec.mean, low=min(low, 0) if spec.zero else low, high=high), strata.read(spec.sd)
    zero = strata.read(spec.zero, high=1) if spec.zero else np.zeros_like(mean)
    if spec.zero and low > 0:
        raise spec.refuse("zero", "Zero is outside `range`.", "Start the range at 0.")
    if shape != "normal" and ((sd > WIDEST * mean) & (zero < 1)).any():
        cure = f"Give a mean above zero and at least 1/{WIDEST:g} of the sd, or use `shape: normal`."
        raise spec.refuse("sd", f"It is too large beside the mean for a {shape} distribution.", cure)
    categories = sorted((spec.categories or {"all": low}).items(), key=lambda item: item[1])
    step = (high - low) / (CODES - 1)
    edges = np.array([0, *(np.ceil((bound - low) / step - 1e-6) for _, bound in categories[1:]), CODES], np.int64)
    if categories[0][1] > low or (np.diff(edges) <= 0).any():
        cure = f"Give distinct lower bounds: the first at most {low:g}, and the others inside the range."
        raise spec.refuse("categories", "They do not divide `range`.", cure)
    moments = np.stack(np.broadcast_arrays(*map(strata.every_year, (mean, sd, zero))), axis=-1)
    factor = ContinuousFactor(
        **place,
        levels=[name for name, _ in categories],
        edges=edges,
        low=low,
        step_size=step,
        reference=spec.reference,
        protective=bool(spec.protective),
        moments=np.ascontiguousarray(moments),
        shape=shape_of(shape),
    )
    return Exposure(factor, Target(f"{spec.name}_total", Aim.MEAN, strata.every_year(mean * (1 - zero))))


def _moving(spec: RiskFactor, strata: Strata, place: dict[str, Any]) -> Exposure:
    levels, shares = spec.levels or [], _level_shares(spec, strata)
    if spec.follow:
        chances, steering = _steered_moves(spec.follow, shares, strata)
    else:
        chances, steering = _given_moves(spec, strata), None
    moves, former, origins, reached = [move for move in chances if len(move) == 2], len(levels) - 1, [], 0
    if spec.former:  # policies may bring people from any level, but the pilot follows only the factor's own moves
        own = dict.fromkeys([levels.index(spec.former.of), *(origin for origin, to in moves if to == former)])
        origins, reached = list(dict.fromkeys([*own, *range(former)])), len(own)
    since = _years_since(spec.former, strata) if spec.former else np.ones((AGES, 1, 1))

    def by_code(shares: Array, since: Array) -> Array:
        given = np.concatenate([shares[..., :-1, :], shares[..., -1:, :] * since], axis=-2).swapaxes(-1, -2)
        return np.pad(given, [(0, 0)] * (given.ndim - 1) + [(0, codes_needed(len(levels), reached) - given.shape[-1])])

    factor = TransitionFactor(
        **place,
        levels=levels,
        edges=np.append(np.arange(len(levels)), codes_needed(len(levels), len(origins))),
        origins=origins,
        moves=[(origin, to) for origin, to in moves],
        entry=thresholds(by_code(shares[:1], since)),
        newborns=by_code(shares[:, 0], since[0]),
        steering=steering,
    )
    hazards = [Transition(factor.hazard_name(*it), base, False, factor.at_risk(it[0])) for it, base in chances.items()]
    return Exposure(factor, Target(spec.name, Aim.FOLLOWED, steering.target) if steering else None, hazards)


def _years_since(former: Former, strata: Strata) -> Array:
    """Shares by age × years since × cell. A single number is everyone's years."""
    table = former.years_since
    if table.value is not None:
        years = min(round(float(table.grid({}).values)), LONGEST_SINCE)
        return np.broadcast_to(np.eye(len(_SINCE))[years][:, None], (AGES, len(_SINCE), 1))
    axes = strata.at_start.axes(range(AGES), years_since=_SINCE)
    grid = table.grid(axes, additive=("years_since",), fill=0)
    if "years_since" not in grid.keys:
        problem = "A table here holds shares of people, and this one does not say at how many years."
        raise former.refuse("years_since", problem, "Add a column `years_since`, or give one number of years for all.")
    shares = strata.array(grid)[0]
    totals = shares.sum(axis=1, keepdims=True)
    if totals.min() <= 0:
        age, _, cell = np.unravel_index(totals.argmin(), totals.shape)
        raise former.refuse("years_since", f"It has no shares for {strata.describe(int(age), int(cell))}.", "Add them.")
    return np.asarray(shares / totals)


def _steered_moves(follow: Follow, shares: Array, strata: Strata) -> tuple[Moves, Steering]:
    def probabilities(table: Table | None, **more: range) -> Array:
        table = table or Table(value=0, unit="probability")
        values = strata.array(table.chances(strata.axes(range(AGES), **more)))
        return np.asarray(to_probability(values, table.unit or "probability"))

    relapse, none = probabilities(follow.relapse, years_since=_SINCE), Staged.plain(np.zeros((1, 1, 1)))
    steering = Steering(
        target=strata.every_year(shares[:, :, 1]),
        starts=np.arange(AGES) <= follow.start_until_age,
        least_quit=strata.every_year(probabilities(follow.quit)),
        relapse=strata.every_year(relapse),
        memoryless=follow.memoryless,
    )
    return {(0, 1): none, (1, 2): none, (2, 1): in_stages(relapse)}, steering


def _given_moves(spec: RiskFactor, strata: Strata) -> Moves:
    table, levels = spec.transitions, spec.levels or []
    assert table
    axes = strata.axes(range(AGES), **{"from": levels, "to": levels}, years_since=_SINCE)
    grid = table.chances(axes, fill=0)
    if not {"from", "to"} <= grid.keys:
        raise spec.refuse("transitions", "It does not name the levels.", "Give it columns `from` and `to`.")
    if "year" in grid.keys and (absent := grid.band["year"][: strata.years_with_inputs(grid)] < 0).any():
        problem = f"It has no rows for {strata.years[int(absent.argmax())]}, so no one would move in that year."
        raise spec.refuse("transitions", problem, "Add the missing years, or `between_years: interpolate`.")
    given = grid.values[: None if "year" in grid.keys else 1, :, :, :, : None if "years_since" in grid.keys else 1]
    given = given.reshape(*given.shape[:-2], strata.cells)
    moves: Moves = {}
    for origin, name in enumerate(levels):
        chances = given[:, :, origin].copy()
        staying, chances[:, :, origin] = chances[:, :, origin].copy(), 0
        later = chances[:, :, :, 1:]
        if not (spec.former and name == spec.former.level) and ((later > 0) & (later != chances[:, :, :, :1])).any():
            problem = f"Moves from '{name}' vary by `years_since`, but years at that level are not counted."
            raise spec.refuse("transitions", problem, "Only the level named under `former` counts them.")
        total = chances.sum(axis=2, keepdims=True)
        if table.unit == "rate":  # competing rates share out the chance of any move
            chances *= np.divide(-np.expm1(-total), total, out=np.zeros_like(total), where=total > 0)
        elif total.max() > 1 + 1e-9 or (np.abs(total[:, :, 0] + staying - 1) * (staying > 0)).max() > 1e-3:
            cure = "Make them add up to 1, or to less if the chance of staying is left out."
            raise spec.refuse("transitions", f"The probabilities from '{name}' do not add up.", cure)
        # By name, so that the order of listing cannot change anyone's luck.
        exits = [to for _, to in sorted(zip(levels, range(len(levels)), strict=True)) if chances[:, :, to].any()]
        moves |= {(origin, to): in_stages(chances[:, :, to]) for to in exits}
        if len(exits) > 1:
            moves[origin,] = in_stages(chances.sum(axis=2) * MARGIN)
    return moves
