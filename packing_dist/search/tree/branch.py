"""Branch and bound on the LP, for packings that reach a target.

Each node is priced afresh, loses the sets and slacks that its gap rules out, and is offered to the cheap
depth-first search. Only if that runs out of budget is the node split.
"""

from dataclasses import dataclass, replace

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.search.lp.cliques import clique_cuts
from packing_dist.search.lp.gomory import gomory_cuts
from packing_dist.search.lp.model import Model, union
from packing_dist.search.lp.prices import Prices, price
from packing_dist.search.lp.simplex import MOST_TIGHT, OPTIMAL, UNFINISHED, Basis, optimize
from packing_dist.search.tree.depth_first import MOST_WORK, depth_first
from packing_dist.search.tree.splits import Part, split

#: The work that Python spends on a node, and for each column on compacting it and on looking for cuts.
_NODE_WORK, _COMPACTING_WORK, _CUTTING_WORK = 100_000, 50, 300
#: The work of choosing a split, for each entry of the inverse.
_SPLITTING_WORK = 2
#: The most pivots at one node. An LP that needs more is split as it stands.
_MOST_PIVOTS = 2000
#: After this many pivots, the prices so far rule out columns, which makes the next pivots cheaper.
_PIVOTS_PER_PRICING = 40
#: A round of cuts that leaves more than this share of the gap counts as so many rounds.
_STALLED, _ROUNDS_PER_STALL = 0.99, 4
#: A depth-first search that settles this many columns was worth its while.
_HEADWAY = 30
#: Up to `_STRETCH` times its reach, that search may cost `_HOPEFUL` splits, and beyond it `_DOUBTFUL` ones.
#: A failure shrinks the reach by `_SETBACK`.
_STRETCH, _HOPEFUL, _DOUBTFUL, _SETBACK = 1.2, 1.5, 0.05, 0.95
#: Each column that it settles earns it this share of a split more. Beyond its reach, that creeps up again.
_BONUS, _CREEP = 0.2, 1.01
#: A level this close to a whole number counts as one. `_record` checks the packing exactly.
WHOLE = 1e-6
_NO_BOUND = 2**62


@dataclass(slots=True)
class Node:
    """The packings of `live` columns that leave no slack in the `equal` constraints."""

    model: Model
    live: I64
    equal: Bools
    basis: Basis
    cut_rounds: int = 0
    #: The gap before the last round of cuts, in weights.
    gap: float = np.inf
    #: No packing of the node that reaches the target weighs more, by the prices of the nodes above it.
    bound: int = _NO_BOUND

    def compacted(self) -> "Node":
        """The same node in a model without the dead columns and the cuts that have slack."""
        k = self.basis.size
        columns = union(self.live, self.basis.columns[:k])
        model, kept = self.model.restricted(columns, union(self.basis.tight[:k], np.flatnonzero(self.equal)))
        basis = self.basis.copy()
        basis.columns[:k] = np.searchsorted(columns, basis.columns[:k])
        basis.tight[:k] = np.searchsorted(kept, basis.tight[:k])
        return replace(
            self, model=model, live=np.searchsorted(columns, self.live), equal=self.equal[kept], basis=basis
        )


@dataclass
class Subtree:
    """Open nodes, the last one first, and the state of the search in them."""

    nodes: list[Node]
    target: int
    #: Weight and input rows of the best packing found here.
    best: tuple[int, I64] | None = None
    work: int = 0
    visited: int = 0
    #: About how many columns the depth-first search can settle within its budget.
    reach: float = np.inf


def explore(tree: Subtree, budget: int, control: Control) -> Subtree:
    """Visit nodes until none is left or `budget` more work is done. The argument stays as it is."""
    tree = Subtree(list(tree.nodes), tree.target, reach=tree.reach)
    while tree.nodes and tree.work < budget:
        control.check()
        tree.nodes += _visit(tree.nodes.pop(), tree, control)
    return tree


