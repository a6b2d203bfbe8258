"""The search as tasks: each stack of open nodes is explored on its own, for a fixed amount of work."""

from packing_dist.core.control import Control
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks
from packing_dist.search.tree.branch import Subtree, explore


def explore_all(runner: Runner, control: Control, trees: list[Subtree], budget: int) -> list[Subtree]:
    """Explore each tree with this budget. A single one needs no graph."""
    if len(trees) == 1:
        return [explore(trees[0], budget, control)]
    tasks = Tasks()
    explored = [tasks.add("search", explore, tree, budget, control) for tree in trees]
    return tasks.compute(runner, explored, control)
