"""The file behind `--cluster`, and the batch jobs that it asks for."""

import shutil
import time
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from microsim.errors import InputError
from microsim.explain import validated
from microsim.scenario import read_document
from microsim.settings import Settings

_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
_GRACE = 10
"""Seconds for which a job may have no worker, as when Dask is restarting one, before it is replaced."""


class ClusterFile(Settings):
    """Batch jobs that each hold some workers."""

    kind: Literal["slurm", "pbs", "sge", "lsf"]
    jobs: int = Field(1, ge=1, le=10_000)
    """How many to keep queued or running."""
    cores: int = Field(1, ge=1)
    """For each job."""
    memory: str
    """For each job, such as 16GB."""
    walltime: str | None = None
    queue: str | None = None
    account: str | None = None
    setup: list[str] = Field(default_factory=list)
    """Shell lines that each job runs first."""
    directives: list[str] = Field(default_factory=list)
    """More options for the batch system."""
    interface: str | None = None
    """The network that workers and scheduler share, such as ib0."""
    logs: str | None = None
    """The folder for the jobs' output."""
    patience: float = Field(24 * 60, gt=0)
    """Minutes to go on waiting with no worker."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Any other arguments of dask-jobqueue's cluster."""


def read_cluster(path: Path) -> ClusterFile:
    return validated(ClusterFile, read_document(path))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    return (
        [_plain(item) for item in value] if isinstance(value, list) else str(value) if isinstance(value, str) else value
    )


def arguments(file: ClusterFile, threads: int, logs: Path) -> dict[str, Any]:
    """For dask-jobqueue. Each worker is a process that takes one task at a time, and gives it `threads` threads."""
    if threads > file.cores:
        raise file.refuse("cores", f"A job has {file.cores} cores, and a run wants {threads}.", "Lower --threads.")
    options = _plain(file.options)
    named = {
        "walltime": file.walltime,
        "queue": file.queue,
        "account" if file.kind in ("slurm", "pbs") else "project": file.account,
        "interface": file.interface,
    }
    return {
        "cores": file.cores,
        "processes": file.cores // threads,
        "memory": file.memory,
        "job_name": "microsim",
        "log_directory": str(Path(file.logs or logs).expanduser().absolute()),
        "job_script_prologue": [f"export POLARS_MAX_THREADS={threads}", *file.setup],
        "job_extra_directives": list(file.directives),
        **{key: value for key, value in named.items() if value is not None},
        **options,
        # The batch system polices memory; a worker that paused itself would hang the sweep.
        "worker_extra_args": ["--nthreads", "1", "--memory-limit", "0", *options.get("worker_extra_args", ())],
        "scheduler_options": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        | options.get("scheduler_options", {}),
    }


class Jobs:
    """Keeps the file's number of jobs submitted, replacing those that are cancelled or run out of time."""

    def __init__(self, file: ClusterFile, threads: int, logs: Path) -> None:
        import dask_jobqueue

        self.file, self.wanted = file, 0
        self._last_seen: dict[str, float] = {}
        kind, given = getattr(dask_jobqueue, _CLASSES[file.kind]), arguments(file, threads, logs)
        self.logs, self.workers_each = given["log_directory"], given["processes"]
        if not shutil.which(command := kind.job_cls.submit_command):
            raise file.refuse("kind", f"There is no `{command}` here.", "Start the sweep where jobs can be submitted.")
        try:
            self.cluster = kind(**given)
        except (ValueError, TypeError, RuntimeError) as error:
            reason = str(error).strip().partition("\n")[0].rstrip(".")
            raise file.refuse("", f"The cluster cannot be set up: {reason}.", "Correct the file.") from None

    def submit(self, tasks: int) -> None:
        self.wanted = min(self.file.jobs, -(-tasks // self.workers_each))
        self._top_up()

    def _top_up(self) -> None:
        """Not by `scale`, which submits in the background and only logs a refusal."""
        from distributed.core import Status

        while len(self.cluster.worker_spec) < self.wanted:
            self.cluster.worker_spec.update(self.cluster.new_worker_spec())
        try:
            self.cluster.sync(self.cluster._correct_state)
        except RuntimeError as error:
            for job in self.cluster.workers.values():
                if job.status == Status.created:
                    job.status = Status.failed  # or closing the cluster trips over it
            reason = " ".join(str(error).rpartition("stderr:")[2].split()).rstrip(".")
            raise InputError(f"The job was refused: {reason}.", "Correct the file.", self.file.place()) from None

    def tend(self, workers: set[str]) -> None:
        """Replace each job whose workers have all gone. Dask does so only for jobs of one worker."""
        now = time.monotonic()
        for job in map(str, list(self.cluster.worker_spec)):
            if job in workers or any(f"{job}-{index}" in workers for index in range(self.workers_each)):
                self._last_seen[job] = now
        if lost := [job for job, seen in self._last_seen.items() if now - seen > _GRACE]:
            for job in lost:
                del self._last_seen[job]
                self.cluster.worker_spec.pop(job, None)
            self.cluster.sync(self.cluster._correct_state)  # forget them first, as a new job may take an old name
            self._top_up()
