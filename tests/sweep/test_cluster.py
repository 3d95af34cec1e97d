"""What is asked of a batch system, and what happens when its jobs keep ending."""

import shlex
import sys
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

import dask
import dask_jobqueue
import pytest

from microsim import InputError
from microsim.sweep.cluster import Jobs, arguments, read_cluster

KINDS = ["slurm", "pbs", "sge", "lsf"]


def cluster_file(kind="slurm", **keys):
    lines = (f"{key}: {value}\n" for key, value in ({"kind": kind, "memory": "1GB"} | keys).items())
    Path("c.yaml").write_text("".join(lines))
    return read_cluster(Path("c.yaml"))


def script(kind="slurm", folder="logs", **keys):
    given = arguments(cluster_file(kind, **keys), 1, Path(folder))
    del given["scheduler_options"]
    job = getattr(dask_jobqueue, f"{kind.upper()}Cluster").job_cls
    return job("tcp://127.0.0.1:1", name="job", **given, **({"use_stdin": True} if kind == "lsf" else {})).job_script()


@pytest.mark.parametrize("kind", KINDS)
def test_paths_with_spaces_and_quotes_stay_whole_in_a_job_script(kind, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/Ann's tools/$env/python")
    lines = [shlex.split(line) for line in script(kind, "Ann's runs #2").splitlines() if line]
    logs = [words[2:] for words in lines if words[1:2] in (["-e"], ["-o"])]
    assert [[path.rpartition("/")[0] for path in paths] for paths in logs] == [[f"{Path.cwd()}/Ann's runs #2"]] * 2
    assert lines[-1][:2] == ["/Ann's tools/$env/python", "-m"]


def test_slurm_does_not_take_a_per_cent_sign_in_the_folder_for_a_pattern():
    assert "/50%%just/microsim-%J.err" in script(folder="50%just")


@pytest.mark.parametrize("folder", ['a"b', "a\nb"])
def test_a_folder_that_no_directive_can_name_is_refused_with_the_key_that_cures_it(folder):
    with pytest.raises(InputError, match=r"c\.yaml.*Give another folder as `logs`"):
        script(folder=folder)
    assert "/elsewhere/microsim-%J.out" in script(folder=folder, logs="elsewhere")


@pytest.mark.parametrize("memory", ["32000", "'32000'"])
def test_memory_with_no_unit_is_megabytes_as_in_slurm(memory):
    with pytest.warns(UserWarning, match="line 2, memory: This has no unit, and is read as 32000MiB"):
        assert "--mem=32G\n" in script(memory=memory)


def test_memory_in_bytes_keeps_its_meaning():
    assert "--mem=30G\n" in script(memory="'32000000000'")


@pytest.mark.parametrize("memory", ["32", "32kB", "plenty", "-5GB"])
def test_memory_that_no_worker_could_start_in_is_refused(memory):
    with pytest.raises(InputError, match=r"line 2, memory: .* such as 32GB"):
        script(memory=memory)


@pytest.mark.parametrize("kind", KINDS)
def test_a_job_has_a_time_limit_only_if_one_is_given(kind):
    assert "00:30" not in script(kind)
    assert "00:30:00" in script(kind, walltime="'00:30:00'")
    with dask.config.set({f"jobqueue.{kind}.walltime": "12:00:00"}):
        assert "12:00:00" in script(kind)


@pytest.fixture
def lose_jobs(monkeypatch):
    """Jobs on a batch system that is only a list, and a function that has them all run for half an hour and end."""
    clock, numbers = SimpleNamespace(now=0.0), iter(range(100))
    cluster = SimpleNamespace(
        worker_spec={}, new_worker_spec=lambda: {f"job{next(numbers)}": {}}, sync=lambda _: None, _correct_state=None
    )
    monkeypatch.setattr(dask_jobqueue.SLURMCluster, "__new__", lambda *_, **__: cluster)
    monkeypatch.setattr(dask_jobqueue.SLURMCluster.job_cls, "submit_command", sys.executable)
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    jobs = Jobs(cluster_file(jobs=5, walltime="'00:30:00'"), 1, Path("logs"))
    jobs.submit(100)

    def lose(*, after_a_task=False):
        for _ in range(2):
            jobs.tend(set(cluster.worker_spec))
            clock.now += 1800
            if after_a_task:
                jobs.note_progress()
        jobs.tend(set())
        return len(cluster.worker_spec)

    return lose


def test_jobs_that_keep_ending_with_nothing_finished_give_warnings_and_then_stop(lose_jobs):
    for _ in range(2):
        with pytest.warns(UserWarning, match="walltime: A job ended after 30.0 minutes") as given:
            assert lose_jobs() == 5
        assert len(given) == 1
    with pytest.raises(InputError, match=r"3 in a row.*raise `walltime`"):
        lose_jobs()


def test_jobs_that_end_while_tasks_finish_are_replaced_in_silence(lose_jobs):
    with warnings.catch_warnings(action="error"):
        assert [lose_jobs(after_a_task=True) for _ in range(5)] == [5] * 5