def _visit(node: Node, tree: Subtree, control: Control) -> list[Node]:
    """Settle a node or return its children."""
    node = Node(node.model, node.live, node.equal, node.basis.copy(), node.cut_rounds, node.gap, node.bound)
    before, tree.visited = tree.work, tree.visited + 1
    status, prices = _relax(node, tree, control)
    if prices.gap(tree.target) < 0:
        return []
    model, basis, k, node.bound = node.model, node.basis, node.basis.size, min(node.bound, prices.bound)
    levels = basis.levels[:k]
    if status == OPTIMAL and np.abs(levels - np.rint(levels)).max(initial=0) < WHOLE:
        _record(tree, model, basis.columns[:k][np.rint(levels) > 0])
        if prices.gap(tree.target) < 0:
            return []

    keep = _try_depth_first(model, node.live, node.equal, prices, tree.work - before, tree)
    if not keep.any() or prices.gap(tree.target) < 0:
        return []
    node.live, prices = node.live[keep], prices._replace(losses=prices.losses[keep])
    mostly_dead, has_slack_cuts = 2 * len(node.live) < len(model), len(model.rhs) > model.n + 1 + k
    if mostly_dead or (node.cut_rounds and has_slack_cuts):
        node = node.compacted()
        tree.work += _NODE_WORK + _COMPACTING_WORK * len(model)
    if node.cut_rounds and status == OPTIMAL and (tighter := _with_cuts(node, prices, tree)):
        return [tighter]
    tree.work += _SPLITTING_WORK * k * k
    parts = split(node.model, Part(node.live, node.equal), node.basis)
    if not parts:
        _record(tree, node.model, node.live)
    return [Node(node.model, *part, node.basis, bound=node.bound) for part in parts]


def _relax(node: Node, tree: Subtree, control: Control) -> tuple[int, Prices]:
    """Solve the node's LP in place, and drop the columns and slacks that its prices rule out."""
    model, left = node.model, _MOST_PIVOTS
    while True:
        pivots = min(left, _PIVOTS_PER_PRICING)
        status, duals, work = optimize(model, node.live, node.equal, node.basis, tree.target, pivots, control)
        tree.work, left = tree.work + work + _NODE_WORK, left - pivots
        prices = price(model, node.live, node.equal, duals)
        if (gap := prices.gap(tree.target)) < 0:
            return status, prices
        keep = prices.losses <= gap
        node.live, node.equal = node.live[keep], node.equal | (prices.of_constraints > gap)
        if status != UNFINISHED or not left or node.basis.size >= MOST_TIGHT:
            return status, prices._replace(losses=prices.losses[keep])


def _with_cuts(node: Node, prices: Prices, tree: Subtree) -> Node | None:
    """The node with one more round of cuts, if there are any and it has rounds left."""
    gap = prices.gap(tree.target) / 2.0**prices.shift
    rounds = node.cut_rounds - (_ROUNDS_PER_STALL if gap > _STALLED * node.gap else 1)
    if rounds < 0:
        return None
    tree.work += 3 * _NODE_WORK + _CUTTING_WORK * len(node.model)
    cuts = clique_cuts(node.model, node.basis, node.live[np.argsort(prices.losses, kind="stable")])
    if (cuts := cuts or gomory_cuts(node.model, node.basis)) is None:
        return None
    equal = np.concatenate([node.equal, np.zeros(len(cuts[1]), np.bool_)])
    model = node.model.with_constraints(*cuts)
    return replace(node, model=model, equal=equal, cut_rounds=rounds, gap=gap)


def _try_depth_first(
    model: Model, live: I64, equal: Bools, prices: Prices, lp_work: int, tree: Subtree
) -> Bools:
    """Search depth first for about the cost of a split. Returns which columns are still undecided."""
    hopeful = len(live) <= _STRETCH * tree.reach
    split_work = lp_work + 30 * len(live) * min(model.p, 20)
    budget = min(int(split_work * (_HOPEFUL if hopeful else _DOUBTFUL)), MOST_WORK)
    left, found, work = depth_first(model, live, equal, prices, tree.target, budget, int(_BONUS * split_work))
    tree.work += work
    if found is not None:
        _record(tree, model, found)
    if np.count_nonzero(left) <= max(0, len(live) - _HEADWAY):
        tree.reach = max(tree.reach, len(live))
    elif hopeful:
        tree.reach = _SETBACK * min(tree.reach, len(live))
    else:
        tree.reach *= _CREEP
    return left


def _record(tree: Subtree, model: Model, columns: I64) -> None:
    """Raise the target past these columns, if they are a packing that reaches it."""
    weight = int(model.weights[columns].sum())
    if weight >= tree.target and model.is_packing(columns):
        tree.best, tree.target = (weight, model.rows[columns]), weight + 1
