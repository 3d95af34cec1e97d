"""A sweep, from its request to its folder."""

import os
import tempfile
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

from microsim.errors import InputError
from microsim.models import Runtime
from microsim.results import Sweep, safe_name
from microsim.results.manifest import read_manifest
from microsim.results.saving import DISK_FULL, reason
from microsim.scenario import Override, Source, overrides_of
from microsim.sweep.plan import MAX_RUNS, Request
from microsim.sweep.snapshot import take_snapshot
from microsim.sweep.store import Store, locked
from microsim.sweep.tasks import Outcome, run_task
from microsim.sweep.workers import Pool, Workers

TASK_SECONDS = 2.0
TASK_BYTES = 100_000_000
MAX_RUNS_PER_TASK = 10_000
_DIED = "The worker died each time that it ran this, as it would if it ran out of memory."


def run_sweep(
    scenario: Source,
    *,
    draws: int = 0,
    design: Literal["random", "lhs", "sobol"] = "random",
    block: int | None = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    lists: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | Iterable[int] | None = None,
    one_way: bool = False,
    low_high: Mapping[str, Sequence[float]] | None = None,
    keep: Sequence[str] | None = None,
    people: int | Literal["all"] | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    cluster: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    threads: int = 1,
    runs_per_task: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Sweep:
    """Run a scenario many times, or resume doing so. The arguments are the flags of `microsim sweep`.

    A run that fails gives a warning and a row of the result's `failures`. With `workers=1` no process is started;
    otherwise a script must call this under `if __name__ == "__main__":`.
    """
    changes = overrides_of(overrides, people=people, seed=seed)
    keep = [keep] if isinstance(keep, str) else keep
    request = Request(draws, design, block, grid or {}, lists or {}, seeds, one_way, low_high or {}, keep)
    where = Workers(workers, None if cluster is None else Path(cluster), scheduler, threads)
    runtime = Runtime(warn=lambda message: warnings.warn(message, stacklevel=2))
    sweep = execute(
        scenario, changes, request, where, runtime, runs_per_task=runs_per_task, out=out, overwrite=overwrite
    )
    if sweep.missing:
        runtime.warn(f"{sweep.missing:,} of {sweep.planned:,} runs failed. The first: {sweep.failures['error'][0]}")
    return sweep


def execute(
    source: Source,
    changes: Sequence[Override],
    request: Request,
    workers: Workers,
    runtime: Runtime,
    *,
    runs_per_task: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Sweep:
    """Do the runs that the folder lacks."""
    if runs_per_task is not None and runs_per_task < 1:
        raise InputError(f"A task cannot hold {runs_per_task} runs.", "Give 1 or more.")
    if runs_per_task is not None and runs_per_task > MAX_RUNS_PER_TASK:
        runtime.warn(f"A task is held in memory, so --runs-per-task above {MAX_RUNS_PER_TASK:,} is ignored.")
        runs_per_task = None
    with tempfile.TemporaryDirectory() as copy:
        early: dict[str, None] = {}
        snapshot = take_snapshot(source, changes, request, Path(copy), Runtime(warn=early.setdefault))
        snapshot.manifest["threads"] = workers.threads
        folder = Path(out or Path("runs", safe_name(f"{snapshot.manifest['name']}-sweep"))).expanduser().absolute()
        if not folder.exists():
            snapshot.plan.in_blocks(request.block)  # so that a refusal leaves no folder
        try:
            with locked(folder, overwrite):
                with closing(Store(folder, snapshot, Path(copy), request.block, overwrite)) as store:
                    for message in [*early, *store.cautions]:
                        store.note(message)
                        runtime.warn(message)
                    for message in store.repairs:
                        runtime.warn(message)
                    _fill(store, _Queue(store.gaps(), runs_per_task), workers, runtime)
                sweep = Sweep(read_manifest(folder), folder)
        except OSError as error:
            if error.errno in DISK_FULL:
                problem, cure = f"The disk that holds {folder} is full.", "make room"
            elif error.errno and not isinstance(error, ConnectionError):
                problem = f"{error.filename2 or error.filename or folder}: {reason(error)}."
                cure = "close any program that is using the folder, or check its permissions"
            else:
                raise
            kept = f"Every finished run is kept in {folder}: {cure}, and give the same command again."
            raise OSError(f"{problem} {kept}") from None
    return sweep


class _Queue:
    """The runs to do, handed out in tasks that grow until each is worth its overhead."""

    def __init__(self, gaps: list[range], runs_per_task: int | None) -> None:
        self._gaps, self._fixed = deque(gaps), runs_per_task
        self._size = runs_per_task or 1
        self.left = sum(map(len, gaps))

    def take(self, slots: int) -> range:
        # The last runs are shared out, so that no worker is left with them all.
        size = self._fixed or min(self._size, -(-self.left // slots))
        gap = self._gaps.popleft()
        if len(gap) > size:
            self._gaps.appendleft(gap[size:])
        self.left -= len(gap[:size])
        return gap[:size]

    def learn(self, outcome: Outcome) -> None:
        room = min(TASK_SECONDS / max(outcome.seconds, 1e-6), TASK_BYTES / max(outcome.size, 1), 16)
        size = max(int(len(outcome.runs) * room), 1)
        self._size = size if room < 1 else max(size, self._size)


def _fill(store: Store, queue: _Queue, workers: Workers, runtime: Runtime) -> None:
    if not queue.left:
        return
    stage = f"{queue.left:,} runs" + (f" to add to {store.done:,}" if store.done else "")
    total, ended = queue.left, 0
    runtime.progress(stage, 0, total)
    with closing(_outcomes(store.folder, queue, workers)) as outcomes:
        for outcome in outcomes:
            store.commit(outcome)
            queue.learn(outcome)
            for message in filter(store.note, outcome.warnings):
                runtime.warn(message)
            ended += len(outcome.runs)
            runtime.progress(stage, ended, total)


def _outcomes(folder: Path, queue: _Queue, workers: Workers) -> Generator[Outcome, None, None]:
    session = uuid.uuid4().hex
    if workers.local(MAX_RUNS) == 1:
        while queue.left:
            yield run_task(folder, session, queue.take(1), workers.threads)
        return
    with workers.connect(queue.left, folder / "logs") as pool:
        yield from _on_pool(
            pool, queue, lambda runs: pool.submit(runs, run_task, folder, session, runs, workers.threads)
        )


def _on_pool(pool: Pool, queue: _Queue, submit: Callable[[range], None]) -> Iterator[Outcome]:
    """Dask reruns a lost worker's tasks, and gives up on one that was there whenever a worker died.

    Such a task may only have been waiting behind the culprit, so it is halved and tried with nothing else running.
    """
    from distributed import KilledWorker

    suspects: list[range] = []
    alone = None
    while queue.left or pool.running or suspects:
        while queue.left and pool.has_room():
            submit(queue.take(max(pool.slots, 1)))
        if suspects and not pool.running:
            submit(alone := suspects.pop())
        if ended := pool.wait():
            runs, future = ended
            try:
                yield future.result()
            except KilledWorker:
                if len(runs) > 1:
                    suspects += [runs[len(runs) // 2 :], runs[: len(runs) // 2]]
                elif runs == alone:
                    yield Outcome(runs, failures={runs.start: (_DIED, "")})
                else:
                    suspects.append(runs)
