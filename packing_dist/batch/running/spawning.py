"""Starting the worker processes of a batch. It imports nothing heavy, so one can load beside the launcher."""

import itertools
from contextlib import suppress

from packing_dist.core.child import Child

_numbers = itertools.count()
_early: list[Child] = []


def start_early() -> None:
    """Start the first worker now. If no run takes it, it ends with this process."""
    _early.append(new_worker())


def new_worker() -> Child:
    with suppress(IndexError):
        return _early.pop()
    return Child("packing_dist.batch.worker", str(next(_numbers)))
