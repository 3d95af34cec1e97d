"""`make bench-peers`: W6 in three other frameworks, each installed in an environment of its own under build/."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.measure import HERE, numpy_baseline, result, scenario, speed, start

PEOPLE = 5_000_000
PEERS = {"neworder": "neworder==1.7.2 pandas", "starsim": "starsim==3.7.4", "vivarium": "vivarium-engine==5.19.1"}


def environment(name: str) -> Path:
    """neworder needs Python 3.12 or later: name one in PEER_PYTHON if python3.13 is not on the path."""
    folder = HERE.parent / "build" / "peers" / name
    python = os.environ.get("PEER_PYTHON") or shutil.which("python3.13") if name == "neworder" else None
    if not (folder / "installed").exists():
        subprocess.run([python or sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([folder / "bin" / "python", "-m", "pip", "install", "-q", *PEERS[name].split()], check=True)
        (folder / "installed").touch()
    return folder / "bin" / "python"


def main() -> None:
    pythons = {name: environment(name) for name in PEERS}
    rounds, theirs = [], {}
    for name, python in pythons.items():  # the two quick ones run before each peer, and the middle run of each stands
        rounds.append((numpy_baseline(), result(scenario("w6", PEOPLE))))
        theirs[name] = result(start(HERE / "w6" / f"w6_{name}.py", PEOPLE, python=python))
    numpy, ours = (sorted(runs, key=speed)[len(runs) // 2] for runs in zip(*rounds, strict=True))
    lines = {"NumPy": numpy, "microsim": ours, **theirs}
    print(f"{'W6, 5 million people':22}{'M person-years/s':>18}{'× NumPy':>9}{'peak MB':>9}")
    for name, line in lines.items():
        print(f"{name:22}{speed(line):18.1f}{speed(line) / speed(lines['NumPy']):9.2f}{line['peak_mb']:9.0f}")
