"""The open nodes of the search on bit sets (`colouring.py`), kept between turns and dealt out to tasks.

Nodes with the highest bound go first, so that the bound on the whole falls as early as it can.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, I64Matrix, read_only, with_room
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.conflicts import Conflicts
from packing_dist.search.tree.colouring import BITS, BOUND, COUNT, Graph, explore

_WORK_PER_CALL = 30_000_000
#: A node that takes more work than this is split, so that its parts get smaller graphs of their own.
_WORK_BEFORE_SPLIT = 5_000_000
#: A shorter search does not pay for a graph. After it, tasks grow in number and then in length.
_WORK_BEFORE_TASKS, _LEAST_TASK, _LONGEST_TASK = 400_000_000, 50_000_000, 2_000_000_000
_FEWEST_TASKS, _MOST_TASKS = 4, 128
#: A graph does at most about this part of the work so far, since a limit loses what it has found.
_GRAPHS_PER_DOUBLING = 8
#: With more bytes of open nodes than this the deepest go first, which makes them fewer.
_CROWDED = 32 << 20


class Explored(NamedTuple):
    nodes: I64Matrix
    #: The best packing found, as numbers in the graph, and one more than its weight.
    best: I64 | None
    target: int
    work: int


RunEach = Callable[[Sequence[Callable[[Control], Explored]]], list[Explored]]


class DenseSearch:
    """`run` can be called again and again with more work. The problem has no cover."""

    def __init__(self, problem: Problem, conflicts: Conflicts) -> None:
        self.problem, self.order, self.work = problem, conflicts.order, 0
        weights = problem.family.weights[self.order]
        #: Taken off each weight so that all are positive. With an exact count this changes no ranking.
        self._base = min(int(weights.min()) - 1, 0) if problem.exact else 0
        self._graph = Graph(conflicts.meets, read_only(weights - self._base), problem.p, problem.exact)
        words = conflicts.meets.shape[1]
        self._nodes = np.zeros((1, BITS + 2 * words), np.int64)
        self._nodes[0, BOUND] = problem.p * int(self._graph.weights.max())
        everything = np.packbits(np.arange(64 * words) < len(weights), bitorder="little")
        self._nodes[0, BITS : BITS + words] = everything.view("<i8")

    @property
    def bound(self) -> int:
        """No packing that is still of interest weighs more."""
        return int(self._nodes[:, BOUND].max(initial=0)) + self._base * self.problem.p

    def run(self, work: int, incumbent: Incumbent, control: Control, run_each: RunEach) -> None:
        """Search until the work done in all passes `work`."""
        while len(self._nodes) and self.work < work:
            control.reserve(4 * self._nodes.nbytes, "The open nodes of the search")
            shares, budget = self._shares(work)
            target = self._target(incumbent)
            explored = run_each([partial(_explore, self._graph, share, target, budget) for share in shares])
            for part in explored:
                self.work += part.work
                if part.best is not None:
                    incumbent.offer_sets(self.problem.family, self.order[part.best])
            nodes = np.concatenate([part.nodes for part in explored])
            self._nodes = nodes[nodes[:, BOUND] >= self._target(incumbent)]
            if len(self._nodes):
                incumbent.tighten(self.bound)
                control.report(f"Searching: {len(self._nodes):,} open nodes")
        if not len(self._nodes):
            incumbent.proved_by = "colouring"

    def _target(self, incumbent: Incumbent) -> int:
        if incumbent.weight is None:
            return 0
        return incumbent.weight + self.problem.slack + 1 - self._base * self.problem.p

    def _shares(self, work: int) -> tuple[list[I64Matrix], int]:
        """The nodes of each task, the most urgent last, and its budget. They follow the work alone."""
        nodes = self._nodes
        urgent = np.argsort(nodes[:, COUNT if nodes.nbytes > _CROWDED else BOUND], kind="stable")
        if self.work < _WORK_BEFORE_TASKS:
            return [nodes[urgent]], min(_LEAST_TASK, work - self.work)
        whole = self.work // _GRAPHS_PER_DOUBLING
        count = min(max(whole // _LEAST_TASK, _FEWEST_TASKS), _MOST_TASKS, len(nodes))
        budget = min(max(whole // _MOST_TASKS, _LEAST_TASK), _LONGEST_TASK)
        return [nodes[urgent[task::count]] for task in range(count)], budget


def _explore(graph: Graph, nodes: I64Matrix, target: int, budget: int, control: Control) -> Explored:
    """Work on the nodes, the last one first. The arguments stay as they are."""
    graph = graph._replace(meets=read_only(graph.meets), weights=read_only(graph.weights))
    m, top, work, best = len(graph.weights), len(nodes), 0, None
    while top and work < budget:
        control.check()
        nodes, found = with_room(nodes, top + 2 * m), np.empty(m, np.int64)
        top, target, done, size = explore(
            graph, nodes, top, target, min(budget - work, _WORK_PER_CALL), _WORK_BEFORE_SPLIT, found
        )
        work, best = work + done, best if size < 0 else found[:size]
    return Explored(nodes[:top].copy(), best, target, work)
