"""Following risk factors through the pilot, for steering, for ranks and for what immigrants are like."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from microsim.engine import People, Year
from microsim.engine.arrays import NEWBORN, Array
from microsim.engine.process import SharedProcess, Stage
from microsim.processes.attributes.factors import Factor
from microsim.processes.attributes.quantiles import BINS, bin_of_rank
from microsim.processes.attributes.ranks import RankFactor
from microsim.processes.targets.level_shares import LevelShares
from microsim.processes.targets.pilot import PilotYear


@dataclass
class _At(SharedProcess):
    stage: Stage = field()
    act: Callable[[PilotYear], None]
    prepare: Callable[[PilotYear], None] = lambda year: None

    def enter(self, people: People, year: Year) -> None:
        assert isinstance(year, PilotYear)
        self.prepare(year)

    def expect(self, people: People, year: PilotYear) -> None:
        self.act(year)


class Tracking:
    def __init__(
        self,
        factors: Mapping[str, Factor],
        levels: Mapping[str, LevelShares],
        selected: Collection[str],
        untreated: Sequence[str],
    ) -> None:
        """Survival can differ by the `selected` factors. Immigrants meet the `untreated` hazards before any policy."""
        self.levels, self.selected, self.untreated = levels, selected, untreated
        self.ranked = {name: it for name, it in factors.items() if isinstance(it, RankFactor)}
        self.density = {name: np.full((NEWBORN, BINS), 1 / BINS) for name in self.ranked}
        """The survivors, by age × bin of rank."""
        self.cared_for = [it for it in levels.values() if it.is_treated]

    def processes(self) -> dict[str, SharedProcess]:
        """To follow the others, each at the end of its stage."""
        hooks = [
            _At(Stage.OPENING, self._measure_multipliers, self._prepare),
            _At(Stage.RISK_FACTORS, self._before_policies),
            _At(Stage.BIRTHS, self._measure_moves),
            _At(Stage.MIGRATION, self._grow_older),
        ]
        return {f"/tracking {hook.stage}": hook for hook in hooks}

    def _before_policies(self, year: PilotYear) -> None:
        self._before = [it.factor.level_of[it.factor.codes(year.people)] for it in self.cared_for]
        year.untreated = {name: year.ratios(name) for name in self.untreated}

    def _prepare(self, year: PilotYear) -> None:
        for name, factor in self.ranked.items():
            factor.spread[year.index, :, year.cell, 1:] = np.cumsum(self.density[name], axis=1)
            factor.fill(year.index, year.cell)
        for shares in self.levels.values():
            shares.prepare(year.index)

    def _measure_multipliers(self, year: PilotYear) -> None:
        """This and the next are for the next pilot, since this year's shares are already carried on."""
        for shares in self.cared_for:
            levels = np.resize(shares.factor.level_of[shares.factor.codes(year.people)], year.people.capacity)
            for move, times in zip(shares.factor.moves, shares.times[year.index], strict=True):
                here, ratios = levels == move[0], year.ratios(shares.factor.hazard_name(*move))
                np.divide(year.by_age(here * ratios), at_risk := year.by_age(here), out=times, where=at_risk > 0)

    def _measure_moves(self, year: PilotYear) -> None:
        for shares, before in zip(self.cared_for, self._before, strict=True):
            count, after = len(shares.factor.levels), shares.factor.level_of[shares.factor.codes(year.people)]
            pairs = (before * count + after).astype(np.uint16)
            flows = year.total_by(pairs, np.arange(count**2, dtype=np.uint8), year.weights)
            flows = flows[:, :NEWBORN, 0].T.reshape(NEWBORN, count, count)
            shares.moved[year.index] = flows / np.maximum(flows.sum(axis=2, keepdims=True), 1e-300)

    def _grow_older(self, year: PilotYear) -> None:
        for name, shares in self.levels.items():
            if name in self.selected:
                survival = _relative_survival(year, shares.factor.codes(year.people), shares.factor.level_of)
                shares.factor.survival[year.index, :, year.cell] = survival
            shares.grow_older(year.index)
        for name in self.ranked.keys() & self.selected:
            left = self.density[name] * _relative_survival(year, self.ranked[name].ranks(year.people), bin_of_rank())
            self.density[name][1:] = (left / left.sum(axis=1, keepdims=True))[:-1]
        year.renew()


def _relative_survival(year: PilotYear, codes: Array, bin_of: Array) -> Array:
    """By age × the bin of each code, the survival of its people over that of their whole cohort."""
    before, after = (year.total_by(codes, bin_of, it)[:, :NEWBORN, 0].T for it in (year.before, year.weights))
    expected = before * after.sum(axis=1, keepdims=True) / np.maximum(before.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(np.maximum(np.divide(after, expected, out=np.ones_like(after), where=expected > 0), 1e-12))
