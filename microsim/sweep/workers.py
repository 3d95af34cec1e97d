"""Where tasks run: in this process, or on Dask workers that are local, in batch jobs, or already running."""

import ctypes
import logging
import os
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from microsim.errors import InputError
from microsim.machine import memory_available
from microsim.models import Mapper
from microsim.runner import thread_count
from microsim.scenario.plugins import Plugin
from microsim.sweep.cluster import Jobs, read_cluster

MAX_WORKERS = 1024
_IDLE_WORKER, _BUSY_WORKER = 10**8, 5 * 10**8
"""Bytes: less than any worker needs, and what one needs for a bundled scenario."""
_LOOPBACK = "127.0.0.1"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_PATIENCE = 600
"""Seconds to wait with no worker, where no queue explains it."""


@dataclass(frozen=True)
class Workers:
    """At most one of `count`, `cluster` and `scheduler`. With none, as many local ones as cores and memory allow."""

    count: int | None = None
    cluster: Path | None = None
    scheduler: str | None = None
    threads: int = 1
    """For each run."""

    def __post_init__(self) -> None:
        if (self.count, self.cluster, self.scheduler).count(None) < 2:
            raise InputError(
                "Workers are asked for in more than one way.", "Give one of --workers, --cluster and --scheduler."
            )
        if self.count is not None and not 1 <= self.count <= MAX_WORKERS:
            raise InputError(f"There cannot be {self.count} workers.", f"Give a number from 1 to {MAX_WORKERS}.")
        thread_count(self.threads)
        if self.cluster is not None:
            read_cluster(self.cluster)

    def local(self, tasks: int) -> int:
        """The workers to start on this machine; 0 if they are elsewhere."""
        if self.cluster or self.scheduler:
            return 0
        fitting = min(thread_count(None) // self.threads, memory_available() // _BUSY_WORKER)
        return min(self.count or max(fitting, 1), tasks)

    @contextmanager
    def connect(self, tasks: int, logs: Path) -> Iterator["Pool"]:
        """Start or join Dask. Whatever was started is stopped afterwards, queued jobs included."""
        import dask
        from distributed import Client, LocalCluster

        if (count := self.local(tasks)) * _IDLE_WORKER > (memory := memory_available()):
            problem = f"{count:,} workers would not fit in the {memory / 1e9:,.4g} GB of this machine or job."
            raise InputError(problem, f"Ask for about {max(memory // _BUSY_WORKER, 1)} at most.")
        with ExitStack() as stack:
            settings = {
                "distributed.admin.large-graph-warning-threshold": "10GB",
                "distributed.scheduler.worker-ttl": "15m",
                "distributed.worker.profile.enabled": False,
            }
            stack.enter_context(dask.config.set(settings))
            jobs = None
            if self.cluster:
                jobs = Jobs(read_cluster(self.cluster), self.threads, logs)
                target = stack.enter_context(jobs.cluster)
                jobs.submit(tasks)
            elif self.scheduler:
                target = self.scheduler
            else:
                target = stack.enter_context(
                    LocalCluster(
                        n_workers=count,
                        threads_per_worker=1,
                        host=_LOOPBACK,
                        dashboard_address=f"{_LOOPBACK}:0",
                        worker_dashboard_address=None,
                        scheduler_kwargs={"dashboard": False, "allowed_failures": 1},
                        memory_limit=0,
                        silence_logs=logging.CRITICAL,
                        env={"POLARS_MAX_THREADS": str(self.threads)},
                    )
                )
            try:
                client = stack.enter_context(Client(target, set_as_default=False))
            except (OSError, ValueError, TypeError) as error:
                cure = "Check the address, such as tcp://node:8786, and any TLS settings."
                raise InputError(f"No Dask scheduler answers at {target}: {error}.", cure) from None
            pool = Pool(client, jobs)
            stack.callback(pool.cancel)
            yield pool

    @contextmanager
    def mapper(self, plugins: Sequence[Plugin], logs: Path) -> Iterator[Mapper]:
        """For spreading the shards of one run."""
        with self.connect(MAX_WORKERS**2, logs) as pool:
            yield lambda work, shared, tasks: pool.map(work, shared, tasks, tuple(plugins))


def _on_worker(function: Callable[..., Any], *arguments: Any) -> Any:
    """Undo Dask's setting that has glibc hand back every freed array, each of whose pages then faults again."""
    if os.environ.get("MALLOC_TRIM_THRESHOLD_") == "65536":
        with suppress(AttributeError, OSError, TypeError):
            tune = ctypes.CDLL(None).mallopt
            tune(_M_TRIM_THRESHOLD, 64 * 2**20)
            tune(_M_MMAP_THRESHOLD, 32 * 2**20)  # both as high as glibc would raise them by itself
    return function(*arguments)


class Pool:
    """Dask's client, with a check that there are still workers to wait for."""

    def __init__(self, client: Any, jobs: Jobs | None) -> None:
        self._client, self._jobs = client, jobs
        self._ready: SimpleQueue[Any] = SimpleQueue()
        self.running: dict[Any, Any] = {}
        """What each unfinished future was submitted for."""
        self.slots = 0
        self._looked, self._staffed = -1e9, time.monotonic()
        self._look()

    def submit(self, label: Any, function: Callable[..., Any], *arguments: Any) -> None:
        future = self._client.submit(_on_worker, function, *arguments, key=f"microsim-{uuid.uuid4().hex}")
        self.running[future] = label
        future.add_done_callback(self._fetch)

    def has_room(self) -> bool:
        """Enough is queued to keep workers busy, and no more, so that memory does not grow with the sweep."""
        return len(self.running) < 2 * max(self.slots, 1)

    def _fetch(self, future: Any) -> None:
        """In Dask's own thread: a result that is lost on the way blocks until there is a worker to make it again."""
        fetched: Future[Any] = Future()
        try:
            fetched.set_result(future.result())
        except CancelledError:
            fetched.set_exception(ConnectionError("The connection to the Dask scheduler was lost."))
        except BaseException as error:
            fetched.set_exception(error)
        self._ready.put((future, fetched))

    def wait(self) -> tuple[Any, Future[Any]] | None:
        """The label and outcome of the next task to end; `None` if a moment passes first."""
        self._look()
        try:
            future, fetched = self._ready.get(timeout=0.5)
        except Empty:
            return None
        if self._jobs and not fetched.exception():
            self._jobs.note_progress()
        return self.running.pop(future), fetched

    def _look(self) -> None:
        if (now := time.monotonic()) - self._looked < 0.5:
            return
        workers = self._client.scheduler_info(n_workers=-1).get("workers", {}).values()
        self._looked, self.slots = now, sum(worker["nthreads"] for worker in workers)
        if self._jobs:
            self._jobs.tend({str(worker["name"]) for worker in workers})
        patience = self._jobs.file.patience * 60 if self._jobs else _PATIENCE
        if workers:
            self._staffed = now
        elif now - self._staffed > patience:
            where = f" The jobs' output is in {self._jobs.logs}." if self._jobs else ""
            raise ConnectionError(f"There has been no worker for {patience / 60:g} minutes.{where}")

    def cancel(self) -> None:
        if self.running and self._client.status == "running":
            self._client.cancel(list(self.running))

    def map(self, work: Callable[..., Any], shared: Any, tasks: Iterable[Any], plugins: Any) -> Iterator[Any]:
        """Results in the tasks' order. `shared` is a task's result, so Dask can send it again to a new worker."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parcel = self._client.submit(_Parcel, plugins, pickle.dumps((work, shared)), pure=False)
        waiting, results, due = list(enumerate(tasks))[::-1], {}, 0
        while waiting or self.running:
            while waiting and self.has_room():
                position, task = waiting.pop()
                self.submit(position, _work_on, parcel, pickle.dumps(task))
            if ended := self.wait():
                results[ended[0]] = ended[1].result()
            while due in results:
                yield pickle.loads(results.pop(due))
                due += 1


class _Parcel:
    """Pickled by hand, because a plug-in's classes exist only once its code has run."""

    def __init__(self, plugins: Sequence[Plugin], content: bytes) -> None:
        self.plugins, self.content = plugins, content


@lru_cache(maxsize=1)
def _unpack(parcel: _Parcel) -> Any:
    for plugin in parcel.plugins:
        plugin.module()
    return pickle.loads(parcel.content)


def _work_on(parcel: _Parcel, task: bytes) -> bytes:
    work, shared = _unpack(parcel)
    return pickle.dumps(work(shared, pickle.loads(task)))
