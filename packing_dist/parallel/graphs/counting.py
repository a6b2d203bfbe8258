"""One round of a count as a graph: a task for each job, whose counts are taken in as they come."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from packing_dist.core.control import Control
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks
from packing_dist.search.covers.counting import MOST_JOBS, Counted, CountJob, PartCount, run_count_job
from packing_dist.search.covers.tree import CoverTree


def count_round(parts: Sequence[PartCount], runner: Runner, control: Control) -> None:
    """Advance as many of the unfinished `parts` as fill a graph. A limit loses only the running jobs."""
    tasks, wanted, owners = Tasks(), list[Any](), list[PartCount]()
    done: dict[PartCount, list[Counted]] = {}
    for part in parts:
        if len(wanted) < MOST_JOBS and (jobs := part.deal(control)):
            # A cluster is sent the tree once. Threads share it anyway, and tasks without inputs cost less.
            tree = part.tree if runner.client is None else tasks.add("share", partial(_itself, part.tree))
            wanted += [tasks.add("count-packings", partial(_run, job, control), tree) for job in jobs]
            owners += [part] * len(jobs)
            done[part] = []
    waiting = iter(owners)

    def take(counted: Counted) -> bool:
        part = next(waiting)
        part.add(counted.counts)
        done[part].append(counted)
        return False

    if wanted:
        tasks.follow(runner, wanted, control, take)
    for part, results in done.items():
        part.end_round(results)


def _itself(tree: CoverTree) -> CoverTree:
    return tree


def _run(job: CountJob, control: Control, tree: CoverTree) -> Counted:
    return run_count_job(tree, job, control)
