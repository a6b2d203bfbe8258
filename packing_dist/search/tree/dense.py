"""The open nodes of the colouring search (`colouring.py`), kept between turns and dealt out to jobs.

Nodes with the highest bound go first, so that the bound on the whole falls as early as it can.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, I64Matrix, read_only, with_room
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.conflicts import Conflicts
from packing_dist.search.dealing import RunJobs, deal_colouring
from packing_dist.search.tree.colouring import BITS, BOUND, COUNT, ConflictGraph, explore

_WORK_PER_CALL = 30_000_000
#: With more bytes of open nodes than this the deepest go first, which makes them fewer.
_CROWDED = 32 << 20


class _Explored(NamedTuple):
    nodes: I64Matrix
    #: The best packing found, as numbers in the graph, and one more than its weight.
    best: I64 | None
    target: int
    work: int


class ColouringSearch:
    """`run` can be called again and again with more work. The problem has no cover."""

    def __init__(self, problem: Problem, conflicts: Conflicts) -> None:
        self.problem, self.order, self.work = problem, conflicts.order, 0
        weights = problem.family.weights[self.order]
        #: Taken off each weight so that all are positive. With an exact count this changes no ranking.
        self._base = min(int(weights.min()) - 1, 0) if problem.exact else 0
        self._graph = ConflictGraph(
            conflicts.meets, read_only(weights - self._base), problem.p, problem.exact
        )
        words = conflicts.meets.shape[1]
        self._nodes = np.zeros((1, BITS + 2 * words), np.int64)
        self._nodes[0, BOUND] = problem.p * int(self._graph.weights.max())
        everything = np.packbits(np.arange(64 * words) < len(weights), bitorder="little")
        self._nodes[0, BITS : BITS + words] = everything.view("<i8")

    @property
    def bound(self) -> int:
        """No packing that is still of interest weighs more."""
        return int(self._nodes[:, BOUND].max(initial=0)) + self._base * self.problem.p

    def run(self, work: int, incumbent: Incumbent, control: Control, run_jobs: RunJobs) -> None:
        """Search until the work done in all passes `work`."""
        while len(self._nodes) and self.work < work:
            control.reserve(4 * self._nodes.nbytes, "The open nodes of the search")
            deal = deal_colouring(self.work, work - self.work, control.settings.search)
            job = partial(_explore, self._graph, self._target(incumbent), deal.work)
            explored = run_jobs("colouring", [partial(job, nodes) for nodes in self._spread(deal.jobs)])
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

    def _spread(self, jobs: int) -> list[I64Matrix]:
        """The open nodes for each of up to so many jobs, the most urgent last."""
        urgent = np.argsort(self._nodes[:, COUNT if self._nodes.nbytes > _CROWDED else BOUND], kind="stable")
        return [self._nodes[urgent[job::jobs]] for job in range(min(jobs, len(urgent)))]


def _explore(graph: ConflictGraph, target: int, budget: int, nodes: I64Matrix, control: Control) -> _Explored:
    """Work on the nodes, the last one first. The arguments stay as they are."""
    graph = graph._replace(meets=read_only(graph.meets), weights=read_only(graph.weights))
    m, top, work, best = len(graph.weights), len(nodes), 0, None
    per_node = control.settings.search.colouring_work_per_node
    while top and work < budget:
        control.check()
        nodes, found = with_room(nodes, top + 2 * m), np.empty(m, np.int64)
        top, target, done, size = explore(
            graph, nodes, top, target, min(budget - work, _WORK_PER_CALL), per_node, found
        )
        work, best = work + done, best if size < 0 else found[:size]
    return _Explored(nodes[:top].copy(), best, target, work)
