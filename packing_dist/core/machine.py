"""The cores and memory that this process may use.

Containers, systemd and most SLURM sites set their limits in Linux's control groups. Where SLURM does not,
its variables tell them.
"""

import ctypes
import math
import os
import platform
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
#: For versions 2 and 1 of control groups: the file with the limit, and the lines of memory.stat that count
#: against it for good. Cached files do not, since Linux drops them.
_MEMORY_FILES = {
    "memory.max": ("anon", "shmem"),
    "memory.limit_in_bytes": ("total_rss", "total_shmem"),
}
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3

#: The bytes that a Dask worker's --memory-limit gives this process, or None.
granted_memory: int | None = None


def cores() -> int:
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    counts += [_variable("SLURM_CPUS_ON_NODE"), *_cpu_quotas()]
    return min(count for count in counts if count > 0)


def free_memory() -> int:
    """Bytes that this process can still take, within every limit that is set for it."""
    import psutil

    process = psutil.Process()
    job = _variable("SLURM_MEM_PER_NODE") or _variable("SLURM_MEM_PER_CPU") * _variable("SLURM_CPUS_ON_NODE")
    limits = [job << 20, granted_memory or 0]
    if hasattr(psutil, "RLIMIT_RSS"):
        limits.append(process.rlimit(psutil.RLIMIT_RSS)[1])
    rooms = [limit - process.memory_info().rss for limit in limits if limit > 0]
    return max(min([psutil.virtual_memory().available, *rooms, *_room_in_groups()]), 0)


def keep_freed_memory() -> None:
    """Let glibc keep up to 64 MiB for the next arrays. Mapping each afresh can slow a worker by half."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 16 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def _variable(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control groups and of those above them, whose limits hold too."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top, own = _GROUPS / controller if controllers else _GROUPS, Path(path.lstrip("/"))
                yield from (top / folder for folder in (own, *own.parents))


@cache
def _cpu_quotas() -> list[int]:
    quotas = []
    for group in _groups("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
                quotas.append(math.ceil(quota / period))
    return quotas


def _room_in_groups() -> Iterator[int]:
    for group in _groups("memory"):
        for name, counted in _MEMORY_FILES.items():
            with suppress(OSError, ValueError):
                room = int((group / name).read_text())
                with suppress(OSError):
                    lines = map(str.split, (group / "memory.stat").read_text().splitlines())
                    room -= sum(int(size) for kind, size in lines if kind in counted)
                yield room
