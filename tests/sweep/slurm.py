"""`make test-cluster`: a sweep through a real Slurm of one node, whose daemons listen only on loopback."""

import getpass
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from ruamel.yaml import YAML

CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=test Nodes=ALL Default=YES State=UP
"""


def until(condition, seconds=600):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.split()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def slurm(monkeypatch):
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")
    for program in ("munged", "slurmctld", "slurmd", "sbatch"):
        assert shutil.which(program), "Install slurmctld, slurmd, slurm-client and munge."
    host = socket.gethostname()
    # Slurm binds to the address of this machine's name.
    assert socket.gethostbyname(host) == "127.0.0.1", f"Give {host} the address 127.0.0.1 in /etc/hosts."
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))  # a socket's path must be short
        folder.chmod(0o755)

        def start(*command):
            log = stack.enter_context((folder / f"{command[0]}.log").open("w"))
            daemon = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            stack.callback(daemon.terminate)
            return psutil.Process(daemon.pid)

        (key := folder / "munge.key").write_bytes(os.urandom(128))
        key.chmod(0o600)
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        until((folder / "munge.socket").exists, 30)
        values = {"host": host.partition(".")[0], "user": getpass.getuser(), "ports": [free_port(), free_port()]}
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, **values))
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        (folder / "state").mkdir()
        (folder / "spool").mkdir()
        daemons = [start("slurmctld", "-D"), start("slurmd", "-D")]
        stack.callback(lambda: [print(log.read_text()) for log in folder.glob("*.log")])
        until(lambda: ask("sinfo", "-h", "-o", "%T") == ["idle"], 60)
        assert {link.laddr.ip for daemon in daemons for link in daemon.net_connections("tcp")} == {"127.0.0.1"}
        yield
        for job in ask("squeue", "-h", "-o", "%i"):
            ask("scancel", job)
        until(lambda: not ask("squeue", "-h", "-o", "%i"), 60)


def write_cluster_file():
    """The file in the manual, cut down to this node and to loopback."""
    manual = (Path(__file__).parents[2] / "docs" / "cluster.md").read_text(encoding="utf-8")
    keys = YAML(typ="safe").load(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1])
    options = {"scheduler_options": {"host": "127.0.0.1"}, "worker_extra_args": ["--host", "127.0.0.1"]}
    YAML().dump(
        keys | {"jobs": 2, "cores": 2, "memory": "4GB", "queue": "test", "options": options}, Path("slurm.yaml")
    )


def test_a_sweep_through_sbatch_survives_a_cancelled_job_and_equals_the_local_one(slurm, same, monkeypatch):
    write_cluster_file()
    command = [sys.executable, "-m", "microsim", "sweep", "scotland-smoking", "--draws", "24", "--people", "100000"]
    command += ["--runs-per-task", "1"]
    cold = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}  # four workers all compile at once
    with subprocess.Popen([*command, "--cluster", "slurm.yaml", "--out", "slurm"], env=cold) as sweep:
        try:
            until(lambda: len(list(Path("slurm").glob("runs.parquet/*"))) >= 4 or sweep.poll() is not None)
            jobs = ask("squeue", "-h", "-t", "running", "-o", "%i")
            assert len(jobs) == 2
            psutil.Process(sweep.pid).suspend()  # so that the sweep cannot finish first
            subprocess.run(["scancel", jobs[0]], check=True)
            until(lambda: jobs[0] not in ask("squeue", "-h", "-o", "%i"), 60)
            assert len(list(Path("slurm").glob("runs.parquet/*"))) < 24
            psutil.Process(sweep.pid).resume()
            assert sweep.wait(600) == 0
        finally:
            sweep.kill()
    until(lambda: not ask("squeue", "-h", "-o", "%i"), 60)
    subprocess.run([*command, "--workers", "2", "--out", "local"], check=True, env=cold)
    same("slurm", "local")


def test_a_job_that_ends_is_replaced(slurm, sweep, same):
    write_cluster_file()
    Path("slurm.yaml").write_text(Path("slurm.yaml").read_text().replace("jobs: 2", "jobs: 1"))
    command = [sys.executable, "-m", "microsim", "sweep", "s.yaml", "--draws", "12", "--set", "wait=0.5"]
    with subprocess.Popen([*command, "--cluster", "slurm.yaml", "--out", "slurm"]) as process:
        try:
            until(lambda: list(Path("slurm").glob("runs.parquet/*")) or process.poll() is not None)
            subprocess.run(["scancel", *ask("squeue", "-h", "-o", "%i")], check=True)
            assert process.wait(300) == 0
        finally:
            process.kill()
    assert len(list(Path("slurm/logs").glob("*.err"))) == 2
    same("slurm", sweep(draws=12).path)


def test_a_folder_and_a_python_with_odd_names_reach_slurm(slurm, sweep, monkeypatch):
    write_cluster_file()
    Path("slurm.yaml").write_text(re.sub(r"walltime: .*\n", "", Path("slurm.yaml").read_text()))
    (python := Path("Ann's python $HOME").absolute()).write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(python))
    result = sweep(draws=2, workers=None, cluster="slurm.yaml", out="Ann's runs #2 (50%j) $HOME")
    assert result.missing == 0
    assert len(list(result.path.glob("logs/microsim-*.err"))) == 1
    assert "TimeLimit=UNLIMITED" in ask("scontrol", "show", "job")


def test_a_job_that_slurm_refuses_gives_its_reason(slurm, cli):
    write_cluster_file()
    Path("slurm.yaml").write_text(Path("slurm.yaml").read_text().replace("queue: test", "queue: absent"))
    status, _, err = cli("sweep", "s.yaml", "--draws", "2", "--cluster", "slurm.yaml")
    assert status == 2
    assert "invalid partition" in err.lower()
