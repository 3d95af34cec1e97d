"""The file behind `--cluster`, and the batch jobs that it asks for."""

import math
import re
import shlex
import shutil
import sys
import time
import warnings
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from microsim.errors import InputError
from microsim.scenario import read_document
from microsim.settings import Settings
from microsim.settings.explain import validated

_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
_HALF_HOUR = {"slurm": "-t 00:30:00", "pbs": "walltime=00:30:00", "sge": "h_rt=00:30:00", "lsf": "-W 00:30"}
"""The time limit that dask-jobqueue asks for when it is given none."""
_LEAST_MEMORY = 10**8
"""Bytes, below which no worker can start."""
_MOST_WASTED = 3
"""Rounds of jobs that may end, one after another, with no task finished."""
_GRACE = 10
"""Seconds for which a job may have no worker, as when Dask is restarting one, before it is replaced."""


class ClusterFile(Settings):
    """Batch jobs that each hold some workers."""

    kind: Literal["slurm", "pbs", "sge", "lsf"]
    jobs: int = Field(1, ge=1, le=10_000)
    """How many to keep queued or running."""
    cores: int = Field(1, ge=1, le=10_000)
    """For each job."""
    memory: str | int
    """For each job, such as 16GB."""
    walltime: str | None = None
    """By default, the queue's own limit."""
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


def _configured(file: ClusterFile, key: str) -> Any:
    """A value from the user's own configuration of Dask."""
    import dask

    return dask.config.get(f"jobqueue.{file.kind}.{key}", None)


def _memory(file: ClusterFile) -> str:
    """dask-jobqueue reads a bare number as bytes, where Slurm's users mean megabytes."""
    from dask.utils import parse_bytes

    cure = "Give each job's memory with its unit, such as 32GB."
    try:
        size = parse_bytes(memory := str(file.memory))
    except (ValueError, OverflowError):
        raise file.refuse("memory", f"'{file.memory}' is not an amount of memory.", cure) from None
    bare = memory.strip().isdecimal() and size < _LEAST_MEMORY
    if bare:
        size = parse_bytes(memory := f"{size}MiB")
    if size < _LEAST_MEMORY and file.kind != "sge" and "job_mem" not in file.options:  # or it is never asked for
        raise file.refuse("memory", f"No worker can start in {memory}.", cure)
    if bare:
        warnings.warn(str(file.refuse("memory", f"This has no unit, and is read as {memory}.", cure)), stacklevel=2)
    return memory


def _log_folder(file: ClusterFile, default: Path) -> Path:
    return Path(file.options.get("log_directory") or file.logs or default).expanduser().absolute()


def _log_directives(file: ClusterFile, default: Path) -> list[str]:
    """Directives are not read by a shell, and double quotes are all that every batch system understands."""
    folder = str(_log_folder(file, default))
    if odd := re.search(r'["\\\n\r]', folder):
        problem = f"A job's output cannot go to {folder!r}, because of the character {odd[0]!r}."
        raise file.refuse("logs", problem, "Give another folder as `logs`.")
    if file.kind == "slurm":
        folder = folder.replace("%", "%%")
    quote = "" if re.fullmatch(r"[\w/.-]+", folder) else '"'
    name = "microsim-%J.{}" if file.kind in ("slurm", "lsf") else ""  # the others name their own files
    return [f"-{stream[0]} {quote}{folder}/{name.format(stream)}{quote}" for stream in ("err", "out")]


def arguments(file: ClusterFile, threads: int, logs: Path) -> dict[str, Any]:
    """For dask-jobqueue. Each worker is a process that takes one task at a time, and gives it `threads` threads."""
    if threads > file.cores:
        raise file.refuse("cores", f"A job has {file.cores} cores, and a run wants {threads}.", "Lower --threads.")
    options = _plain(file.options)
    skipped = options.get("job_directives_skip") or _configured(file, "job-directives-skip") or ()
    timed = file.walltime or options.get("walltime")
    directives = options.get("job_extra_directives") or file.directives
    named = {
        "walltime": file.walltime,
        "queue": file.queue,
        "account" if file.kind in ("slurm", "pbs") else "project": file.account,
        "interface": file.interface,
    }
    return {
        "cores": file.cores,
        "processes": file.cores // threads,
        "memory": _memory(file),
        "python": _configured(file, "python") or shlex.quote(sys.executable),
        "job_name": "microsim",
        "job_script_prologue": [f"export POLARS_MAX_THREADS={threads}", *file.setup],
        **{key: value for key, value in named.items() if value is not None},
        **options,
        "log_directory": None,  # dask-jobqueue would not quote it
        "job_extra_directives": [
            *(line for line in _log_directives(file, logs) if not any(skip in line for skip in skipped)),
            *directives,
        ],
        "job_directives_skip": [*skipped, *([] if timed else [_HALF_HOUR[file.kind]])],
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
        self._first_seen: dict[str, float] = {}
        self._last_seen: dict[str, float] = {}
        self._wasted, self._round_began = 0, -math.inf
        kind, given = getattr(dask_jobqueue, _CLASSES[file.kind]), arguments(file, threads, logs)
        self.logs, self.workers_each = _log_folder(file, logs), given["processes"]
        if not shutil.which(command := kind.job_cls.submit_command):
            raise file.refuse("kind", f"There is no `{command}` here.", "Start the sweep where jobs can be submitted.")
        self.logs.mkdir(parents=True, exist_ok=True)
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

    def note_progress(self) -> None:
        """A task has finished, so the jobs that are running have not been wasted."""
        self._wasted, self._round_began = 0, time.monotonic()

    def _note_loss(self, began: float, ended: float) -> None:
        """A task that outlasts the time limit would otherwise be started again for ever."""
        if began < self._round_began:
            return
        self._wasted, self._round_began = self._wasted + 1, ended
        problem = f"A job ended after {(ended - began) / 60:,.1f} minutes, in which no task finished."
        cure = f"If {self.logs} shows that it ran out of time or memory, raise `walltime` or `memory`."
        if self._wasted == _MOST_WASTED:
            raise self.file.refuse("walltime", f"{problem} That is {_MOST_WASTED} in a row, so no more are sent.", cure)
        warnings.warn(str(self.file.refuse("walltime", problem, cure)), stacklevel=2)

    def tend(self, workers: set[str]) -> None:
        """Replace each job whose workers have all gone. Dask does so only for jobs of one worker."""
        now = time.monotonic()
        for job in map(str, list(self.cluster.worker_spec)):
            if job in workers or any(f"{job}-{index}" in workers for index in range(self.workers_each)):
                self._first_seen.setdefault(job, now)
                self._last_seen[job] = now
        if lost := [job for job, seen in self._last_seen.items() if now - seen > _GRACE]:
            for job in lost:
                self._note_loss(self._first_seen.pop(job), self._last_seen.pop(job))
                self.cluster.worker_spec.pop(job, None)
            self.cluster.sync(self.cluster._correct_state)  # forget them first, as a new job may take an old name
            self._top_up()
