"""Branch and bound on the LP, for packings that reach a target.

Each node is priced afresh, loses the sets and slacks that its gap rules out, and is offered to the cheap
depth-first search. Only if that runs out of budget is the node split.
"""

from dataclasses import dataclass

import numpy as np

from packing_dist.arrays import F64, I32, I64, Bools
from packing_dist.compiled import kernel
from packing_dist.control import Control
from packing_dist.search.cuts import gomory_cuts
from packing_dist.search.depth_first import depth_first
from packing_dist.search.model import Model
from packing_dist.search.prices import Prices, price
from packing_dist.search.simplex import OPTIMAL, Basis, optimize

_NODE_WORK = 50_000
_DFS = 1
_STRONG = 1
_SPIV = 10


@dataclass(slots=True)
class Node:
    """The packings of `live` columns that leave no slack in the `equal` rows."""

    model: Model
    live: I64
    equal: Bools
    basis: Basis
    cut_rounds: int = 0
    value: float = np.inf

    def compacted(self) -> "Node":
        """The same node in a model without the dead columns and the cuts that have slack."""
        k = self.basis.size
        columns = np.union1d(self.live, self.basis.columns[:k])
        model, rows = self.model.restricted(
            columns, np.union1d(self.basis.rows[:k], np.flatnonzero(self.equal))
        )
        basis = self.basis.copy()
        basis.columns[:k] = np.searchsorted(columns, basis.columns[:k])
        basis.rows[:k] = np.searchsorted(rows, basis.rows[:k])
        return Node(model, np.searchsorted(columns, self.live), self.equal[rows], basis, self.cut_rounds)


@dataclass
class Subtree:
    """Open nodes, the last one first, and the state of the search in them."""

    nodes: list[Node]
    target: int
    #: Weight and input rows of the best packing found here.
    best: tuple[int, I64] | None = None
    work: int = 0
    visited: int = 0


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
    status, duals, value, work = optimize(model, node.live, node.equal, basis, tree.target, 2000, control)
    tree.work += work + _NODE_WORK
    tree.visited += 1
    prices = price(model, node.live, node.equal, duals)
    gap = prices.gap(tree.target)
    if gap < 0:
        return []
    keep = prices.losses <= gap
    live, equal = node.live[keep], node.equal | (prices.of_rows > gap)
    prices = Prices(prices.total, prices.of_rows, prices.losses[keep], prices.shift)

    budget = int(_DFS * (work + _NODE_WORK)) + 30 * len(live) * min(model.p, 20)
    finished, found, work = depth_first(model, live, equal, prices, tree.target, budget)
    tree.work += work
    if found is not None:
        _record(tree, model, found)
    if finished:
        return []
    k = basis.size
    levels = basis.levels[:k]
    if status == OPTIMAL and np.abs(levels - np.rint(levels)).max(initial=0) < 1e-6:
        _record(tree, model, basis.columns[:k][levels > 0.5])
    if prices.gap(tree.target) < 0:
        return []

    node = Node(model, live, equal, basis, node.cut_rounds)
    if node.cut_rounds and status == OPTIMAL:
        node = node.compacted() if 2 * len(live) < len(model) else node
        if (cuts := gomory_cuts(node.model, node.basis)) is not None:
            equal = np.concatenate([node.equal, np.zeros(len(cuts[1]), np.bool_)])
            tree.work += 6 * _NODE_WORK + 100 * len(node.model)
            return [Node(node.model.with_rows(*cuts), node.live, equal, node.basis, node.cut_rounds - 1)]
    return _split(node, duals, value, tree, control)


def _record(tree: Subtree, model: Model, columns: I64) -> None:
    """Raise the target past these columns, if they are a packing that reaches it."""
    weight = int(model.weights[columns].sum())
    if weight >= tree.target and model.is_packing(columns):
        tree.best, tree.target = (weight, model.rows[columns]), weight + 1


def _split(node: Node, duals: F64, value: float, tree: Subtree, control: Control) -> list[Node]:
    model, basis = node.model, node.basis
    k = basis.size
    levels = basis.levels[:k]
    score = np.abs(levels - 0.5)
    order = np.argsort(score, kind="stable")[:_STRONG]
    candidates = [
        basis.columns[s]
        for s in order.tolist()
        if 1e-6 < levels[s] < 1 - 1e-6 and basis.columns[s] in node.live
    ]
    best, best_score = None, -1.0
    for column in [*candidates] or node.live:
        children = _children(node, column)
        if children is None:
            continue
        if len(candidates) < 2:
            return children
        product = 1.0
        for child in children:
            child.basis = basis.copy()
            status, _, v, work = optimize(
                model, child.live, child.equal, child.basis, tree.target, _SPIV, control
            )
            tree.work += work + 10000
            product *= max(value - v, 1e-9)
            if status == 1:
                return children
        if product > best_score:
            best, best_score = children, product
    if best is not None:
        return best
    _record(tree, model, node.live)
    return []


def _children(node: Node, column: int) -> list[Node] | None:
    model = node.model
    equal = node.equal.copy()
    live = np.empty_like(node.live)
    count = _take_column(model.offsets, model.indices, model.n, node.live, column, equal, live)
    if count == len(live) and (equal == node.equal).all():
        return None
    without = Node(model, node.live[node.live != column], node.equal, node.basis)
    return [without, Node(model, live[:count], equal, node.basis)]


@kernel
def _take_column(offsets: I64, indices: I32, n: int, live: I64, column: int, equal: Bools, rest: I64) -> int:
    """Make the elements of `column` equations, and list in `rest` the live columns that can stand beside it."""
    taken = np.zeros(len(equal), np.bool_)
    for e in range(offsets[column], offsets[column + 1]):
        if indices[e] < n:
            taken[indices[e]] = equal[indices[e]] = True
    count = 0
    for j in live:
        clash = False
        for e in range(offsets[j], offsets[j + 1]):
            clash |= taken[indices[e]]
        rest[count] = j
        count += j == column or not clash
    return count
