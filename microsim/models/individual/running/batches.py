"""Sending shards to threads or workers, and folding what they leave into batches and totals."""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from microsim.engine.arrays import Array
from microsim.engine.memory import Spares
from microsim.engine.shards import BATCHES
from microsim.engine.simulate import Outcome, World, run_shard
from microsim.engine.threads import Tick, on_threads
from microsim.models import Runtime
from microsim.models.individual.plan.outputs import Outputs
from microsim.models.individual.running.counts import ALL_AGES, ALL_YEARS, Counts

SMALLEST_WORTH_A_THREAD = 20_000


@dataclass(frozen=True)
class Digest:
    """What is kept of one shard or batch in one arm."""

    amounts: Mapping[tuple[str, str], Array]
    """By measure and unit: year × cell."""
    lives: Array
    """Deaths, person-years and healthy years, each by age × cell."""
    incidence: Array
    """Cases and people at risk, each by disease or event × age × cell."""
    draws: Array
    """By disease, how often the expected mode drew its onset or remission."""

    def __add__(self, other: "Digest") -> "Digest":
        keys = {**self.amounts, **other.amounts}
        amounts = {key: self.amounts.get(key, np.zeros(1)) + other.amounts.get(key, np.zeros(1)) for key in keys}
        return Digest(amounts, self.lives + other.lives, self.incidence + other.incidence, self.draws + other.draws)


Digests = Sequence[Mapping[str, Digest]]
"""By batch and arm."""


def _digest(counts: Counts) -> Digest:
    amounts = {}
    for output, by_age in counts.summed(ALL_AGES).amounts():
        unit, values = output.unit, by_age[:, 0].astype(np.float64)
        if output.discount is not None and (output.discount != 1).any():
            unit, values = f"{unit}, discounted", values * output.discount[:, None]
        amounts[output.name, unit] = values
    people = (ever := counts.summed(ALL_YEARS)).row("people")
    found = [(ever.of("new_cases", name), people - ever.at_start(name)) for name in counts.outputs.stages]
    found += [(ever.row("event", name), people) for name in counts.outputs.events]
    incidence = np.array(found, float).reshape(-1, 2, *people.shape[1:]).swapaxes(0, 1)
    draws = ever.rows("draws", count=len(counts.outputs.stages)).sum(axis=(0, 2, 3))
    return Digest(amounts, np.concatenate(ever.lives), incidence, draws)


def ticker(runtime: Runtime, stage: str, steps: int) -> Tick:
    done = itertools.count(1)
    return lambda: runtime.progress(stage, next(done), steps)


def useful_threads(runtime: Runtime, people: float) -> int:
    """With few people in each task the time goes on Python, and more threads only fight over the GIL."""
    return min(runtime.threads, 1 + int(people / SMALLEST_WORTH_A_THREAD))


def _work(
    shared: tuple[World, Outputs], number: int, tick: Tick = lambda: None, spares: Spares | None = None
) -> dict[str, tuple[Outcome, Digest]]:
    world, outputs = shared
    outcomes = run_shard(world, number, spares or Spares(), tick)
    return {arm: (it, _digest(Counts(it.tallies, outputs))) for arm, it in outcomes.items()}


def simulate(world: World, outputs: Outputs, runtime: Runtime) -> tuple[Mapping[str, Outcome], Digests]:
    """Each arm's total outcome, and each batch's digests. Shards are folded in order, wherever they ran."""
    sample, stage, shared = world.sample, f"simulating {world.sample.area}", (world, outputs)
    numbers = range(sample.shards)
    if runtime.mapper:
        results, tick = (it for it in runtime.mapper(_work, shared, numbers)), ticker(runtime, stage, sample.shards)
    else:
        each_year, tick = ticker(runtime, stage, sample.shards * len(world.arms) * sample.years), None
        work = partial(_work, shared, spares=Spares())
        results = on_threads(work, numbers, useful_threads(runtime, sample.shard_size), each_year)
    totals: dict[str, Outcome] = {}
    batches: list[dict[str, Digest]] = [{} for _ in range(BATCHES)]
    with closing(results):
        for number, arms in enumerate(results):
            batch = batches[number % BATCHES]
            for arm, (outcome, digested) in arms.items():
                batch[arm] = batch[arm] + digested if arm in batch else digested
                if totals.setdefault(arm, outcome) is not outcome:
                    totals[arm].absorb(outcome)
            if tick:
                tick()
    return totals, batches
