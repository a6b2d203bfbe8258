"""The child process that runs HiGHS for `calls`. It sends these messages:

    ("packing", columns)                      a better solution of the MIP
    ("bound", value)                          a better dual bound
    ("done", (status, columns, bound))        the MIP has ended
    ("done", (duals, columns, levels))        the LP has ended
    ("done", value)                           a call on the restricted master has ended

It imports neither Numba nor Arrow, so that it starts quickly.
"""

from functools import partial
from typing import Any

import numpy as np

from packing_dist.core.child import Send, serve

#: An LP with up to this many columns for each constraint is solved whole,
_ALL_AT_ONCE = 10
#: unless it has more than this many constraints for each set that may be chosen.
_FEW_SETS = 20


def _new_solver(lower: Any, upper: Any) -> Any:
    import highspy

    solver: Any = highspy.Highs()
    _set(solver, output_flag=False, threads=1)
    none = np.zeros(0, np.int32)
    solver.addRows(len(upper), lower, upper, 0, np.zeros(len(upper), np.int32), none, np.zeros(0))
    return solver


def _add_columns(solver: Any, costs: Any, offsets: Any, indices: Any, top: float, values: Any = None) -> None:
    """HiGHS minimises, so every figure changes sign on its way in and out."""
    m, starts = len(costs), offsets[:-1].astype(np.int32)
    values = np.ones(len(indices)) if values is None else values.astype(np.float64)
    solver.addCols(m, -costs, np.zeros(m), np.full(m, top), len(indices), starts, indices, values)


def _set(solver: Any, /, **options: Any) -> None:
    for name, value in options.items():
        solver.setOptionValue(name, value)


def relax(send: Send, costs: Any, offsets: Any, indices: Any, lower: Any, upper: Any, start: Any) -> Any:
    """The LP, whose last constraint counts. Costly artificial columns keep the equations feasible."""
    solver, filled = _new_solver(lower, upper), np.flatnonzero(lower > 0).astype(np.int32)
    penalty = np.full(len(filled), -10.0 * min(upper[-1], len(upper)))
    _add_columns(solver, penalty, np.arange(len(filled) + 1), filled, np.inf)
    _set(solver, presolve="off")
    if _FEW_SETS * upper[-1] >= len(upper) and len(costs) <= _ALL_AT_ONCE * len(upper):
        columns = _solve_whole(solver, costs, offsets, indices)
    else:
        columns = _generate_columns(solver, costs, offsets, indices, start)
    solution = solver.getSolution()
    return -np.array(solution.row_dual), columns, np.array(solution.col_value[len(filled) :])


def relax_bounded(
    costs: Any, offsets: Any, indices: Any, lower: Any, upper: Any, start: Any, values: Any
) -> Any:
    """The same with any coefficients, and with levels of at most 1."""
    solver, unmet = _new_solver(lower, upper), np.flatnonzero((lower > 0) | (upper < 0)).astype(np.int32)
    penalty = np.full(len(unmet), -10.0 * max(np.abs(costs).max(), 1) * min(upper[-1], len(upper)))
    _add_columns(solver, penalty, np.arange(len(unmet) + 1), unmet, np.inf, np.where(lower > 0, 1, -1)[unmet])
    _set(solver, presolve="off")
    solve = (
        _solve_whole if len(costs) <= _ALL_AT_ONCE * len(start) else partial(_generate_columns, start=start)
    )
    columns = solve(solver, costs, offsets, indices, top=1.0, values=values)
    solution = solver.getSolution()
    levels = np.resize(solution.col_value, solver.getNumCol())[len(unmet) :]
    return -np.resize(solution.row_dual, len(upper)), columns, levels


def _solve_whole(
    solver: Any, costs: Any, offsets: Any, indices: Any, top: float = np.inf, values: Any = None
) -> Any:
    """Where conflicts are local, the dual simplex needs about a pivot for each constraint. If it takes more,
    its basis is filling in, and the interior point method is many times faster."""
    _add_columns(solver, costs, offsets, indices, top, values)
    _set(solver, simplex_iteration_limit=solver.getNumRow())
    solver.run()
    if solver.modelStatusToString(solver.getModelStatus()) != "Optimal":
        _set(solver, solver="ipm", simplex_iteration_limit=2**31 - 1)
        solver.clearSolver()
        solver.run()
    return np.arange(len(costs))


def _generate_columns(
    solver: Any, costs: Any, offsets: Any, indices: Any, start: Any, top: float = np.inf, values: Any = None
) -> Any:
    """The empty packing and each earlier solution are feasible starts, which suits the primal simplex."""
    _set(solver, simplex_strategy=4)
    known, new, sizes = start[:0], start, np.diff(offsets)
    while len(new):
        packed = np.concatenate([[0], np.cumsum(sizes[new])])
        entries = np.repeat(offsets[new] - packed[:-1], sizes[new]) + np.arange(packed[-1])
        _add_columns(
            solver, costs[new], packed, indices[entries], top, None if values is None else values[entries]
        )
        known = np.concatenate([known, new])
        solver.run()
        if len(known) > len(start) and not solver.getInfo().simplex_iteration_count:
            break  # Even the best new columns gain less than HiGHS's tolerance.
        prices = np.array(solver.getSolution().row_dual)[indices]
        reduced_costs = costs + np.add.reduceat(prices if values is None else prices * values, offsets[:-1])
        reduced_costs[known] = 0
        new = np.flatnonzero(reduced_costs > 1e-9)
        new = new[np.argsort(-reduced_costs[new], kind="stable")[: len(start)]]
    return known


