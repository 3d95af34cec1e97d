"""A container's or a batch job's limits, as Linux shows them on a machine of 64 cores."""

import os

import pytest

import microsim
from microsim import InputError, machine
from microsim.engine.threads import on_threads
from microsim.sweep import Workers
from tests.models.individual.cases import cohort

V2 = "30 20 0:26 {root} {mount} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "31 20 0:27 {root} {mount}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "32 20 0:28 {root} {mount}/memory rw shared:9 - cgroup cgroup rw,memory\n"
)
LAYOUTS = {
    "version 2, on a parent": (
        (V2, "/", "0::/slurm/job_7/step_0\n"),
        {"slurm/cpu.max": "800000 100000", "slurm/job_7/cpu.max": "250000 100000", "slurm/job_7/memory.max": 2 * 10**9}
        | {"slurm/job_7/step_0/cpu.max": "max 100000", "slurm/job_7/step_0/memory.max": "max"},
    ),
    "version 2, in a container": ((V2, "/", "0::/\n"), {"cpu.max": "300000 100000", "memory.max": 2 * 10**9}),
    "version 1, on a parent": (
        (V1, "/", "4:memory:/job/step\n3:cpuset:/other\n2:cpu,cpuacct:/job\n0::/\n"),
        {"cpu,cpuacct/job/cpu.cfs_quota_us": 150000, "cpu,cpuacct/job/cpu.cfs_period_us": 50000}
        | {"cpu,cpuacct/cpu.cfs_quota_us": -1, "cpu,cpuacct/cpu.cfs_period_us": 100000}
        | {"memory/job/memory.limit_in_bytes": 2 * 10**9, "memory/job/step/memory.limit_in_bytes": 2**63 - 4096},
    ),
    "version 1, in a container": (
        (V1, "/docker/a1", "4:memory:/docker/a1/inner\n2:cpu,cpuacct:/docker/a1\n"),
        {"cpu,cpuacct/cpu.cfs_quota_us": 300000, "cpu,cpuacct/cpu.cfs_period_us": 100000}
        | {"memory/inner/memory.limit_in_bytes": 2 * 10**9},
    ),
}


@pytest.fixture
def confine(tmp_path, monkeypatch):
    monkeypatch.setattr(machine.limits, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)

    def lay_out(limits, mounts=V2, root="/", groups="0::/\n"):
        mount = tmp_path / "control groups"
        (tmp_path / "mountinfo").write_text(mounts.format(root=root, mount=str(mount).replace(" ", r"\040")))
        (tmp_path / "cgroup").write_text(groups)
        for name, value in limits.items():
            (mount / name).parent.mkdir(parents=True, exist_ok=True)
            (mount / name).write_text(f"{value}\n")

    return lay_out


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_tightest_group_sets_the_cores_and_the_memory(confine, layout):
    assert machine.cores_available() == 64
    confine(LAYOUTS[layout][1], *LAYOUTS[layout][0])
    assert (machine.cores_available(), machine.memory_available()) == (3, 2 * 10**9)


def test_threads_and_workers_keep_to_a_quota(confine, toy):
    confine({"cpu.max": "200000 100000"})
    assert microsim.run("s.yaml", out=False).manifest["threads"] == Workers().local(100) == 2


def test_threads_that_share_a_quota_are_not_pinned(confine, monkeypatch):
    pinned = []
    monkeypatch.setattr(os, "sched_setaffinity", lambda _, cores: pinned.append(cores), raising=False)
    confine({"cpu.max": "200000 100000"})
    assert (list(on_threads(lambda task, _: task, range(64), 64, print)), pinned) == (list(range(64)), [])


def test_no_more_workers_start_than_memory_holds(confine, toy):
    confine({"memory.max": 2 * 10**9})
    assert Workers().local(100) == 4
    with pytest.raises(InputError, match="21 workers would not fit in the 2 GB"):
        microsim.run_sweep("s.yaml", seeds=21, workers=1000)


def test_a_scenario_beyond_a_jobs_memory_is_refused(confine):
    confine({"memory.max": 10**6})
    with pytest.raises(InputError, match=r"This machine or job has 0\.001 GB"):
        microsim.run(cohort(years=200), out=False)
