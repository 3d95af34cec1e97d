import contextlib
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import microsim
from microsim import InputError
from microsim.sweep.cluster import arguments, read_cluster

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SCOTLAND = ["scotland-smoking", "--people", "4000", "--set", "years=3", "--set", "diseases=[chd, lung_cancer]"]


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_two_workers_killed_part_way_and_resumed_give_the_tables_of_one(cli, same):
    command = ["sweep", *SCOTLAND, "--draws", "8", "--runs-per-task", "1"]
    assert cli(*command, "--workers", "1", "--out", "one")[0] == 0
    with subprocess.Popen([sys.executable, "-m", "microsim", *command, "--workers", "2", "--out", "two"]) as process:
        try:
            until(lambda: list(Path("two").glob("runs.parquet/*")) or process.poll() is not None)
            parent = psutil.Process(process.pid)
            parent.suspend()
            family = parent.children(recursive=True)
            listening = [link for one in (parent, *family) for link in one.net_connections() if link.status == "LISTEN"]
            status, _, err = cli(*command, "--workers", "1", "--out", "two")
        finally:
            process.kill()
    assert {link.laddr.ip for link in listening} == {"127.0.0.1"}
    assert status == 2
    assert "Another sweep is using this folder" in err
    until(lambda: all(map(is_gone, family)))
    killed = microsim.open_run("two")
    assert 0 < killed.missing < 8
    assert killed.manifest["status"] == "incomplete"
    assert cli(*command, "--workers", "1", "--out", "two")[0] == 0
    same("one", "two")


def test_a_lost_workers_tasks_run_again(sweep, same):
    options = {"draws": 6, "overrides": {"fatal": True, "marker": str(Path("died").absolute())}}
    sweep(workers=2, **options)
    assert Path("died").exists()
    same("out", sweep(out="calm", **options).path)


def test_a_run_that_kills_every_worker_fails_alone():
    from distributed import KilledWorker

    from microsim.sweep.sweep import _on_pool, _Queue
    from microsim.sweep.tasks import Outcome

    class Pool:
        """Run 5 kills its worker, and takes whatever else is running with it."""

        slots = 2

        def __init__(self):
            self.running, self.doomed = [], set()

        def submit(self, runs):
            self.running.append(runs)
            if any(5 in each for each in self.running):
                self.doomed.update(self.running)

        def has_room(self):
            return len(self.running) < 3

        def wait(self):
            runs = self.running.pop(0)
            return runs, SimpleNamespace(result=lambda: self.result(runs))

        def result(self, runs):
            if runs in self.doomed:
                self.doomed.remove(runs)
                raise KilledWorker("task", None, 1)
            return Outcome(runs)

    pool = Pool()
    outcomes = list(_on_pool(pool, _Queue([range(20)], 4), pool.submit))
    assert sorted(run for outcome in outcomes for run in outcome.runs) == list(range(20))
    assert [run for outcome in outcomes for run in outcome.failures] == [5]


def test_a_running_scheduler_takes_a_sweep_and_the_shards_of_one_run(sweep, same, cli):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, protocol="tcp://", **local) as cluster:
        sweep(draws=16, design="sobol", workers=None, scheduler=cluster.scheduler_address)
        assert cli("run", *SCOTLAND, "--scheduler", cluster.scheduler_address, "--out", "spread")[0] == 0
    same("out", sweep(draws=16, design="sobol", out="here").path)
    assert cli("run", *SCOTLAND, "--out", "whole")[0] == 0
    spread, whole = microsim.open_run("spread"), microsim.open_run("whole")
    assert spread.tables == whole.tables
    assert all(spread.table(name).equals(whole.table(name)) for name in whole.tables)


@pytest.mark.parametrize(
    ("kind", "directive"),
    [("slurm", "#SBATCH -p short"), ("pbs", "#PBS -q short"), ("sge", "#$ -q short"), ("lsf", "#BSUB -q short")],
)
def test_each_batch_system_gets_a_job_script_of_its_own(kind, directive):
    import dask_jobqueue

    keys = "cores: 8\nmemory: 16GB\nqueue: short\naccount: health\nwalltime: '01:00'\nsetup: [module load python]\n"
    Path("c.yaml").write_text(f"kind: {kind}\n{keys}")
    given = arguments(read_cluster(Path("c.yaml")), 2, Path("logs"))
    del given["scheduler_options"]
    job = getattr(dask_jobqueue, f"{kind.upper()}Cluster").job_cls
    extra = {"use_stdin": True} if kind == "lsf" else {}
    script = job("tcp://127.0.0.1:1", name="job", **given, **extra).job_script()
    for expected in (directive, "health", "module load python", "--nworkers 4", "--nthreads 1"):
        assert expected in script


def test_a_misspelt_cluster_file_is_refused(sweep):
    Path("c.yaml").write_text("kind: slurm\nmemory: 1GB\nqeue: short\n")
    with pytest.raises(InputError, match=r"line 3, qeue: Unknown key 'qeue'\. Did you mean 'queue'"):
        sweep(draws=1, workers=None, cluster="c.yaml")
