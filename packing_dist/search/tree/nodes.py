"""The nodes of branch and bound on the LP, for packings that reach a target.

Each node solves its LP, drops the columns and slacks that reduced-cost fixing rules out, and is offered to
the cheap depth-first search. Only if that runs out of budget is the node branched on.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.search.kept import Kept
from packing_dist.search.lp.cliques import clique_cuts
from packing_dist.search.lp.duals import DualSolution, round_duals
from packing_dist.search.lp.gomory import gomory_cuts
from packing_dist.search.lp.model import LpModel, union
from packing_dist.search.lp.simplex import MOST_TIGHT, OPTIMAL, UNFINISHED, WHOLE, Basis, optimize
from packing_dist.search.tree.branching import branch
from packing_dist.search.tree.depth_first import MOST_WORK, depth_first

#: The work that Python spends on a node.
_NODE_WORK = 100_000
#: The work for each column of compacting a node, and of looking for cuts.
_COMPACTING_WORK, _CUTTING_WORK = 50, 300
#: The work of choosing how to branch, for each entry of the basis inverse.
_BRANCHING_WORK = 2
#: A round of cuts has stalled if it leaves more than this share of the gap.
_STALLED = 0.99
#: A stalled round uses up this many of the rounds that are allowed.
_ROUNDS_PER_STALL = 4

#: A depth-first search has succeeded if it settles this many columns, or all.
_SUCCESS = 30
#: It is likely to succeed on a node with up to this many times the columns of `Subtree.reach`.
_STRETCH = 1.2
#: Its budget, in multiples of the work of branching, where it is likely to succeed and where it is not.
_HOPEFUL, _DOUBTFUL = 1.5, 0.05
#: Each column that it settles adds this share of the work of branching to its budget.
_BONUS = 0.2
#: The reach is multiplied by the first after a failure within it, and by the second after one beyond it.
_SETBACK, _CREEP = 0.95, 1.01
_NO_BOUND = 2**62
#: One depth-first search keeps at most this many packings. A node that has more of those wanted is split.
_MOST_KEPT = 2048


@dataclass(slots=True)
class Node:
    """The packings of `live` columns that leave no slack in the `equal` constraints."""

    model: LpModel
    live: I64
    equal: Bools
    basis: Basis
    cut_rounds: int = 0
    #: The gap before the last round of cuts, in weights.
    gap: float = np.inf
    #: No packing of the node that reaches the target weighs more, by the duals of the nodes above it.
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
    #: Weight and input rows of the best packings found here. The target rises only past the last one wanted.
    kept: Kept = field(default_factory=Kept)
    work: int = 0
    visited: int = 0
    #: About how many columns the depth-first search can settle within its budget.
    reach: float = np.inf

    @property
    def best(self) -> tuple[int, I64] | None:
        return next(iter(self.kept.packings), None)


def explore(tree: Subtree, budget: int, control: Control) -> Subtree:
    """Visit nodes until none is left or `budget` more work is done. The argument stays as it is."""
    tree = Subtree(list(tree.nodes), tree.target, Kept(tree.kept.count), reach=tree.reach)
    while tree.nodes and tree.work < budget:
        control.check()
        tree.nodes += _visit(tree.nodes.pop(), tree, control)
    return tree


def spread(trees: list[Subtree], wanted: int, target: int) -> list[Subtree]:
    """The same nodes with this target, the shallowest in subtrees of their own until there are `wanted`."""
    trees = [replace(tree, nodes=list(tree.nodes), target=target) for tree in trees]
    givers = sorted(trees, key=lambda tree: -len(tree.nodes))
    while len(trees) < wanted and (givers := [tree for tree in givers if len(tree.nodes) > 1]):
        trees += [replace(tree, nodes=[tree.nodes.pop(0)]) for tree in givers[: wanted - len(trees)]]
    return trees


def _visit(node: Node, tree: Subtree, control: Control) -> list[Node]:
    """Settle a node or return its children."""
    node = Node(node.model, node.live, node.equal, node.basis.copy(), node.cut_rounds, node.gap, node.bound)
    settings, before = control.settings.search, tree.work
    tree.visited += 1
    status, dual = _relax(node, tree, control)
    if dual.gap(tree.target) < 0:
        return []
    model, basis, k, node.bound = node.model, node.basis, node.basis.size, min(node.bound, dual.bound)
    levels = basis.levels[:k]
    if status == OPTIMAL and np.abs(levels - np.rint(levels)).max(initial=0) < WHOLE:
        _record(tree, model, basis.columns[:k][np.rint(levels) > 0])
        if dual.gap(tree.target) < 0:
            return []

    if settings.depth_first:
        keep = _try_depth_first(node, dual, tree.work - before, tree)
        node.live, dual = node.live[keep], dual._replace(reduced_costs=dual.reduced_costs[keep])
    if not len(node.live) or dual.gap(tree.target) < 0:
        return []
    mostly_dead, has_slack_cuts = 2 * len(node.live) < model.width, len(model.rhs) > model.n + 1 + k
    if mostly_dead or (node.cut_rounds and has_slack_cuts):
        node = node.compacted()
        tree.work += _NODE_WORK + _COMPACTING_WORK * model.width
    if node.cut_rounds and status == OPTIMAL and (tighter := _with_cuts(node, dual, tree)):
        return [tighter]
    tree.work += _BRANCHING_WORK * k * k
    children = branch(node.model, node.live, node.equal, node.basis, settings.sets_for_pair_branching)
    if not children:
        _record(tree, node.model, node.live)
    return [Node(node.model, live, equal, node.basis, bound=node.bound) for live, equal in children]


def _relax(node: Node, tree: Subtree, control: Control) -> tuple[int, DualSolution]:
    """Solve the node's LP in place, and drop the columns and slacks that its duals rule out."""
    model, settings = node.model, control.settings.search
    left = settings.pivots_per_node
    while True:
        pivots = min(left, settings.pivots_per_fixing)
        status, duals, work = optimize(model, node.live, node.equal, node.basis, tree.target, pivots, control)
        tree.work, left = tree.work + work + _NODE_WORK, left - pivots
        dual = round_duals(model, node.live, node.equal, duals)
        if (gap := dual.gap(tree.target)) < 0:
            return status, dual
        keep = dual.reduced_costs <= gap
        node.live, node.equal = node.live[keep], node.equal | (dual.of_constraints > gap)
        if status != UNFINISHED or not left or node.basis.size >= MOST_TIGHT:
            return status, dual._replace(reduced_costs=dual.reduced_costs[keep])


