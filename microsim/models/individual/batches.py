"""Sending shards to threads or workers, and folding what they leave into batches and totals."""

import itertools
from collections.abc import Mapping
from contextlib import closing
from functools import partial

from microsim.engine.memory import Spares
from microsim.engine.shards import BATCHES
from microsim.engine.simulate import Outcome, World, run_shard
from microsim.engine.threads import Tick, on_threads
from microsim.models import Runtime
from microsim.models.individual.counts import Counts
from microsim.models.individual.summarise import Digest, digest
from microsim.models.individual.valuation import Valuation

SMALLEST_WORTH_A_THREAD = 20_000


def ticker(runtime: Runtime, stage: str, steps: int) -> Tick:
    done = itertools.count(1)
    return lambda: runtime.progress(stage, next(done), steps)


def useful_threads(runtime: Runtime, people: float) -> int:
    """With few people in each task the time goes on Python, and more threads only fight over the GIL."""
    return min(runtime.threads, 1 + int(people / SMALLEST_WORTH_A_THREAD))


def _work(
    shared: tuple[World, Valuation], number: int, tick: Tick = lambda: None, spares: Spares | None = None
) -> dict[str, tuple[Outcome, Digest]]:
    world, valuation = shared
    outcomes = run_shard(world, number, spares or Spares(), tick)
    return {arm: (it, digest(valuation, Counts(it.tallies))) for arm, it in outcomes.items()}


def simulate(
    world: World, valuation: Valuation, runtime: Runtime
) -> tuple[Mapping[str, Outcome], list[dict[str, Digest]]]:
    """Each arm's total outcome, and each batch's digests. Shards are folded in order, wherever they ran."""
    sample, stage, shared = world.sample, f"simulating {world.sample.area}", (world, valuation)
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
