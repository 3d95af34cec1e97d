"""The cores and memory that this process may use, which a container or a batch job can hold below the machine's.

Dask's own counts miss a limit that is set on a parent group, as Slurm's and systemd's are.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

OUT_OF_MEMORY = (
    "There is not enough memory. Use fewer --threads, --workers or --runs-per-task, or fewer years, groups or arms."
)
_PROCESS = Path("/proc/self")
_UNKNOWN_MEMORY = 64 * 10**9


def cores_available() -> int:
    """The cores that this process may run on, or its quota of processor time, rounded up, if that is less."""
    found = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no limit is `max`, or -1
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                found += [math.ceil(quota / period)] if quota > 0 else []
    return min(found)


def memory_available() -> int:
    """The machine's memory in bytes, or its control groups' limit if that is less."""
    found = [_UNKNOWN_MEMORY]
    with suppress(AttributeError, ValueError, OSError):
        found = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for group in _control_groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                found.append(int((group / name).read_text()))
    return min(found)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control groups, of version 1 or 2, and of every group above them."""
    try:
        groups, mounts = (os.fsdecode((_PROCESS / name).read_bytes()) for name in ("cgroup", "mountinfo"))
    except OSError:
        return
    own = {name: path for names, path in re.findall(r"^\d+:(.*?):(.*)$", groups, re.M) for name in names.split(",")}
    for root, mount, version, options in re.findall(r"^(?:\S+ ){3}(\S+) (\S+) .*- cgroup(2?) \S+ (\S+)$", mounts, re.M):
        if version or controller in options.split(","):
            # A container may have only its own part of the tree mounted.
            path, top = PurePosixPath(own.get("" if version else controller, "/")), _unescaped(root)
            below = path.relative_to(top) if path.is_relative_to(top) else PurePosixPath()
            yield from (Path(_unescaped(mount), step) for step in (below, *below.parents))


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)