def _with_cuts(node: Node, dual: DualSolution, tree: Subtree) -> Node | None:
    """The node with one more round of cuts, if there are any and it has rounds left."""
    gap = dual.gap(tree.target) / 2.0**dual.shift
    rounds = node.cut_rounds - (_ROUNDS_PER_STALL if gap > _STALLED * node.gap else 1)
    if rounds < 0:
        return None
    tree.work += 3 * _NODE_WORK + _CUTTING_WORK * node.model.width
    cuts = clique_cuts(node.model, node.basis, node.live[np.argsort(dual.reduced_costs, kind="stable")])
    if (cuts := cuts or gomory_cuts(node.model, node.basis)) is None:
        return None
    equal = np.concatenate([node.equal, np.zeros(len(cuts[1]), np.bool_)])
    model = node.model.with_constraints(*cuts)
    return replace(node, model=model, equal=equal, cut_rounds=rounds, gap=gap)


def _try_depth_first(node: Node, dual: DualSolution, lp_work: int, tree: Subtree) -> Bools:
    """Search depth first for about the work of branching. Returns which columns are still undecided."""
    model, live = node.model, node.live
    hopeful = len(live) <= _STRETCH * tree.reach
    branching_work = lp_work + 30 * len(live) * min(model.p, 20)
    budget = min(int(branching_work * (_HOPEFUL if hopeful else _DOUBTFUL)), MOST_WORK)
    bonus = int(_BONUS * branching_work)
    keep = min(tree.kept.count, _MOST_KEPT)
    left, found, work = depth_first(model, live, node.equal, dual, tree.target, budget, bonus, keep)
    tree.work += work + _NODE_WORK // 4 * max(len(found) - 1, 0)
    for columns in found:
        _record(tree, model, columns)
    left |= len(found) == keep < tree.kept.count
    if np.count_nonzero(left) <= max(0, len(live) - _SUCCESS):
        tree.reach = max(tree.reach, len(live))
    elif hopeful:
        tree.reach = _SETBACK * min(tree.reach, len(live))
    else:
        tree.reach *= _CREEP
    return left


def _record(tree: Subtree, model: LpModel, columns: I64) -> None:
    """Keep these columns, if they are a packing that reaches the target."""
    weight = int(model.weights[columns].sum())
    if weight >= tree.target and model.is_packing(columns):
        tree.kept.offer(weight, model.rows[columns])
        if tree.kept.to_beat is not None:
            tree.target = tree.kept.to_beat + 1
