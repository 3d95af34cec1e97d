"""Risk factors: starting values, ranks, moves between levels, and the exposures of earlier years."""

import numpy as np
from scipy import special

from tests.reference.simulator import tables
from tests.reference.simulator.state import LONGEST_CLOCK, choose, divide

RANK_BINS = 40


def of_kind(area, *kinds):
    return {name: factor for name, factor in area.factors.items() if factor["kind"] in kinds}


def exposure_columns(name, factor):
    """All that a relative risk can depend on."""
    return [name, (name, "years_since"), (name, "left")] if "former" in factor else [name]


def level_shares(year, factor):
    """A grid for each level."""
    if "prevalence" in factor:
        return [year.grid(factor["prevalence"], level=level) for level in factor["levels"]]
    trend, since = factor["trend"], year.number - factor["trend_origin"]
    odds = [
        np.exp(year.grid(trend, level=level, term="intercept") + since * year.grid(trend, level=level, term="slope"))
        for level in factor["levels"]
    ]
    return [it / sum(odds) for it in odds]


def draw_starting_values(year, who):
    people, ranked = year.people, list(of_kind(year.area, "ranked", "continuous"))
    correlation = np.eye(len(ranked))
    for one, others in year.area.scenario.get("correlations", {}).items():
        for other, spearman in others.items():
            i, j = ranked.index(one), ranked.index(other)
            correlation[i, j] = correlation[j, i] = 2 * np.sin(np.pi * spearman / 6)
    scores = np.linalg.cholesky(correlation) @ year.generator("ranks").standard_normal((len(ranked), who.sum()))
    for name, score in zip(ranked, scores, strict=True):
        rank = people.column((name, "rank"), 0.5).copy()
        rank[who] = special.ndtr(score)
        people[name, "rank"] = rank
    for name, factor in of_kind(year.area, "transitions").items():
        for column in exposure_columns(name, factor):
            people.column(column, 0)
        shares = [year.each(share) for share in level_shares(year, factor)]
        people.set(name, choose(year.uniform(name, "level"), shares), who)
        if former := factor.get("former"):
            since = former["years_since"]
            if given := tables.labels(since, "years_since"):
                shares = [year.value(since, years_since=it) for it in given]
                since = np.array(given)[choose(year.uniform(name, "years_since"), shares)]
            people.set((name, "years_since"), since, who)
            people.set((name, "left"), factor["levels"].index(former["of"]), who)


def rank_bin(year, name):
    """Each person's place in an array by cell and part of the range of ranks, and how far through that part."""
    position = year.people[name, "rank"] * RANK_BINS
    part = np.minimum(position.astype(int), RANK_BINS - 1)
    return year.cell * RANK_BINS + part, position - part


def surviving_ranks(year, name):
    """The share of each part of the range of ranks that is still alive in the baseline."""
    return year.area.solved.get((("ranks", name), year.number), np.ones((*year.area.shape, RANK_BINS)))


def note_survival(year, survival):
    alive = year.people["alive"]
    for name in of_kind(year.area, "ranked", "continuous"):
        before, (place, _) = surviving_ranks(year, name), rank_bin(year, name)
        survived, began = (np.bincount(place, it, before.size) for it in (survival * alive, alive))
        after = before * divide(survived, began, 1).reshape(before.shape)
        year.area.solved[("ranks", name), year.number + 1] = np.concatenate([np.ones_like(after[:1]), after[:-1]])


def percentile(year, name):
    """Where each person's rank falls among the baseline's survivors."""
    surviving, (place, through) = surviving_ranks(year, name), rank_bin(year, name)
    share = divide(surviving, surviving.sum(-1, keepdims=True))
    return (share.cumsum(-1) - share).ravel()[place] + share.ravel()[place] * through


def gamma_quantile(shapes, cell, score):
    """Of scale 1. Interpolated over normal scores, in which it is smooth, as the exact function is slow."""
    scores, values = np.linspace(-7, 7, 701), np.zeros(len(cell))
    for shape in np.unique(shapes):
        who = shapes.ravel()[cell] == shape
        values[who] = np.interp(score[who], scores, special.gammaincinv(shape, special.ndtr(scores)))
    return values


def value_at(year, factor, percentile, cell):
    """The level or value of a ranked or continuous factor at this percentile of these cells."""
    if factor["kind"] == "ranked":
        return choose(percentile, [share.ravel()[cell] for share in level_shares(year, factor)])
    mean, sd, zero = (year.grid(factor.get(key, 0)).ravel() for key in ("mean", "sd", "zero"))
    score = special.ndtri(np.clip((percentile - zero[cell]) / (1 - zero[cell]), 1e-12, 1 - 1e-12))
    match factor.get("shape", "normal"):
        case "normal":
            values = mean[cell] + sd[cell] * score
        case "lognormal":
            variance = np.log1p((sd / mean) ** 2)
            values = np.exp((np.log(mean) - variance / 2)[cell] + np.sqrt(variance)[cell] * score)
        case "gamma":
            values = gamma_quantile((mean / sd) ** 2, cell, score) * (sd**2 / mean)[cell]
    return np.where(percentile < zero[cell], 0, np.clip(values, *factor["range"]))


def take_ranks_values(year, who):
    for name, factor in of_kind(year.area, "ranked", "continuous").items():
        values = value_at(year, factor, percentile(year, name), year.cell)
        year.people.column(name, values.dtype.type(0))
        year.people.set(name, values, who)


