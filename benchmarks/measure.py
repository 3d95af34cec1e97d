"""Each measurement runs in a process of its own, so that its memory and start-up are its own too."""

import json
import os
import re
import resource
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
TOGETHER = "MICROSIM_BENCH_TOGETHER"


def start(*arguments: object, environment: Mapping[str, str] | None = None, python: object = sys.executable) -> Any:
    command = [str(python), *map(str, arguments)]
    return subprocess.Popen(
        command,
        cwd=HERE.parent,
        env={**os.environ, **(environment or {})},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def output(process: Any) -> str:
    text: str = process.communicate()[0]
    if process.returncode:
        raise SystemExit(f"{' '.join(process.args)} failed")
    return text


def result(process: Any) -> dict[str, Any]:
    """The JSON on a process's last line."""
    return dict(json.loads(output(process).splitlines()[-1]))


def seconds(*arguments: object, environment: Mapping[str, str] | None = None) -> float:
    """How long a whole Python command takes."""
    began = time.perf_counter()
    output(start(*arguments, environment=environment))
    return time.perf_counter() - began


def peak_mb() -> float:
    """This process's peak memory. On Linux `ru_maxrss` will not do, since it starts at the parent's."""
    if sys.platform == "linux":
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def speed(line: Mapping[str, Any]) -> float:
    """Million person-years a second."""
    return float(line["person_years"] / line["seconds"] / 1e6)


def scenario(name: str, people: int, threads: int = 1, **overrides: object) -> Any:
    """Start timing a scenario."""
    return start("-m", "benchmarks.one_run", name, people, threads, json.dumps(overrides))


def together(name: str, people: int) -> list[dict[str, Any]]:
    """Time a scenario in two processes, which wait for each other so that they really overlap."""
    pair = [start("-m", "benchmarks.one_run", name, people, 1, environment={TOGETHER: "1"}) for _ in range(2)]
    for process in pair:
        process.stdout.readline()
    for process in pair:
        print(file=process.stdin, flush=True)
    return [result(process) for process in pair]


def numpy_baseline() -> dict[str, Any]:
    return result(start(HERE / "w6" / "w6_numpy.py", 5_000_000))
