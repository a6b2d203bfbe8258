"""Jobs that know nothing of each other, as one graph. Every search runs its tasks this way."""

from collections.abc import Sequence
from typing import TypeVar

from packing_dist.core.control import Control
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks
from packing_dist.search.dealing import Job, run_serially

T = TypeVar("T")

#: Jobs share a task beyond this many for each thread, since handing one over costs a tenth of a short job.
_TASKS_PER_THREAD = 8
#: On a cluster each task also carries its own copy of the problem, so there are fewer.
_TASKS_PER_WORKER = 3


def run_each(runner: Runner, control: Control, name: str, jobs: Sequence[Job[T]]) -> list[T]:
    """What each job returns when called with `control`. A single job needs no graph."""
    if len(jobs) == 1:
        return run_serially(control, name, jobs)
    count, tasks = _task_count(runner, len(jobs)), Tasks()
    bundles = [tasks.add(name, run_serially, control, name, list(jobs[at::count])) for at in range(count)]
    values = tasks.compute(runner, bundles, control)
    return [values[at % count][at // count] for at in range(len(jobs))]


def _task_count(runner: Runner, jobs: int) -> int:
    if runner.client is not None:
        return min(jobs, _TASKS_PER_WORKER * max(runner.workers, 1))
    return min(jobs, _TASKS_PER_THREAD * runner.workers) if runner.workers > 1 else jobs
