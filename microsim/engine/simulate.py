"""The year loop, which takes a shard through every arm, in either mode."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from microsim.engine import Column
from microsim.engine.memory import Memory, Spares
from microsim.engine.notes import Notes
from microsim.engine.people import People
from microsim.engine.process import Process, SharedProcess
from microsim.engine.shards import Sample, Shard
from microsim.engine.tallies import Tallies
from microsim.engine.threads import Tick
from microsim.engine.weighted import WeightedYear
from microsim.engine.year import Year


@dataclass(frozen=True)
class World:
    """All that a shard needs. Nothing else crosses between shards."""

    sample: Sample
    common: Mapping[str, Process]
    """The processes of every arm, by name. The name keys a process's draws; order holds within a stage."""
    arms: Mapping[str, Mapping[str, Process]]
    """Each arm's own processes, which follow the common ones."""
    make_year: Callable[[People, Shard, Tallies], Year]
    """Its kind of year sets the mode: a `WeightedYear` makes processes `expect` where they would `step`."""
    columns: Mapping[str, Column] = field(default_factory=dict)
    """Those that the year itself needs."""

    @cached_property
    def shared(self) -> frozenset[str]:
        """The common processes that keep no state."""
        return frozenset(name for name, process in self.common.items() if isinstance(process, SharedProcess))


@dataclass
class Outcome:
    """What shards leave behind in one arm."""

    tallies: Tallies
    records: list[Any] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)

    def absorb(self, other: "Outcome") -> None:
        self.tallies.absorb(other.tallies)
        self.records.extend(other.records)
        self.notes.update(other.notes)


class _ArmRun:
    """One shard on its way through one arm."""

    def __init__(
        self, world: World, arm: str, shard: Shard, outcome: Outcome, memory: Memory, parent: "_ArmRun | None" = None
    ) -> None:
        fresh = ((name, process.fresh()) for name, process in {**world.common, **world.arms[arm]}.items())
        self.processes = sorted(fresh, key=lambda it: it[1].stage)
        attributes = {name: attribute for _, process in self.processes for name, attribute in process.columns.items()}
        attributes |= world.columns
        self.people: People
        if parent:
            self.people = parent.people.copy(attributes, memory)
        else:
            likely_births = int(shard.room.sum() * shard.sample.years * 0.012)
            self.people = People(shard.sample.groups, attributes, shard.room, likely_births, memory)
            shard.admit(self.people, 0)
        self.year = world.make_year(self.people, shard, outcome.tallies)
        self.year.records, self.year.notes = outcome.records, outcome.notes
        # The processes that all arms share give newcomers risk factors and diseases before any other sees them.
        entering = [it for it in self.processes if type(it[1]).enter is not Process.enter]
        self.common_entries = [it for it in entering if it[0] in world.shared]
        self.own_entries = [it for it in entering if it[0] not in world.shared]

    def begin(self, index: int) -> None:
        year = self.year
        year.open(index)
        for year.process, process in self.common_entries:
            process.enter(self.people, year)

    def finish(self) -> None:
        people, year = self.people, self.year
        for year.process, process in self.own_entries:
            process.enter(people, year)
        people.settle_in()
        for year.process, process in self.processes:
            if isinstance(year, WeightedYear) and isinstance(process, SharedProcess):
                process.expect(people, year)
            else:
                process.step(people, year)
        people.grow_older(int(year.shard.later_arrivals[year.index]))

    def carry_on(self, begun: Year, tick: Tick) -> None:
        """Run to the end from a year that the parent has begun."""
        self.year.open(index := begun.index)
        self.year.multipliers.struck[:] = begun.multipliers.struck
        for later in range(self.year.shard.sample.years):
            if later > index:
                self.begin(later)
            if later >= index:
                self.finish()
            tick()


def _parting_years(world: World) -> dict[str, int]:
    """For each arm after the first, how many whole years it is bound to be the same as the first."""
    (_, first), *others = world.arms.items()

    def idle(processes: Mapping[str, Process]) -> int:
        own = [process for name, process in {**world.common, **processes}.items() if name not in world.shared]
        return min((it.idle_until() - world.sample.first_year for it in own), default=world.sample.years)

    return {name: max(0, min(idle(first), idle(arm), world.sample.years - 1)) for name, arm in others}


def run_shard(world: World, number: int, spares: Spares, tick: Tick) -> dict[str, Outcome]:
    """Take a shard through every arm and year. An arm branches off the first in the year that it acts."""
    sample, parting, shard = world.sample, _parting_years(world), Shard(world.sample, number)
    outcomes = {arm: Outcome(Tallies(sample.years, sample.cells)) for arm in world.arms}
    first = next(iter(outcomes))
    with spares.lend() as memory, spares.lend() as branches_memory:
        trunk = _ArmRun(world, first, shard, outcomes[first], memory)
        for index in range(sample.years):
            trunk.begin(index)
            for arm in (arm for arm, year in parting.items() if year == index):
                _ArmRun(world, arm, shard, outcomes[arm], branches_memory, trunk).carry_on(trunk.year, tick)
            trunk.finish()
            tick()
    for arm, years in parting.items():
        for key, counts in outcomes[first].tallies.items():
            outcomes[arm].tallies.open(key, counts.shape[1], counts.dtype.type)[:years] = counts[:years]
    return outcomes
