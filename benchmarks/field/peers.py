"""The peers, each in a process of its own: ``python -m benchmarks.field.peers NAME FILE.npz SECONDS TRACE``.

A peer prints a line once it is warm, and then lines of JSON: [seconds, weight, bound, proved], with null for
what has not changed. So all that it has found is known even if it must be ended. With TRACE 0 it prints only
at its end, and pays for no callback.
"""

import json
import math
import statistics
import sys
import time
from functools import partial
from typing import Any

import numpy as np

from benchmarks.peers import Sets, cp_sat_model, highs_model
from benchmarks.positions import Program, cp_sat_program, highs_program

#: The moments at which packings and bounds are compared.
MOMENTS = (1, 5, 15)
#: CHILS needs every pair of sets that meet as an edge, each added by a call from Python.
_MOST_EDGES = 30_000_000
#: The number of solutions that CHILS evolves side by side, as in its own command.
_POPULATION = 16


class Clock:
    """Counts from its making, and reports figures in the input's units."""

    def __init__(self, seconds: float, unit: float, traced: bool, silent: bool = False) -> None:
        self.seconds, self.unit, self.traced, self.silent = seconds, unit, traced, silent
        self.started, self.bound = time.perf_counter(), math.inf
        self.deadline = self.started + seconds

    def report(self, weight: Any = None, bound: Any = None, proved: bool = False, at: Any = None) -> None:
        at = time.perf_counter() - self.started if at is None else at
        figures = [None if x is None or not math.isfinite(x) else x * self.unit for x in (weight, bound)]
        if not self.silent:
            sys.stdout.write(json.dumps([at, *figures, proved]) + "\n")
            sys.stdout.flush()

    def tighten(self, bound: float) -> None:
        if bound < self.bound:
            self.bound = bound
            self.report(bound=bound)


def highs(sets: Sets | Program, clock: Clock) -> None:
    """It gets the weights in the input's units, for which its tolerances are made."""
    unit = abs(clock.unit)
    if isinstance(sets, Program):
        solver = highs_program(sets, clock.deadline)
    else:
        scaled = Sets(sets.offsets, sets.members, sets.weights * unit, None, np.flatnonzero(sets.covered))
        solver = highs_model(scaled, np.arange(len(sets.weights)), clock.deadline)
    if clock.traced:
        solver.cbMipImprovingSolution.subscribe(
            lambda e: clock.report(-e.data_out.objective_function_value / unit)
        )
        solver.cbMipInterrupt.subscribe(lambda e: clock.tighten(-e.data_out.mip_dual_bound / unit))
    solver.run()
    info, proved = solver.getInfo(), solver.modelStatusToString(solver.getModelStatus()) == "Optimal"
    clock.report(-info.objective_function_value / unit, -info.mip_dual_bound / unit, proved)


def cp_sat(sets: Sets | Program, clock: Clock, workers: int) -> None:
    from ortools.sat.python import cp_model

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            clock.report(self.objective_value, self.best_objective_bound)

    build = cp_sat_program if isinstance(sets, Program) else cp_sat_model
    solver, model = build(sets, clock.deadline, workers)
    if clock.traced:
        solver.best_bound_callback = clock.tighten
    status = solver.solve(model, Listener() if clock.traced else None)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        clock.report(solver.objective_value, solver.best_objective_bound, status == cp_model.OPTIMAL)


def chils(sets: Sets, clock: Clock) -> None:
    """It tells only its best weight and when it found that, so it runs again for the moments before.

    Building its graph is not counted.
    """
    from chils import CHILS
    from scipy import sparse

    if (np.bincount(sets.members) ** 2).sum() / 2 > 3 * _MOST_EDGES:  # Counts an edge for each shared member.
        return
    matrix = sparse.csr_array((np.ones(len(sets.members), bool), sets.members, sets.offsets))
    edges = sparse.triu(matrix @ matrix.T, 1)
    if edges.nnz > _MOST_EDGES:
        return
    found_at = math.inf
    for limit in sorted({min(moment, clock.seconds) for moment in MOMENTS}, reverse=True):
        if found_at > limit:
            solver = CHILS()
            for weight in sets.weights.tolist():
                solver.add_vertex(weight)
            for first, second in zip(edges.row.data, edges.col.data, strict=True):
                solver.add_edge(first, second)
            solver.run_full(limit, _POPULATION, 0)
            found_at = min(solver.get_solution_time(), limit)
            clock.report(solver.get_solution_weight(), at=found_at)


def linprog(sets: Sets, clock: Clock) -> None:
    """For families whose LP has a whole optimum."""
    from scipy import optimize, sparse

    matrix = sparse.csc_array((np.ones(len(sets.members)), sets.members, sets.offsets))
    answer = optimize.linprog(-sets.weights, matrix, np.ones(sets.n), bounds=(0, 1))
    clock.report(-answer.fun, -answer.fun, bool(np.allclose(answer.x, answer.x.round())))


def linear_sum_assignment(costs: Any, clock: Clock) -> None:
    """The median of five runs, as for us."""
    from scipy import optimize

    times = []
    for _ in range(5):
        started = time.perf_counter()
        total = float(costs[optimize.linear_sum_assignment(costs)].sum())
        times.append(time.perf_counter() - started)
    clock.report(total, total, True, at=statistics.median(times))


PEERS = {
    "HiGHS": highs,
    "CP-SAT": partial(cp_sat, workers=8),
    "CP-SAT default": partial(cp_sat, workers=0),
    "CHILS": chils,
    "linprog": linprog,
    "linear_sum_assignment": linear_sum_assignment,
}


def main(name: str, file: str, seconds: str, trace: str) -> None:
    peer, arrays = PEERS[name], np.load(file)
    tiny, unit = Sets(np.array([0, 2, 4]), np.array([0, 1, 1, 2]), np.array([1, 2]), None), 1.0
    if "costs" in arrays:
        question, tiny = arrays["costs"], np.ones((2, 2))
    elif "coefficients" in arrays:
        question = Program(**arrays)
    else:
        question = Sets(arrays["offsets"], arrays["members"], arrays["weights"], None, arrays["cover"])
        unit = float(arrays["unit"])
    peer(tiny, Clock(0.1, 1, False, silent=True))
    print("warm", flush=True)
    peer(question, Clock(float(seconds), unit, trace == "1"))


if __name__ == "__main__":
    main(*sys.argv[1:])
