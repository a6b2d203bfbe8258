"""Depth-first search over a `Program` in plain Python: each column in turn is taken, and then left out."""

from collections.abc import Callable, Iterator
from itertools import accumulate

import numpy as np

from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.rules.program import Program

#: From which slacks a decision takes how much.
Costs = list[tuple[int, int]]
#: Told how many columns are decided and which are taken, it says whether to go no deeper.
Prune = Callable[[int, list[int]], bool]


def packings_of(program: Program, prune: Prune) -> Iterator[list[int]]:
    """The columns of each solution that is not pruned.

    Each end of a constraint has a slack: how far it is from the sum that the open columns could at best bring
    about. Decisions only lower slacks, so no solution lies beyond one that would make a slack negative.
    """
    slacks, costs = _slacks(program)
    if min(slacks) < 0:
        return
    #: For each decided column, 0 if it is taken and 1 if it is left out.
    path: list[int] = []
    taken: list[int] = []
    way = 0
    while True:
        depth = len(path)
        if way == 0 and prune(depth, taken):
            way = 2
        elif depth == len(costs):
            yield list(taken)
            way = 2
        while way < 2 and any(slacks[at] < cost for at, cost in costs[depth][way]):
            way += 1
        if way < 2:
            for at, cost in costs[depth][way]:
                slacks[at] -= cost
            taken += [depth] * (way == 0)
            path.append(way)
            way = 0
        elif path:
            way = path.pop()
            for at, cost in costs[depth - 1][way]:
                slacks[at] += cost
            if way == 0:
                taken.pop()
            way += 1
        else:
            return


def _slacks(program: Program) -> tuple[list[int], list[tuple[Costs, Costs]]]:
    """The slacks of all upper ends and then of all lower ones; and what each column costs, taken or not."""
    slacks, height = [*program.upper, *-program.lower], len(program.upper)
    costs = []
    for column in range(len(program.weights)):
        taking, leaving = Costs(), Costs()
        for at, value in program.entries(column):
            nearer, other = (at, at + height) if value > 0 else (at + height, at)
            slacks[other] += abs(value)
            taking.append((nearer, abs(value)))
            leaving.append((other, abs(value)))
        costs.append((taking, leaving))
    return slacks, costs


def search_briefly(problem: Problem, program: Program, incumbent: Incumbent, nodes: int) -> bool:
    """Branch and bound, heaviest set first. Returns whether it finished within so many nodes.

    The open sets add no more than the heaviest of them that the count still allows, or demands.
    """
    order = np.argsort(-program.weights, kind="stable")
    weights = program.weights[order].tolist()
    sums = [0, *accumulate(weights if problem.exact else (max(weight, 0) for weight in weights))]

    def prune(depth: int, taken: list[int]) -> bool:
        nonlocal nodes
        nodes -= 1
        hope = sums[min(depth + problem.p - len(taken), len(weights))] - sums[depth]
        best = incumbent.weight
        return nodes < 0 or (best is not None and sum(weights[at] for at in taken) + hope <= best)

    for taken in packings_of(program.take(order), prune):
        incumbent.offer_sets(problem.family, order[taken])
    return nodes >= 0
