"""The search as tasks: each stack of open nodes is explored on its own, for a fixed amount of work."""

from packing_dist.core.control import Control
from packing_dist.parallel.runner import Runner
from packing_dist.search.tree.branch import Subtree, explore


def explore_all(runner: Runner, control: Control, trees: list[Subtree], budget: int) -> list[Subtree]:
    """Explore each tree with this budget. A single one needs no graph."""
    if len(trees) == 1:
        return [explore(trees[0], budget, control)]
    from dask.task_spec import Task

    keys = [("search", index) for index in range(len(trees))]
    graph = {key: Task(key, explore, tree, budget, control) for key, tree in zip(keys, trees, strict=True)}
    return runner.compute(graph, keys, control)