def _ask_for_more(solver: Any, kinds: Any, columns: Any, negative: Any) -> None:
    """Allow only solutions with more columns of some kind than these, or fewer of a `negative` one. A kind is
    a weight, so that bars no better solution, and with one constraint all that merely swap equal weights."""
    counts, sizes = np.bincount(kinds[columns], minlength=kinds.max() + 1), np.bincount(kinds)
    negative = np.broadcast_to(negative, len(sizes))
    ways = np.flatnonzero(((counts == 0) & ~negative)[kinds]).tolist()
    for kind in np.flatnonzero((counts > 0) & (negative | (counts < sizes))):
        ways.append(solver.getNumCol())
        solver.addVar(0, 1)
        solver.changeColsIntegrality(1, np.array(ways[-1:], np.int32), np.ones(1, np.uint8))
        terms = np.append(np.flatnonzero(kinds == kind), ways[-1]).astype(np.int32)
        if negative[kind]:
            high, factor = sizes[kind], sizes[kind] - counts[kind] + 1
        else:
            high, factor = np.inf, -counts[kind] - 1
        solver.addRow(0, high, len(terms), terms, np.append(np.ones(len(terms) - 1), factor))
    solver.addRow(1, np.inf, len(ways), np.array(ways, np.int32), np.ones(len(ways)))


def mip(
    send: Send,
    costs: Any,
    offsets: Any,
    indices: Any,
    lower: Any,
    upper: Any,
    start: Any,
    barred: Any,
    options: dict[str, Any],
    values: Any = None,
    negative: Any = False,
    excluded: Any = (),
) -> Any:
    """The 0/1 program with zero gap. `barred` holds the kind of each column, and solutions to improve on.

    `negative` marks the kinds that weigh less than nothing. The solutions in `excluded` alone are ruled out.
    """
    solver, m = _new_solver(lower, upper), len(costs)
    _add_columns(solver, costs, offsets, indices, 1.0, values)
    everything = np.arange(m, dtype=np.int32)
    solver.changeColsIntegrality(m, everything, np.ones(m, np.uint8))
    kinds, solutions = barred
    for columns in solutions:
        _ask_for_more(solver, kinds, columns, negative)
    for columns in excluded:
        solver.addRow(
            -np.inf, len(columns) - 1, m, everything, np.where(np.isin(everything, columns), 1.0, -1.0)
        )
    polls = options.pop("most_polls", np.inf)  # Not an option of HiGHS, which has no limit on counted work.
    _set(solver, mip_rel_gap=0.0, mip_abs_gap=0.0, **options)
    if start is not None:
        solver.setSolution(m, everything, np.isin(everything, start).astype(np.float64))
    bound = np.inf

    def on_progress(event: Any) -> None:
        nonlocal bound, polls
        if (polls := polls - 1) < 0:
            event.interrupt()
        if -event.data_out.mip_dual_bound < bound:
            bound = -event.data_out.mip_dual_bound
            send("bound", bound)

    def on_solution(event: Any) -> None:
        send("packing", np.flatnonzero(np.array(event.data_out.mip_solution[:m]) > 0.5))

    solver.cbMipImprovingSolution.subscribe(on_solution)
    solver.cbMipInterrupt.subscribe(on_progress)
    solver.run()
    columns = np.flatnonzero(np.array(solver.getSolution().col_value[:m]) > 0.5)
    return solver.modelStatusToString(solver.getModelStatus()), columns, -solver.getInfo().mip_dual_bound


class _Master:
    """An LP that gains columns and is solved again. Artificial columns keep its equations feasible."""

    def open_master(self, lower: Any, upper: Any, penalty: float) -> None:
        self.solver, filled = _new_solver(lower, upper), np.flatnonzero(lower > 0).astype(np.int32)
        _add_columns(
            self.solver, np.full(len(filled), -float(penalty)), np.arange(len(filled) + 1), filled, np.inf
        )
        _set(self.solver, presolve="off")
        self.artificial = len(filled)

    def add_to_master(self, costs: Any, offsets: Any, indices: Any, values: Any) -> None:
        """The last solution stays feasible, which suits the primal simplex."""
        _add_columns(self.solver, costs, offsets, indices, np.inf, values)
        _set(self.solver, simplex_strategy=4)

    def fix_columns(self, fixed: Any, barred: Any) -> None:
        """Hold the columns that two masks mark at 1 and at 0. The last duals then suit the dual simplex."""
        columns = self.artificial + np.arange(len(fixed), dtype=np.int32)
        self.solver.changeColsBounds(len(columns), columns, 1.0 * fixed, np.where(barred, 0, np.inf))
        _set(self.solver, simplex_strategy=1)

    def solve_master(self) -> Any:
        """The duals, the levels of the columns, and the value."""
        self.solver.run()
        solution, rows, columns = self.solver.getSolution(), self.solver.getNumRow(), self.solver.getNumCol()
        duals, levels = np.resize(solution.row_dual, rows), np.resize(solution.col_value, columns)
        return -duals, levels[self.artificial :], -self.solver.getObjectiveValue()


if __name__ == "__main__":
    requests, reply = serve()
    _new_solver(np.zeros(0), np.zeros(0))  # A child that was started ahead loads HiGHS meanwhile.
    master = _Master()
    functions: dict[str, Any] = {
        "relax": partial(relax, reply),
        "mip": partial(mip, reply),
        "relax_bounded": relax_bounded,
    }
    for name, arguments in requests:
        reply("done", (functions.get(name) or getattr(master, name))(*arguments))
