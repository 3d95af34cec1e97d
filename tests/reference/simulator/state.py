"""The people, and what every step of a year is handed."""

import zlib
from dataclasses import dataclass, field

import numpy as np

from tests.reference.simulator import tables
from tests.reference.simulator.tables import AGES, SEXES

BATCHES = 128
LONGEST_CLOCK = 50
NEVER = -10_000  # the year of something that has not happened


class People(dict):
    """An array for each column. The dead keep their place, so a person has the same place and luck in every arm.

    Arrays are replaced and never changed, so a copy of the mapping is a snapshot.
    """

    def __init__(self, columns, defaults=None):
        super().__init__(columns)
        self.defaults = dict(defaults or {})

    @property
    def size(self):
        return len(self["age"])

    def column(self, name, default):
        """The column, which is made if need be. Those who come later start at the default."""
        self.defaults[name] = default
        if name not in self:
            self[name] = np.full(self.size, default)
        return self[name]

    def set(self, name, value, where):
        self[name] = np.where(where, value, self[name])

    def take(self, who):
        return People({name: values[who] for name, values in self.items()}, self.defaults)

    def add(self, others):
        for name, values in self.items():
            more = others[name] if name in others else np.full(others.size, self.defaults[name])
            self[name] = np.concatenate([values, more])


def people_in(cells, groups):
    age, sex, group = np.unravel_index(cells, (AGES, len(SEXES), len(groups)))
    everyone = np.ones(len(cells), bool)
    batch = np.arange(len(cells)) % BATCHES
    return People({"age": age, "sex": sex, "group": group, "batch": batch, "alive": everyone, "new": everyone})


def lag_shares(risk):
    lag = risk.get("lag", 0)
    return dict(enumerate(lag)) if isinstance(lag, list) else {lag: 1}


@dataclass
class Area:
    """One population's inputs, and what calibration has found for it."""

    scenario: dict
    population: dict
    seed: int
    solved: dict = field(default_factory=dict)
    sizes: dict = field(default_factory=dict)  # the starting people of each of the run's areas
    without_care: dict | None = None  # the baseline's rates by name and year, if it had no usual care from the start
    weight: float = 1  # real people for each simulated one

    def __post_init__(self):
        self.name = self.population["name"]
        self.groups = tables.labels(self.population["people"], "group") or ["all"]
        self.shape = (AGES, len(SEXES), len(self.groups))
        start = self.population.get("year", self.scenario["start"])
        stop = self.population.get("stop", self.scenario["start"] + self.scenario["years"] - 1)
        self.years = range(start, stop + 1)
        self.factors, self.diseases, self.events = (
            self.scenario.get(key, {}) for key in ("risk_factors", "diseases", "events")
        )
        self.open = not self.scenario.get("closed")
        risks = [risk for it in (self.diseases | self.events).values() for risk in it.get("relative_risks", {}).items()]
        risks += [(name, factor.get("mortality_risk", {})) for name, factor in self.factors.items()]
        self.longest_lag = {
            name: max(lag for cause, risk in risks if cause == name for lag in lag_shares(risk))
            for name in self.factors
        }


