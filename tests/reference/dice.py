"""Random choices, and random tables for one scenario's years, ages and groups."""

import random
from itertools import pairwise, product

STRATA = ("year", "age", "sex", "group")
NOT_BY_YEAR = STRATA[1:]
START = 2020


class Dice(random.Random):
    """People are in a few narrow bands of age, so that a small sample has many in each cell."""

    def __init__(self, seed):
        super().__init__(seed)
        self.years = range(START, START + self.randint(3, 5))
        self.groups = self.choice([[], [], [1, 2]])
        # Each sits across an age at which a rule changes: birth, starting a habit, fading risk, premature death, 110.
        firsts = self.choice([[0, 22], [22], [22], [22, 72], [49], [72], [49, 72], [22, 107], [107]])
        self.bands = [(first, first + self.randint(0, 3 - len(firsts))) for first in firsts]
        self.size = self.choice([3_000, 400_000, 20_000_000])

    def maybe(self, chance=0.5):
        return self.random() < chance

    def number(self, low, high):
        return round(self.uniform(low, high), 4)

    def some(self, items, least=0, most=None):
        items = list(items)
        return self.sample(items, self.randint(min(least, len(items)), min(most or len(items), len(items))))

    def optional(self, chance=0.5, /, **keys):
        return {key: value for key, value in keys.items() if self.maybe(chance)}

    def age(self):
        """One that some people have or will reach."""
        first, last = self.choice(self.bands)
        return min(self.randint(first + 1, last + 2), 110)

    def labels(self, key):
        if key == "age":
            edges = [0, *sorted({self.age(), self.age()})]
            return [f"{low}-{high - 1}" for low, high in pairwise(edges)] + [f"{edges[-1]}+"]
        if key == "year":
            return self.years[: self.randint(2, len(self.years))]
        return {"sex": ["female", "male"], "group": self.groups}[key]

    def cells(self, keys):
        keys = [key for key in keys if key != "group" or self.groups]
        return [dict(zip(keys, labels, strict=True)) for labels in product(*map(self.labels, keys))]

    def some_cells(self, by=STRATA):
        return self.cells(self.some(by, most=2))

    def table(self, low, high, by=STRATA, **always):
        """Values between `low` and `high`, which vary by some of `by`, and by the labels of each key of `always`."""
        rows = [
            cell | dict(zip(always, labels, strict=True)) | {"value": self.number(low, high)}
            for cell in self.some_cells(by)
            for labels in product(*always.values())
        ]
        return rows if len(rows[0]) > 1 else rows[0]["value"]

    def shares(self, key, labels, by=STRATA):
        rows = []
        for cell in self.some_cells(by):
            weights = [self.uniform(1, 3) for _ in labels]
            rows += [
                cell | {key: it, "value": weight / sum(weights)} for it, weight in zip(labels, weights, strict=True)
            ]
        return rows

    def with_unit(self, table):
        return mapping(table) | {"unit": self.choice(["rate", "probability"])}

    def chance(self, low, high, by=STRATA, **always):
        return self.with_unit(self.table(low, high, by, **always))

    def clock(self, key):
        """Keywords for a table that may vary by a count of years."""
        return self.choice([{}, {key: [0, 1]}, {key: [0, 2, 5]}])


def mapping(table):
    return {"rows" if isinstance(table, list) else "value": table}
