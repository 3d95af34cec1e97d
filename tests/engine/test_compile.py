"""Kernels are compiled once, and loaded quickly after that."""

import subprocess
import sys

SCRIPT = """
import sys, microsim
from microsim.engine.compile import KERNELS
microsim.run("scotland-prevention", people=100, overrides={"years": 3}, out=False)
print(sum(len(kernel.stats.cache_misses) for kernel in KERNELS), "scipy.linalg" in sys.modules)
"""


def test_a_second_process_compiles_nothing_and_leaves_the_compiler_unloaded():
    for _ in range(2):
        printed = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True).stdout
        if printed.startswith("0 "):
            break
    assert printed.split() == ["0", "False"]
