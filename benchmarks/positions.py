"""The model that specialists use for kidney exchange, built with nothing of our own solver.

It has a variable for each cycle, and one for each arc at each position that a chain can give it. See John
Dickerson, David Manlove, Benjamin Plaut, Tuomas Sandholm and James Trimble, "Position-indexed formulations
for kidney exchange", 2016.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np


class Program(NamedTuple):
    """Maximise ``weights @ x`` over 0 and 1, subject to ``A @ x <= upper``. A is stored by columns."""

    weights: Any
    offsets: Any
    constraints: Any
    coefficients: Any
    upper: Any


def cycles_of(arcs: Any, most: int) -> Iterator[tuple[tuple[int, ...], int]]:
    """Each cycle of up to `most` arcs, with its weight. An arc is a source, a target, a weight and a mark."""
    onward: dict[int, dict[int, int]] = defaultdict(dict)
    for source, target, weight, _ in np.asarray(arcs).tolist():
        onward[source][target] = weight

    def closed(path: tuple[int, ...], weight: int) -> Iterator[tuple[tuple[int, ...], int]]:
        if path[0] in onward[path[-1]]:
            yield path, weight + onward[path[-1]][path[0]]
        for vertex, more in onward[path[-1]].items() if len(path) < most else ():
            if vertex > path[0] and vertex not in path:
                yield from closed((*path, vertex), weight + more)

    for first in sorted(onward):
        yield from closed((first,), 0)


def by_position(arcs: Any, cycles: int, chains: int) -> Program:
    """Constraint v lets vertex v be used once. Constraint k n + v lets it give at position k only if it has
    received at the position before."""
    from scipy import sparse

    (tails, heads, weights, marks), listed = np.asarray(arcs).T, list(cycles_of(arcs, cycles))
    n = int(max(tails.max(), heads.max())) + 1
    height, members = n * max(chains, 1), [vertex for cycle, _ in listed for vertex in cycle]
    offsets = np.cumsum([0, *(len(cycle) for cycle, _ in listed)])
    blocks = [sparse.csc_array((np.ones(len(members)), members, offsets), (height, len(listed)))]
    costs, identity = [np.array([weight for _, weight in listed])], sparse.eye_array(height, format="csc")
    used = marks > 0
    for position in range(chains):
        block = identity[:, heads[used]] + identity[:, position * n + tails[used]]
        if position + 1 < chains:
            block -= identity[:, (position + 1) * n + heads[used]]
        blocks.append(block)
        costs.append(weights[used])
        used = np.isin(tails, heads[used])
    matrix = sparse.hstack(blocks, format="csc")
    upper = (np.arange(height) < n).astype(np.int64)
    return Program(np.concatenate(costs), matrix.indptr, matrix.indices, matrix.data, upper)


def highs_program(program: Program, deadline: float) -> Any:
    """A solver that is ready to run. It minimises the negated weights."""
    import highspy

    solver, m, height = highspy.Highs(), len(program.weights), len(program.upper)
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0.0)
    upper, starts = program.upper.astype(float), program.offsets[:-1].astype(np.int32)
    solver.addRows(height, np.full(height, -np.inf), upper, 0, np.zeros(height, np.int32), [], [])
    columns = len(program.constraints), starts, program.constraints.astype(np.int32), program.coefficients
    solver.addCols(m, -program.weights.astype(float), np.zeros(m), np.ones(m), *columns)
    solver.changeColsIntegrality(m, np.arange(m, dtype=np.int32), np.ones(m, np.uint8))
    solver.setOptionValue("time_limit", max(deadline - time.perf_counter(), 1e-3))
    return solver


def cp_sat_program(program: Program, deadline: float, workers: int) -> tuple[Any, Any]:
    """A solver, and the model for it."""
    from ortools.sat.python import cp_model

    model, total = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    chosen = [model.new_bool_var("") for _ in program.weights]
    order = np.argsort(program.constraints, kind="stable")
    columns = np.repeat(np.arange(len(chosen)), np.diff(program.offsets))
    borders = np.cumsum(np.bincount(program.constraints, minlength=len(program.upper)))[:-1]
    for entries, upper in zip(np.split(order, borders), program.upper.tolist(), strict=True):
        terms = [chosen[j] for j in columns[entries].tolist()]
        if terms:
            model.add(total(terms, program.coefficients[entries].astype(int).tolist()) <= upper)
    model.maximize(total(chosen, program.weights.astype(int).tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.max_time_in_seconds = max(deadline - time.perf_counter(), 1e-3)
    return solver, model
