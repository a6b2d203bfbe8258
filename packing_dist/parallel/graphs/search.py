"""The search as tasks: each stack of open nodes is explored on its own, for a fixed amount of work."""

from packing_dist.core.control import Control
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks
from packing_dist.search.tree.branch import Subtree, explore

#: On a cluster, trees travel in bundles, which share one copy of their model. That changes no result.
_TASKS_PER_WORKER = 3


def explore_all(runner: Runner, control: Control, trees: list[Subtree], budget: int) -> list[Subtree]:
    """Explore each tree with this budget. A single one needs no graph."""
    if len(trees) == 1:
        return [explore(trees[0], budget, control)]
    count = (
        len(trees) if runner.client is None else min(len(trees), _TASKS_PER_WORKER * max(runner.workers, 1))
    )
    tasks = Tasks()
    bundles = [tasks.add("search", _explore_each, trees[at::count], budget, control) for at in range(count)]
    explored = tasks.compute(runner, bundles, control)
    return [explored[at % count][at // count] for at in range(len(trees))]


def _explore_each(trees: list[Subtree], budget: int, control: Control) -> list[Subtree]:
    return [explore(tree, budget, control) for tree in trees]