def invent_past(year):
    """A lag reaches back before a newcomer's first year."""
    people, new = year.people, year.people["new"]
    cells_a_year = np.prod(year.area.shape[1:])
    for name, factor in year.area.factors.items():
        for lag in range(1, year.area.longest_lag[name] + 1):
            for column in exposure_columns(name, factor):
                past = people.column((column, lag), people[column].dtype.type(0)).copy()
                if factor["kind"] == "transitions":
                    past[new] = people[column][new]
                else:
                    younger = year.cell - np.minimum(year.age, lag) * cells_a_year
                    past[new] = value_at(year, factor, percentile(year, name)[new], younger[new])
                people[column, lag] = past


def remember_exposures(year):
    for name, factor in year.area.factors.items():
        for column in exposure_columns(name, factor):
            for lag in range(year.area.longest_lag[name], 0, -1):
                year.people[column, lag] = exposure(year.people, column, lag - 1)


def exposure(people, column, lag):
    return people[column, lag] if lag else people[column]


def put(year, name, level, where):
    """Move people to a level. Entering the former one starts its clock."""
    people, factor = year.people, year.area.factors[name]
    if "former" in factor:
        last = len(factor["levels"]) - 1
        entering = where & (level == last) & (people[name] != last)
        people.set((name, "years_since"), 0, entering)
        people.set((name, "left"), people[name], entering)
    people.set(name, level, where)


def given_chances(year, name, factor):
    """Each person's probability of moving to each level. Rates compete."""
    people, levels, table = year.people, factor["levels"], factor["transitions"]
    since = people.get((name, "years_since"))
    chances = np.zeros((len(levels), people.size))
    for origin, to in sorted({(row["from"], row["to"]) for row in tables.rows_of(table)}):
        chance = year.value_by_clock(table, "years_since", since, **{"from": origin, "to": to})
        chances[levels.index(to)] += chance * (people[name] == levels.index(origin))
    if table["unit"] == "rate":
        total = chances.sum(0)
        chances *= divide(-np.expm1(-total), total)
    return chances


def followed_chances(year, name, factor):
    """The same, solved so that each cohort's share at the second of three levels is its prevalence."""
    people, follow = year.people, factor["follow"]
    never, current, former = (people[name] == level for level in range(3))
    wanted = level_shares(year, factor)[1]
    if follow.get("memoryless"):
        return np.array([np.zeros(people.size), year.each(wanted) * ~current, (1 - year.each(wanted)) * current])
    none = {"value": 0, "unit": "probability"}
    relapse, least = follow.get("relapse", none), follow.get("quit", none)
    relapse = tables.probability(
        year.value_by_clock(relapse, "years_since", people[name, "years_since"]), relapse["unit"]
    )

    def solve():
        nevers, currents, formers, relapses = (
            year.mean_by_cell(it, people["alive"]) for it in (never, current, former, former * relapse)
        )
        young = (np.arange(tables.AGES) <= follow.get("start_until_age", 24))[:, None, None]
        least_quit = tables.probability(year.grid(least), least["unit"])
        start = young * np.clip(divide(wanted - currents * (1 - least_quit) - relapses, nevers), 0, 1)
        quit = np.clip(divide(currents + nevers * start + relapses - wanted, currents), young * least_quit, 1)
        short = wanted - currents * (1 - quit) - nevers * start - relapses
        more = np.clip(divide(short, formers - relapses), 0, 1)
        fewer = np.clip(divide(-short, relapses), 0, 1)
        return start, quit, more, fewer

    start, quit, more, fewer = map(year.each, year.calibrated(("follow", name), solve))
    relapse = relapse * (1 - fewer) + (1 - relapse) * more
    return np.array([np.zeros(people.size), start * never + relapse * former, quit * current])


def move(year, name, factor):
    people, levels = year.people, range(len(factor["levels"]))
    chances = (followed_chances if "follow" in factor else given_chances)(year, name, factor)
    if "former" in factor:  # the chances are by last year's count
        people[name, "years_since"] = np.minimum(people[name, "years_since"] + 1, LONGEST_CLOCK)
    year.before_moves[name] = {column: people[column] for column in exposure_columns(name, factor)}
    wanted = np.array([chances[to] * year.multiplier((name, to)) for to in levels])
    kept = np.minimum(chances, wanted)
    rises, would_stay = wanted - kept, 1 - kept.sum(0)
    rises *= np.minimum(divide(would_stay, rises.sum(0)), 1)
    to = choose(year.uniform(name, "moves"), [*(kept + rises), None])
    put(year, name, to, to < len(levels))


def level_names(factor):
    return factor.get("levels") or list(factor.get("categories", ["all"]))


def level_numbers(people, name, factor):
    if factor["kind"] != "continuous":
        return people[name]
    bounds = list(factor.get("categories", {"all": 0}).values())
    return sum((people[name] >= bound for bound in bounds[1:]), np.zeros(people.size, int))


def count_exposures(year):
    for name, factor in year.area.factors.items():
        numbers = level_numbers(year.people, name, factor)
        for number, level in enumerate(level_names(factor)):
            there = year.people["alive"] & (numbers == number)
            year.tally(("risk_factors", "people", name, level), there)
            if factor["kind"] == "continuous":
                year.tally(("risk_factors", "total", name, level), there, year.people[name])
