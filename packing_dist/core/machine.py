"""What this machine gives the process: cores and memory."""

import os
from contextlib import suppress
from pathlib import Path

_MEMORY_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def free_memory() -> int:
    """Bytes that this process can still take, within its container's limit if it has one."""
    import psutil

    process, limits = psutil.Process(), [psutil.virtual_memory().total]
    for name in _MEMORY_LIMIT_FILES:
        with suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    if hasattr(psutil, "RLIMIT_RSS"):
        limits.append(process.rlimit(psutil.RLIMIT_RSS)[1])
    limit = min(limit for limit in limits if limit > 0)
    return min(psutil.virtual_memory().available, limit - process.memory_info().rss)
