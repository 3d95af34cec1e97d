"""Kernels are compiled once, and loaded quickly after that."""

import os
import subprocess
import sys

import pytest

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


CHANGED_NUMBA = """
import sys, numba.core.caching
{change}
from microsim.engine.compile import kernel

@kernel
def double(number):
    return 2 * number

print(double(21), len(double.stats.cache_hits))
"""


@pytest.mark.parametrize(
    "change",
    [
        "sys.modules['microsim.engine.turns_pass'] = sys.modules['microsim.engine.checked_cache'] = None",
        "import microsim.engine.turns_pass as it; it._call = lambda *_: 1 / 0",
        "import microsim.engine.checked_cache as it; it._Files.load = lambda: None",
    ],
)
def test_kernels_run_and_are_cached_when_what_reaches_into_numba_fails(tmp_path, change):
    (script := tmp_path / "script.py").write_text(CHANGED_NUMBA.format(change=change))
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [subprocess.check_output([sys.executable, script], env=variables, text=True).split() for _ in range(2)]
    assert printed == [["42", "0"], ["42", "1"]]
