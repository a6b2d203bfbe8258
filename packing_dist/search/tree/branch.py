"""Branch and bound on the LP, for packings that reach a target.

Each node is priced afresh, loses the sets and slacks that its gap rules out, and is offered to the cheap
depth-first search. Only if that runs out of budget is the node split.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.search.lp.cliques import clique_cuts
from packing_dist.search.lp.gomory import gomory_cuts
from packing_dist.search.lp.model import Lp, Model, union
from packing_dist.search.lp.prices import Prices, price
from packing_dist.search.lp.simplex import OPTIMAL, Basis, optimize
from packing_dist.search.tree.depth_first import depth_first

#: The work that Python spends on a node, and for each column on compacting it and on looking for cuts.
_NODE_WORK, _COMPACTING_WORK, _CUTTING_WORK = 100_000, 50, 300
#: The limits at one node, which keep it short enough for time limits to hold.
_MOST_PIVOTS, _MOST_DEPTH_FIRST = 2000, 150_000_000
#: A depth-first search that settles this many columns was worth its while.
_HEADWAY = 30
#: Up to `_STRETCH` times its reach, that search may cost `_HOPEFUL` splits, and beyond it `_DOUBTFUL` ones.
#: A failure shrinks the reach by `_SETBACK`.
_STRETCH, _HOPEFUL, _DOUBTFUL, _SETBACK = 1.2, 1.5, 0.05, 0.95
#: A level this close to a whole number counts as one. `_record` checks the packing exactly.
_WHOLE = 1e-6


@dataclass(slots=True)
class Node:
    """The packings of `live` columns that leave no slack in the `equal` constraints."""

    model: Model
    live: I64
    equal: Bools
    basis: Basis
    cut_rounds: int = 0

    def compacted(self) -> "Node":
        """The same node in a model without the dead columns and the cuts that have slack."""
        k = self.basis.size
        columns = union(self.live, self.basis.columns[:k])
        model, kept = self.model.restricted(columns, union(self.basis.tight[:k], np.flatnonzero(self.equal)))
        basis = self.basis.copy()
        basis.columns[:k] = np.searchsorted(columns, basis.columns[:k])
        basis.tight[:k] = np.searchsorted(kept, basis.tight[:k])
        return Node(model, np.searchsorted(columns, self.live), self.equal[kept], basis, self.cut_rounds)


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
    tree = Subtree(list(tree.nodes), tree.target)
    while tree.nodes and tree.work < budget:
        control.check()
        tree.nodes += _visit(tree.nodes.pop(), tree, control)
    return tree


def _visit(node: Node, tree: Subtree, control: Control) -> list[Node]:
    """Settle a node or return its children."""
    model, basis = node.model, node.basis.copy()
    status, duals, work = optimize(model, node.live, node.equal, basis, tree.target, _MOST_PIVOTS, control)
    tree.work += work + _NODE_WORK
    tree.visited += 1
    prices = price(model, node.live, node.equal, duals)
    gap = prices.gap(tree.target)
    if gap < 0:
        return []
    keep = prices.losses <= gap
    live, equal = node.live[keep], node.equal | (prices.of_constraints > gap)
    prices = prices._replace(losses=prices.losses[keep])

    keep = _try_depth_first(model, live, equal, prices, work, tree)
    if not keep.any():
        return []
    live, prices = live[keep], prices._replace(losses=prices.losses[keep])
    k = basis.size
    levels = basis.levels[:k]
    if status == OPTIMAL and np.abs(levels - np.rint(levels)).max(initial=0) < _WHOLE:
        _record(tree, model, basis.columns[:k][np.rint(levels) > 0])
    if prices.gap(tree.target) < 0:
        return []

    node = Node(model, live, equal, basis, node.cut_rounds)
    mostly_dead, has_slack_cuts = 2 * len(live) < len(model), len(model.rhs) > model.n + 1 + basis.size
    if mostly_dead or (node.cut_rounds and has_slack_cuts):
        node = node.compacted()
        tree.work += _NODE_WORK + _COMPACTING_WORK * len(model)
    if node.cut_rounds and status == OPTIMAL:
        tree.work += 3 * _NODE_WORK + _CUTTING_WORK * len(node.model)
        cuts = clique_cuts(node.model, node.basis, node.live[np.argsort(prices.losses, kind="stable")])
        if (cuts := cuts or gomory_cuts(node.model, node.basis)) is not None:
            equal = np.concatenate([node.equal, np.zeros(len(cuts[1]), np.bool_)])
            return [
                Node(node.model.with_constraints(*cuts), node.live, equal, node.basis, node.cut_rounds - 1)
            ]
    return _split(node, tree)


def _try_depth_first(
    model: Model, live: I64, equal: Bools, prices: Prices, lp_work: int, tree: Subtree
) -> Bools:
    """Search depth first for about the cost of a split. Returns which columns are still undecided."""
    hopeful = len(live) <= _STRETCH * tree.reach
    split_work = lp_work + _NODE_WORK + 30 * len(live) * min(model.p, 20)
    budget = min(int(split_work * (_HOPEFUL if hopeful else _DOUBTFUL)), _MOST_DEPTH_FIRST)
    left, found, work = depth_first(model, live, equal, prices, tree.target, budget)
    tree.work += work
    if found is not None:
        _record(tree, model, found)
    if np.count_nonzero(left) <= max(0, len(live) - _HEADWAY):
        tree.reach = max(tree.reach, len(live))
    elif hopeful:
        tree.reach = _SETBACK * min(tree.reach, len(live))
    return left


def _record(tree: Subtree, model: Model, columns: I64) -> None:
    """Raise the target past these columns, if they are a packing that reaches it."""
    weight = int(model.weights[columns].sum())
    if weight >= tree.target and model.is_packing(columns):
        tree.best, tree.target = (weight, model.rows[columns]), weight + 1


def _split(node: Node, tree: Subtree) -> list[Node]:
    """Branch on a column that is costly to move: far from whole, with a short row in the basis inverse."""
    basis, k = node.basis, node.basis.size
    levels, inverse = basis.levels[:k].clip(0, 1), basis.inverse[:k, :k]
    score = levels * levels * (1 - levels) / (inverse * inverse).sum(axis=1)
    tree.work += 2 * k * k
    for column in itertools.chain(basis.columns[np.argsort(-score, kind="stable")], node.live):
        if column in node.live and (children := _children(node, column)):
            return children
    # Every live column is disjoint from the others and must be taken.
    _record(tree, node.model, node.live)
    return []


def _children(node: Node, column: int) -> list[Node]:
    """The child without the column and the child with it, or none if the node has taken it already."""
    model = node.model
    equal = node.equal.copy()
    live = np.empty_like(node.live)
    count = _take_column(model.lp, node.live, column, equal, live)
    if count == len(live) and (equal == node.equal).all():
        return []
    without = Node(model, node.live[node.live != column], node.equal, node.basis)
    return [without, Node(model, live[:count], equal, node.basis)]


@compiled
def _take_column(lp: Lp, live: I64, column: int, equal: Bools, rest: I64) -> int:
    """Make the elements of `column` equations, and list in `rest` the live columns that fit beside it."""
    offsets, indices, taken = lp.offsets, lp.indices, np.zeros(len(equal), np.bool_)
    for e in range(offsets[column], offsets[column + 1]):
        if indices[e] < lp.n:
            taken[indices[e]] = equal[indices[e]] = True
    count = 0
    for j in live:
        clash = False
        for e in range(offsets[j], offsets[j + 1]):
            clash |= taken[indices[e]]
        rest[count] = j
        count += j == column or not clash
    return count
