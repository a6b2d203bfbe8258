"""Tasks that know nothing of each other."""

from collections.abc import Callable, Sequence
from typing import Any

from packing_dist.core.control import Control
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks


def run_each(
    runner: Runner, control: Control, name: str, jobs: Sequence[Callable[[Control], Any]]
) -> list[Any]:
    """What each job returns when called with `control`. A single one needs no graph."""
    if len(jobs) == 1:
        return [jobs[0](control)]
    tasks = Tasks()
    return tasks.compute(runner, [tasks.add(name, job, control) for job in jobs], control)
