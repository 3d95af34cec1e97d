"""Accounts as output tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from microsim.epidemiology.arrays import Floats, ratio
from microsim.models.attribution.accounts import Account, Part, total
from microsim.models.attribution.bands import BandedStrata
from microsim.models.attribution.formulas import trend_in_shares
from microsim.results import Tables
from microsim.results.long import long_table
from microsim.results.summary import Axis
from microsim.scenario import Draws
from microsim.tables.keys import are_ranked

TREATMENT, RISK_FACTOR = "treatment", "risk_factor"


class Tabulator:
    """One area's tables. The first account is the baseline's."""

    def __init__(self, strata: BandedStrata, accounts: Mapping[str, Account], draws: Draws) -> None:
        self.strata, self.accounts, self.draws, self.wants = strata, accounts, draws.count, draws.wants
        self.arms: Axis = {"arm": list(accounts)}
        self.arms_here: Axis = {**self.arms, "area": [strata.area] * len(accounts)}
        first = next(iter(accounts.values()))
        self.causes: Axis = {
            "component": [TREATMENT] * len(first.treatments) + [RISK_FACTOR] * len(first.risk_factors),
            "cause": [*first.treatments, *first.risk_factors],
        }
        # Draw × arm × item × year × band × sex × group.
        self.deaths = self._stack([[it.expected, it.observed] for it in accounts.values()])
        self.prevented = self._stack([_by_cause(it, "adjusted") for it in accounts.values()])
        self.expected, self.observed = np.moveaxis(_by_group(self.deaths), 2, 0)
        self.target = self.expected - self.observed
        self.by_group = _by_group(self.prevented)

    def _stack(self, items: Sequence[Sequence[Floats]]) -> Floats:
        out = np.empty((self.draws, len(items), len(items[0]), *self.strata.shape))
        for arm, own in enumerate(items):
            for item, values in enumerate(own):
                out[:, arm, item] = values
        return out

    def _over_causes(self, values: Floats, component: str | None = None) -> Floats:
        """Added in order of name, so that not even rounding depends on the order written."""
        order = sorted(
            enumerate(zip(self.causes["cause"], self.causes["component"], strict=True)), key=lambda it: it[1]
        )
        chosen = [values[:, :, n] for n, (_, own) in order if component in (None, own)]
        return total([np.zeros(values.shape[:2] + values.shape[3:]), *chosen])

    def _table(self, axes: Sequence[Axis], values: Mapping[str, Floats]) -> pl.DataFrame:
        # Adding zero turns -0.0 into 0.0.
        return long_table([{"draw": range(self.draws)}, *axes], {name: each + 0.0 for name, each in values.items()})

    def tables(self, past: bool, more: Mapping[str, float]) -> Tables:
        """`past` says whether the baseline has a change to explain; `more` are further totals of deaths for it."""
        large = {"treatments": self._treatments, "deaths": self._deaths, "causes_by_stratum": self._causes_by_stratum}
        tables = {"summary": self._summary(past, more), **self._across_groups()}
        return tables | {name: build() for name, build in large.items() if self.wants(name)}

    def _summary(self, past: bool, more: Mapping[str, float]) -> pl.DataFrame:
        causes, observed = self.by_group.sum(axis=-1), self.observed.sum(axis=-1)
        target, explained = self.target.sum(axis=-1), self._over_causes(causes)
        parts = {name: self._over_causes(causes, name) for name in (TREATMENT, RISK_FACTOR)}
        rows: list[tuple[int, str, Floats, Floats]] = []
        zero = np.zeros(self.draws)
        if past:
            measures = {
                **{name: np.full_like(target, value) for name, value in more.items()},
                "expected_deaths": self.expected.sum(axis=-1),
                "target_deaths_prevented": target,
                "explained_deaths_prevented": explained,
                "unexplained_deaths_prevented": target - explained,
                **{f"{name}_deaths_prevented": values for name, values in parts.items()},
                "share_explained": ratio(explained, target, np.nan),
            }
            rows += [(0, name, values[:, 0], zero) for name, values in measures.items()]
        further = {"further_deaths_prevented": explained}
        further |= {f"further_{name}_deaths_prevented": values for name, values in parts.items()}
        for arm in range(len(self.accounts)):
            rows.append((arm, "deaths", observed[:, arm], observed[:, arm] - observed[:, 0]))
            if len(self.accounts) > 1:
                own = {name: values[:, arm] if arm else zero for name, values in further.items()}
                rows += [(arm, name, values, values) for name, values in own.items()]
        arms, names, values, differences = zip(*rows, strict=True)
        keys = {
            "arm": [self.arms["arm"][arm] for arm in arms],
            "area": [self.strata.area] * len(rows),
            "measure": names,
            "unit": ["share" if name == "share_explained" else "people" for name in names],
        }
        value = np.stack(values, axis=1)
        difference = np.where(np.isnan(value), np.nan, np.stack(differences, axis=1))
        return self._table([keys], {"value": value, "difference": difference, "difference_se": value * np.nan})

    def _across_groups(self) -> Tables:
        arms, groups, target = self.arms_here, {"group": self.strata.groups}, self.target[:, :, None]
        explained = self._over_causes(self.by_group)
        fit = _fit(self.expected, self.observed, explained) | {"share_explained": ratio(explained, self.target, np.nan)}
        shares = {"deaths_prevented": self.by_group, "share_of_target": ratio(self.by_group, target, np.nan)}
        prevented = self.by_group.sum(axis=-1)
        slope, p_value = np.where(are_ranked(self.strata.groups), trend_in_shares(self.by_group, target), np.nan)
        overall = {
            "deaths_prevented": prevented,
            "share_of_target": ratio(prevented, target.sum(axis=-1), np.nan),
            "trend": slope,
            "trend_p_value": p_value,
        }
        return {
            "causes": self._table([arms, self.causes], overall),
            "causes_by_group": self._table([arms, self.causes, groups], shares),
            "deaths_by_group": self._table([arms, groups], fit),
        }

    def _deaths(self) -> pl.DataFrame:
        values = _fit(self.deaths[:, :, 0], self.deaths[:, :, 1], self._over_causes(self.prevented))
        return self._table([self.arms, *self.strata.output_axes()], values)

    def _causes_by_stratum(self) -> pl.DataFrame:
        alone = self._stack([_by_cause(it, "unadjusted") for it in self.accounts.values()])
        values = {"unadjusted": alone, "deaths_prevented": self.prevented}
        table = self._table([self.arms, self.causes, *self.strata.output_axes()], values)
        return table.select(pl.exclude(*self.causes, *values), *self.causes, *values)

    def _treatments(self) -> pl.DataFrame:
        accounts = self.accounts.values()
        names = [(group, name) for group, own in next(iter(accounts)).treatments.items() for name in own]
        parts = [[it.treatments[group][name] for group, name in names] for it in accounts]
        keys = {"cause": [group for group, _ in names], "treatment": [name for _, name in names]}
        values = {
            "unadjusted": _by_group(self._stack([[part.unadjusted for part in own] for own in parts])),
            "deaths_prevented": _by_group(self._stack([[part.adjusted for part in own] for own in parts])),
        }
        return self._table([self.arms_here, keys, {"group": self.strata.groups}], values)


def _by_cause(account: Account, which: str) -> list[Floats]:
    groups: list[Mapping[str, Part]] = [
        *account.treatments.values(),
        *({"": it} for it in account.risk_factors.values()),
    ]
    return [total([getattr(group[name], which) for name in sorted(group)]) for group in groups]


def _by_group(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=(3, 4, 5)))


def _fit(expected: Floats, observed: Floats, explained: Floats) -> dict[str, Floats]:
    target = expected - observed
    return {
        "expected_deaths": expected,
        "deaths": observed,
        "target_deaths_prevented": target,
        "explained_deaths_prevented": explained,
        "unexplained_deaths_prevented": target - explained,
    }
