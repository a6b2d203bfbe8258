"""How a search is dealt out to tasks.

A search cuts its next stretch of work into jobs, hands them to a `RunJobs`, and takes in what they return.
The number of jobs and the work of each follow from counted work alone, never from the number of workers, so
every scheduler visits the same nodes. Jobs are short, because a graph lasts as long as its longest task, and
a limit loses what the unfinished graph has found.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from packing_dist.core.control import Control
from packing_dist.core.settings.search import SearchSettings

T = TypeVar("T")

#: A job changes none of its data, and can be sent to another process.
Job: TypeAlias = Callable[[Control], T]
#: Runs jobs under a name for the dashboard, and returns their values in order.
RunJobs: TypeAlias = Callable[[str, Sequence[Job[Any]]], list[Any]]

#: No job of an exact search gets more work than this.
_MOST_WORK = 2_000_000_000
#: A job of branch and bound gets the work done so far over this number.
_TREE_DIVISOR = 1500
_MOST_TREE_JOBS = 256
#: Each subtree keeps this many inverses of the basis, and all of those may take this many bytes.
_INVERSES_PER_SUBTREE, _MOST_BYTES = 4, 1 << 28
#: A graph of the colouring search gets the work done so far over this number.
_COLOURING_DIVISOR = 8
_FEWEST_COLOURING_JOBS, _MOST_COLOURING_JOBS = 4, 128
#: A local search gets a second job once each of the two has this much work.
_LEAST_LOCAL_WORK = 100_000_000
#: A local search's job gets this much work if it is to be short, and never more than the second figure.
_SHORT_LOCAL_WORK, _MOST_LOCAL_WORK = 25_000_000, 250_000_000
_MOST_LOCAL_JOBS = 64


class Deal(NamedTuple):
    """So many graphs in a row, each with so many jobs of this much work."""

    jobs: int
    work: int
    graphs: int = 1


def run_serially(control: Control, name: str, jobs: Sequence[Job[T]]) -> list[T]:
    """With its `control` bound, the `RunJobs` that needs no scheduler."""
    return [job(control) for job in jobs]


def deal_tree(done: int, expected: int, basis_size: int, settings: SearchSettings) -> Deal:
    """For branch and bound that has `done` this much work, and whose tree is `expected` to take this much.

    Unless the tree is expected to be large, it gets only the square root of the jobs that it may have.
    """
    work = min(max(settings.tree_least_work, done // _TREE_DIVISOR), _MOST_WORK)
    if done <= settings.tree_serial_work:
        return Deal(1, work)
    allowed = done // settings.tree_work_per_task
    wanted = max(math.isqrt(allowed), expected // (2 * work))
    room = _MOST_BYTES // (8 * _INVERSES_PER_SUBTREE * (basis_size + 1) ** 2)
    return Deal(min(wanted, allowed, room, _MOST_TREE_JOBS), work)


def deal_colouring(done: int, left: int, settings: SearchSettings) -> Deal:
    """For a colouring search with this much work `done`, and `left` in its turn.

    Jobs grow first in number and then in length.
    """
    least, whole = settings.colouring_least_work, done // _COLOURING_DIVISOR
    if done < settings.colouring_serial_work:
        return Deal(1, min(least, left))
    jobs = min(max(whole // least, _FEWEST_COLOURING_JOBS), _MOST_COLOURING_JOBS)
    return Deal(jobs, min(max(whole // _MOST_COLOURING_JOBS, least), _MOST_WORK))


def deal_local(work: int, short: bool, jobs: int = 0) -> Deal:
    """For a local search with this much work in all. Unless given, `jobs` grows with its square root."""
    if not jobs:
        jobs = work // _SHORT_LOCAL_WORK if short else 2 * math.isqrt(work // (2 * _LEAST_LOCAL_WORK))
        jobs = min(max(jobs, 1), _MOST_LOCAL_JOBS)
    graphs = work // jobs // _MOST_LOCAL_WORK + 1
    return Deal(jobs, work // jobs // graphs, graphs)
