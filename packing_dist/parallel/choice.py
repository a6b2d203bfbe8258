"""Which scheduler is meant, by the `scheduler` option or else by Dask's conventions."""

import json
import os
import re
import site
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from packing_dist.errors import ClusterError, InputError

#: Dask's own spellings are accepted too, since they may come from its configuration.
_LOCAL = {
    "threads": "threads",
    "threading": "threads",
    "sync": "sync",
    "synchronous": "sync",
    "single-threaded": "sync",
    "processes": "processes",
    "multiprocessing": "processes",
}
_ADDRESS = re.compile(r"\w+://.+|[\w.-]+:\d+|\[[\da-fA-F:]+\]:\d+")
_CHOICES = "Give threads, processes, sync, an address such as tcp://HOST:8786, or a scheduler file."


def choose(scheduler: Any, workers: int | None) -> tuple[Any, int | None]:
    """Return "threads", "sync", "processes", an address, a client or a cluster, and the worker count."""
    if scheduler != "threads" and _current(lambda distributed: distributed.get_worker()) is not None:
        # A task that waits for other tasks can deadlock its cluster.
        return "sync", None
    if scheduler is None:
        scheduler, workers = _configured(workers)
    if isinstance(scheduler, str) and scheduler.lower() in _LOCAL:
        return _LOCAL[scheduler.lower()], workers
    if isinstance(scheduler, str) and _ADDRESS.fullmatch(scheduler):
        return scheduler, workers
    if isinstance(scheduler, str | os.PathLike):
        return _address_in(Path(scheduler)), workers
    if "distributed" in sys.modules:
        from distributed import Client
        from distributed.deploy import Cluster

        if isinstance(scheduler, Client | Cluster):
            return scheduler, workers
    raise InputError(f"Unknown scheduler {scheduler!r}. {_CHOICES} Python also takes a distributed.Client.")


def _current(find: Callable[[Any], Any]) -> Any:
    """The worker or client that `find` gets from `distributed`. There is none unless that is imported."""
    if "distributed" not in sys.modules:
        return None
    import distributed

    try:
        return find(distributed)
    except ValueError:
        return None


def _configured(workers: int | None) -> tuple[Any, int | None]:
    """Dask's order: its `scheduler` setting, the current client, a configured address, threads."""
    if not _dask_may_be_configured():
        return "threads", workers
    import dask.config

    named = dask.config.get("scheduler", None)
    if named in ("distributed", "dask.distributed") or callable(named):
        named = None
    scheduler = (
        named
        or _current(lambda distributed: distributed.Client.current())
        or dask.config.get("scheduler-address", None)
        or dask.config.get("scheduler-file", None)
        or "threads"
    )
    if workers is None and scheduler in _LOCAL:
        workers = dask.config.get("num-workers", None)
    return scheduler, workers


def _dask_may_be_configured() -> bool:
    """Look where Dask looks, without paying for its import."""
    if "dask" in sys.modules or any(name.startswith("DASK_") for name in os.environ):
        return True
    folders = [os.path.join(prefix, "etc", "dask") for prefix in (sys.prefix, *site.PREFIXES)]
    return any(map(os.path.exists, ["/etc/dask", os.path.expanduser("~/.config/dask"), *folders]))


def _address_in(path: Path) -> str:
    """Read a scheduler file here, because Dask would wait for ever for a missing one."""
    try:
        address = json.loads(path.expanduser().read_bytes())["address"]
    except FileNotFoundError:
        if path.suffix == ".json" or len(path.parts) > 1:
            raise ClusterError(f"There is no scheduler file {path}. Is the scheduler running?") from None
        raise InputError(f"Unknown scheduler {str(path)!r}. {_CHOICES}") from None
    except OSError as error:
        raise InputError(f"Cannot read the scheduler file {path}: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError):
        address = None
    if not (isinstance(address, str) and _ADDRESS.fullmatch(address)):
        raise InputError(f"{path} names no scheduler. `dask scheduler --scheduler-file` writes such a file.")
    return address
