"""What a user would write instead. Each peer returns the optimum, or None if there is no packing.

Run as ``python -m benchmarks.peers NAME FILE.npz P SECONDS``. Each needs a process of its own, because
highspy and OR-Tools bring clashing copies of HiGHS. The time includes building the model, but no reading.
"""

import json
import sys
import time
from functools import partial
from typing import Any

import numpy as np


class Sets:
    """Set j has the elements ``members[offsets[j]:offsets[j + 1]]``. Its column also has the last row.

    The elements of `cover` must be used exactly once.
    """

    def __init__(
        self, offsets: Any, members: Any, weights: Any, p: int | None, cover: Any = (), at_most: bool = False
    ) -> None:
        self.offsets, self.members, self.weights, self.p = offsets, members, weights, p
        self.n, self.sizes = int(members.max()) + 1, np.diff(offsets)
        #: The fewest sets that a packing may have.
        self.fewest = 0 if p is None or at_most else p
        self.covered = np.isin(np.arange(self.n), cover)

    def holders(self) -> list[Any]:
        """For each element, the sets that hold it."""
        owners = np.repeat(np.arange(len(self.weights)), self.sizes)[np.argsort(self.members, kind="stable")]
        return np.split(owners, np.cumsum(np.bincount(self.members))[:-1])

    def add_to(self, solver: Any, columns: Any, upper: float) -> None:
        sizes = self.sizes[columns]
        starts = np.cumsum(sizes) - sizes
        entries = np.repeat(self.offsets[columns] - starts, sizes) + np.arange(sizes.sum())
        rows = np.insert(self.members[entries], starts + sizes, self.n).astype(np.int32)
        m, costs = len(columns), -self.weights[columns].astype(float)
        starts = (starts + np.arange(m)).astype(np.int32)
        solver.addCols(m, costs, np.zeros(m), np.full(m, upper), len(rows), starts, rows, np.ones(len(rows)))

    def new_solver(self) -> Any:
        import highspy

        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        lower, upper = np.full(self.n + 1, -np.inf), np.ones(self.n + 1)
        lower[:-1][self.covered] = 1
        lower[-1], upper[-1] = self.fewest, len(self.weights) if self.p is None else self.p
        solver.addRows(self.n + 1, lower, upper, 0, np.zeros(self.n + 1, np.int32), [], [])
        return solver


def highs_model(sets: Sets, columns: Any, deadline: float) -> Any:
    """A solver that is ready to run. It minimises the negated weights."""
    solver, m = sets.new_solver(), len(columns)
    sets.add_to(solver, columns, 1.0)
    if sets.p is None:
        solver.deleteRows(1, np.array([sets.n], np.int32))
    solver.changeColsIntegrality(m, np.arange(m, dtype=np.int32), np.ones(m, np.uint8))
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("time_limit", max(deadline - time.perf_counter(), 1e-3))
    return solver


def highs(sets: Sets, deadline: float, columns: Any = None) -> int | None:
    columns = np.arange(len(sets.weights)) if columns is None else columns
    solver = highs_model(sets, columns, deadline)
    solver.run()
    status = solver.modelStatusToString(solver.getModelStatus())
    if status == "Infeasible":
        return None
    if status != "Optimal":
        raise TimeoutError(status)
    return int(sets.weights[columns[np.array(solver.getSolution().col_value) > 0.5]].sum())


def cp_sat_model(sets: Sets, deadline: float, workers: int) -> tuple[Any, Any]:
    """A solver, and the model for it."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in sets.weights]
    for holders, covered in zip(sets.holders(), sets.covered, strict=True):
        (model.add_exactly_one if covered else model.add_at_most_one)([chosen[j] for j in holders.tolist()])
    if sets.p is not None:
        model.add_linear_constraint(cp_model.LinearExpr.sum(chosen), sets.fewest, sets.p)
    model.maximize(cp_model.LinearExpr.weighted_sum(chosen, sets.weights.tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.max_time_in_seconds = max(deadline - time.perf_counter(), 1e-3)
    return solver, model


def cp_sat(sets: Sets, deadline: float, workers: int) -> int | None:
    from ortools.sat.python import cp_model

    solver, model = cp_sat_model(sets, deadline, workers)
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        return None
    if status != cp_model.OPTIMAL:
        raise TimeoutError
    return round(solver.objective_value)


def expert(sets: Sets, deadline: float) -> int | None:
    """Column generation, HiGHS on the columns of least reduced cost, and again on all that could win."""
    weights, solver = sets.weights, sets.new_solver()
    # A costly filler keeps the count feasible.
    solver.addCol(100.0 * (np.abs(weights).max() + 1), 0, np.inf, 1, np.array([sets.n], np.int32), np.ones(1))
    batch = max(200, 10 * (sets.p or sets.n // 5))
    known, gains = np.zeros(len(weights), bool), weights - weights.min() + 1.0
    while len(new := np.flatnonzero((gains > 1e-6) & ~known)):
        new = new[np.argpartition(-gains[new], batch)[:batch]] if len(new) > batch else new
        known[new] = True
        sets.add_to(solver, new, np.inf)
        solver.run()
        duals = -np.array(solver.getSolution().row_dual)
        gains = weights - np.add.reduceat(duals[sets.members], sets.offsets[:-1]) - duals[-1]
    bound = -solver.getInfo().objective_function_value + 1e-4
    order = np.argsort(-gains, kind="stable")
    size = max(200, 4 * np.count_nonzero(duals))
    while (best := highs(sets, deadline, order[:size])) is None and size < len(order):
        size *= 3
    needed = 0 if best is None else np.count_nonzero(-gains <= bound - best - 1)
    return highs(sets, deadline, order[:needed]) if needed > size else best


PEERS = {
    "highs": highs,
    "cp-sat": partial(cp_sat, workers=0),
    "cp-sat-8": partial(cp_sat, workers=8),
    "expert": expert,
}


def main(name: str, file: str, p: str, seconds: str) -> None:
    peer, arrays = PEERS[name], np.load(file)
    sets = Sets(arrays["offsets"], arrays["members"], arrays["weights"], json.loads(p))
    peer(Sets(np.array([0, 2, 4]), np.array([0, 1, 1, 2]), np.array([1, 2]), 1), time.perf_counter() + 60)
    print("warm", flush=True)
    started = time.perf_counter()
    try:
        weight = peer(sets, started + float(seconds))
    except TimeoutError:
        return
    print(json.dumps({"weight": weight, "seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main(*sys.argv[1:])
