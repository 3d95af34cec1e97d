"""Nothing in the kernels' cache can stop a run or change its result."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from microsim.engine import cache, compile

DAMAGES = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "garbage": lambda content: content[::-1],
    "other machine code": lambda content: content.replace((123456789).to_bytes(4, "little"), b"\x14\xcd\x5b\x07"),
}
SCRIPT = """
from microsim.engine.compile import kernel

@kernel
def add(number):
    return number + 123456789

print(add(1), len(add.stats.cache_hits))
"""


def add(number):
    return number + 123456789


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Call a kernel as a new process would. Gives its result, and whether it came from the cache."""
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(compile, "KERNELS", [])

    def call(number=1):
        kernel = compile.kernel(add)
        return kernel(number), bool(kernel.stats.cache_hits)

    return call


def cached(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_kernel_is_compiled_again_and_then_cached(start, tmp_path, damage):
    assert start() == (123456790, False)
    ((file, content),) = cached(tmp_path).items()
    assert DAMAGES[damage](content) != content
    file.write_bytes(DAMAGES[damage](content))
    assert [start(), start()] == [(123456790, False), (123456790, True)]


def test_a_file_that_holds_another_signatures_code_is_not_run(start, tmp_path):
    start(1), start(0.5)
    (one, first), (other, second) = cached(tmp_path).items()
    one.write_bytes(second), other.write_bytes(first)
    assert [start(1), start(0.5)] == [(123456790, False), (123456789.5, False)]


def test_a_kernel_that_cannot_be_saved_still_runs(start, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(os, "replace", full)
    assert (start(), cached(tmp_path)) == ((123456790, False), {})


def test_processors_that_share_a_home_folder_never_write_the_same_file(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    home = tmp_path / "home"

    def start(**processor):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(home), "PYTHONPATH": str(Path(cache.__file__).parents[2])}
        return subprocess.check_output([sys.executable, script], env=variables | processor, text=True).split()

    assert start() == ["123456790", "0"]
    own = cached(home)
    assert start(NUMBA_CPU_NAME="generic") == ["123456790", "0"]
    assert own.items() < cached(home).items()
    assert start() == ["123456790", "1"]
