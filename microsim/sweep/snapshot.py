"""A sweep's copy of its inputs, which workers read, and its plan."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from microsim.errors import InputError
from microsim.models import Model, Runtime, load
from microsim.runner import new_manifest
from microsim.scenario import Override, Sampler, Source, copy_out
from microsim.sweep.designs import MAX_SOBOL
from microsim.sweep.plan import MAX_BASES, QUANTILES, Plan, Request, Side, Variant, base_folder
from microsim.sweep.resuming import fingerprint


@dataclass(frozen=True)
class Snapshot:
    """A sweep that is ready to start."""

    plan: Plan
    manifest: dict[str, Any]
    fingerprint: dict[str, Any]


def take_snapshot(
    source: Source, changes: Sequence[Override], request: Request, folder: Path, runtime: Runtime
) -> Snapshot:
    """Check every input, and copy it into `folder`. The plan's `block` is left for the store to settle."""
    given = load(source, changes).document.get("seed", 1)
    seed = given if type(given) is int else 1  # the model refuses any other, below
    axes = request.axes(seed)
    sides = [
        Side(key, side, float(end) if type(end) is not int else end)
        for key, ends in request.low_high.items()
        for side, end in zip(QUANTILES, ends, strict=True)
    ]
    one_way = [Side(None, "central")] if sides or request.one_way else []
    keep = None if request.keep is None else sorted({"summary", "parameters", *request.keep})
    plan = Plan(seed, axes, one_way + sides, request.draws, request.design, keep=keep)
    plan.check()
    bases = _bases(plan)
    streams: set[str] = set()
    levers: dict[str | None, None] = {}
    manifest: dict[str, Any] = {}
    for number, variant in enumerate(bases.values()):
        scenario = load(source, [*changes, *variant.overrides()])
        sampler = Sampler(scenario)
        model = sampler.model
        if "seed" in scenario.document and model.seed != given:
            raise model.refuse("seed", "A sweep's seed is a plain whole number.", "For several, use --seeds.")
        with scenario.warning(model, runtime.warn):
            model.check(runtime)
        _warn_of_unshared(sampler, runtime)
        streams.update(sampler.streams)
        levers |= {one.lever: None for one in sampler.uncertain}
        base_folder(folder, number).mkdir(parents=True, exist_ok=True)
        manifest = manifest or new_manifest(scenario, model) | {"overridden": [change.key for change in changes]}
        _add_inputs(manifest["inputs"], copy_out(scenario, model, base_folder(folder, number), None), number)
    if request.one_way:
        if None in levers:
            runtime.warn("Dirichlet and multivariate normal values have no low and high, so none is varied one way.")
        if not (named := [lever for lever in levers if lever and lever not in request.low_high]):
            raise InputError("Nothing uncertain can be varied one way.", "Give a range, as --low-high KEY=LOW,HIGH.")
        plan = replace(plan, sides=plan.sides + [Side(lever, side) for lever in named for side in QUANTILES])
    if plan.draws and not streams:
        runtime.warn("Nothing in the scenario is uncertain, so its draws differ only by Monte Carlo noise.")
    if plan.design == "sobol":
        if len(streams) > MAX_SOBOL:
            problem = f"A Sobol design has at most {MAX_SOBOL:,} dimensions, and this needs {len(streams):,}."
            raise InputError(problem, "Use --design lhs.")
        # The first dimensions are the most even, so they go to single numbers before tables' cells.
        plan = replace(plan, dimensions=sorted(streams, key=lambda name: ("[" in name, name)))
    plan = replace(plan, bases=list(bases))
    return Snapshot(plan, manifest, fingerprint(folder, plan))


def _add_inputs(known: list[dict[str, Any]], records: list[dict[str, Any]], base: int) -> None:
    """Record the inputs of a base that no earlier one has."""
    seen = [record | {"file": None} for record in known]
    for record in records:
        if record | {"file": None} not in seen:
            copy = {"file": (base_folder(Path(), base) / record["file"]).as_posix()} if "file" in record else {}
            known.append(record | copy)


def _warn_of_unshared(sampler: Sampler[Model], runtime: Runtime) -> None:
    """A named draw is matched on keys, so a table with other keys would go its own way unnoticed."""
    levers = Counter(one.lever for one in sampler.uncertain)
    streams = Counter(stream for one in sampler.uncertain for stream in one.streams)
    for one in sampler.uncertain:
        if one.lever and levers[one.lever] > 1 and all(streams[stream] == 1 for stream in one.streams):
            runtime.warn(
                f"{'.'.join(map(str, one.path))} shares nothing with the other places of the draw '{one.lever}', "
                "since their keys differ. Give the tables the same `by`: [] matches a single number."
            )


def _bases(plan: Plan) -> dict[str, Variant]:
    """The first variant of each base."""
    bases: dict[str, Variant] = {}
    for number in range(0, plan.variants, max(len(plan.sides), 1)):
        variant = plan.variant(number)
        bases.setdefault(variant.base, variant)
        if len(bases) > MAX_BASES:
            problem = f"The sweep has more than the limit of {MAX_BASES:,} combinations of values other than numbers."
            raise InputError(problem, "Ask for fewer.")
    return bases