class Year:
    def __init__(self, area, people, number, tallies=None, calibrating=False):
        self.area, self.people, self.number = area, people, number
        self.tallies, self.calibrating = tallies, calibrating
        self.first = number == area.years[0]
        self.multipliers, self.before_moves = {}, {}
        self.locate()

    def locate(self):
        """Those born this year are aged -1 until it ends, and count as aged 0."""
        people = self.people
        self.age = np.clip(people["age"], 0, AGES - 1)
        self.cell = (self.age * len(SEXES) + people["sex"]) * len(self.area.groups) + people["group"]
        if self.tallies:
            self.tallies.locate(self)

    def generator(self, *event):
        key = zlib.crc32(repr((self.area.name, self.number, self.tallies is None, event)).encode())
        return np.random.default_rng([self.area.seed, key])

    def uniform(self, *event):
        return self.generator(*event).random(self.people.size)

    def chance(self, event, probability, among):
        return among & (self.uniform(event) < probability)

    def poisson(self, event, mean):
        """By inversion, so that a lower mean never gives a person more."""
        draw, term = self.uniform(event), np.exp(-mean)
        count, who, times = np.zeros(len(draw), int), np.arange(len(draw)), 0
        while len(who):
            times += 1
            more = np.flatnonzero(draw > term)
            who, draw, mean = who[more], draw[more] - term[more], mean[more]
            term = term[more] * mean / times
            count[who] = times
        return count

    def quota(self, event, real_people, among):
        places, draw = int(real_people / self.area.weight), np.where(among, self.uniform(event), np.inf)
        return among if places >= among.sum() else draw < np.partition(draw, places)[places]

    def grid(self, table, absent=0.0, **keys):
        return tables.grid(table, self.number, self.area.groups, absent, **keys)

    def each(self, grid):
        """Each person's value, from an array by age, sex and group."""
        return grid.ravel()[self.cell]

    def value(self, table, absent=0.0, **keys):
        return self.each(self.grid(table, absent, **keys))

    def value_by_clock(self, table, clock, years, **keys):
        if not tables.labels(table, clock):
            return self.value(table, **keys)
        grids = tables.grids_by_clock(table, self.number, self.area.groups, clock, LONGEST_CLOCK, **keys)
        return grids.ravel()[np.clip(years, 0, LONGEST_CLOCK) * grids[0].size + self.cell]

    def sum_by_cell(self, values):
        return np.bincount(self.cell, values, np.prod(self.area.shape)).reshape(self.area.shape)

    def mean_by_cell(self, values, among):
        return divide(self.sum_by_cell(values * among), self.sum_by_cell(among))

    def calibrated(self, name, solve, until=np.inf):
        """What `solve` gave for the calibration's people in this year or, after the year `until`, in that one."""
        is_extended = self.area.without_care is not None and (name, self.number) in self.area.without_care
        year = self.number if is_extended else max(min(self.number, until), self.area.years[0])
        if self.calibrating and year == self.number:
            self.area.solved[name, year] = solve()
        return self.area.solved[name, year]

    def observed(self, name, given):
        """An input by cell or, after its last year and under usual care, what the baseline would show without that."""
        return (self.area.without_care or {}).get((name, self.number), given)

    def note_rate(self, name, table, events, among):
        if self.calibrating and not self.first and self.number > tables.last_year(table):
            self.area.solved.setdefault("rates", {})[name, self.number] = self.mean_by_cell(events, among)

    def multiply(self, hazard, by, where):
        self.multipliers[hazard] = self.multiplier(hazard) * np.where(where, by, 1)

    def multiplier(self, hazard):
        return self.multipliers.get(hazard, 1)

    def tally(self, measure, where, amount=1):
        """`measure` is a table, its column, and the labels of its rows beyond the strata."""
        if self.tallies:
            self.tallies.add(measure, self, where, amount)

    def count_event(self, name, where, amount=1):
        self.tally(("events", "count", name), where, amount)


def divide(top, bottom, otherwise=0.0):
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, otherwise, float), where=bottom > 0)


def choose(draw, shares):
    """The number of the share in which each draw falls."""
    chosen, bound = np.zeros(len(draw), int), 0
    for share in shares[:-1]:
        bound = bound + share
        chosen += draw >= bound
    return chosen


class Tallies:
    """One arm's measures in one area, in real people, by year, age band, sex, group and batch."""

    def __init__(self, area):
        self.bands = area.scenario["age_bands"]
        self.shape = (len(area.years), len(self.bands), *area.shape[1:], BATCHES)
        self.sums = {}
        self.largest = {}  # the most that one simulated person can add in a year

    def locate(self, year):
        band = (np.searchsorted(self.bands, np.arange(AGES), side="right") - 1)[year.age]
        people = year.people
        self.place = np.ravel_multi_index((band, people["sex"], people["group"], people["batch"]), self.shape[1:])

    def add(self, measure, year, where, amount):
        sums = self.sums.setdefault(measure, np.zeros(self.shape))[year.area.years.index(year.number)]
        sums += np.bincount(self.place, where * amount, sums.size).reshape(sums.shape) * year.area.weight
        self.largest[measure] = max(self.largest.get(measure, 0), np.abs(amount).max() * year.area.weight)
