"""The search as tasks: each stack of open nodes is explored on its own, for a fixed amount of work."""

from packing_dist.core.control import Control
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks
from packing_dist.search.tree.branch import Subtree, explore
from packing_dist.search.tree.forest import MOST_TREES

#: Trees go to workers in bundles, which changes no result. Handing a task to a thread costs a tenth of a
#: tree's turn. On a cluster each task also carries its own copy of the model, so bundles are larger there.
_TASKS_PER_THREAD, _TASKS_PER_WORKER = 8, 3


def explore_all(runner: Runner, control: Control, trees: list[Subtree], budget: int) -> list[Subtree]:
    """Explore each tree with this budget. A single one needs no graph."""
    if len(trees) == 1:
        return [explore(trees[0], budget, control)]
    count = min(len(trees), _most_tasks(runner))
    tasks = Tasks()
    bundles = [tasks.add("search", _explore_each, trees[at::count], budget, control) for at in range(count)]
    explored = tasks.compute(runner, bundles, control)
    return [explored[at % count][at // count] for at in range(len(trees))]


def _most_tasks(runner: Runner) -> int:
    if runner.client is not None:
        return _TASKS_PER_WORKER * max(runner.workers, 1)
    return _TASKS_PER_THREAD * runner.workers if runner.workers > 1 else MOST_TREES


def _explore_each(trees: list[Subtree], budget: int, control: Control) -> list[Subtree]:
    return [explore(tree, budget, control) for tree in trees]
