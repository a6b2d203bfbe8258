"""Running the paper's algorithms: on request to the end, or as a step of `auto` within a budget of work."""

import math
from collections.abc import Callable
from dataclasses import replace

from packing_dist.core.control import Control, Stopped
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.paper.dm import check_dm_input, dm_alg
from packing_dist.paper.kernel import kernel_of
from packing_dist.paper.table import Summary, Table
from packing_dist.paper.wdm import wdm_alg
from packing_dist.paper.wsp import wsp_alg
from packing_dist.parallel.graphs.dm import Trials
from packing_dist.parallel.graphs.kernel import SharedReducer
from packing_dist.parallel.graphs.tables import follow_table
from packing_dist.parallel.runner import Runner
from packing_dist.reducers.reducer import Reducer
from packing_dist.result import Status
from packing_dist.search.frontier import OutOfWork, sweep_frontier

#: Bounds on the size of a table are capped at this.
HOPELESS = 1 << 60
#: The work, in about nanoseconds, of adding a batch of sets, and of each entry that this makes.
_BATCH_WORK, _ENTRY_WORK = 600_000, 3000
#: Tables whose worst case is less work run in a plain loop, since importing Dask could take longer.
_WORK_FOR_A_GRAPH = 2_000_000_000


def solve_by_paper(
    problem: Problem,
    method: str,
    reducer: str,
    runner: Runner,
    control: Control,
    incumbent: Incumbent,
    kernel: bool = True,
) -> None:
    """Run WDM-Alg, WSP-Alg or DM-Alg, on the `kernel` or on all sets. What `incumbent` knows is not used."""
    if method == "dm":
        check_dm_input(problem.family)
    reduce = Reducer(reducer, control)
    if kernel:
        control.report("Kernel")
        # The paper's kernels use K-Alg, and a separating collection of the whole universe is out of reach.
        for_kernel = SharedReducer("rank" if reducer == "separating" else reducer, control, runner)
        problem = replace(problem, family=kernel_of(problem.family, problem.p, for_kernel))
    incumbent.stats["sets_after_kernel"] = len(problem.family)
    if method == "dm":
        _run_dm(problem, reduce, runner, incumbent)
    else:
        control.report(f"{method.upper()}-Alg: layer 1 of {problem.p}")
        table = (wdm_alg if method == "wdm" else wsp_alg)(problem, reduce)
        follow_table(runner, table, _reader(table, incumbent))
    _proved(incumbent, method)


def try_tables(problem: Problem, work: int, runner: Runner, control: Control, incumbent: Incumbent) -> bool:
    """Solve by tables if that takes no more than `work`, in units of about a nanosecond, and fits in memory.

    A narrow frontier keeps the cells small at any p. Failing that, representative families do at a small p.
    """
    work = int(min(work, HOPELESS))
    affordable = table_work(problem) <= 4 * work
    for attempt, allowed in (
        (_by_frontier, work // 4 if affordable else work),
        (_by_reducer, work * affordable),
    ):
        try:
            if allowed:
                attempt(problem, allowed, runner, control, incumbent)
                _proved(incumbent, "tables")
                return True
        except OutOfWork:
            continue
        except Stopped as stop:
            if stop.status != Status.MEMORY_LIMIT:
                raise
    return False


def table_bound(problem: Problem) -> int:
    """The most entries that a cell of WDM-Alg (for a matching) or WSP-Alg can hold."""
    return max(_cell_bounds(problem))


def table_work(problem: Problem) -> int:
    """The work of those tables, in the units of `try_tables`, if every cell is as large as it can be."""
    bounds = _cell_bounds(problem)
    batches = min(len(problem.family), problem.family.n) * len(bounds)
    return min(batches * _BATCH_WORK + len(problem.family) * sum(bounds) * _ENTRY_WORK, HOPELESS * 8)


def _cell_bounds(problem: Problem) -> list[int]:
    p, q, coordinates = problem.p, problem.family.q, problem.family.coordinates
    if p * max(q, coordinates) > 400:
        return [HOPELESS]
    if coordinates:
        return [min(math.comb(p, i) ** (coordinates - 1), HOPELESS) for i in range(p)]
    return [min(math.comb(q * p - i, (q - 1) * i), HOPELESS) for i in range(p)]


def _by_frontier(problem: Problem, work: int, _: Runner, control: Control, incumbent: Incumbent) -> None:
    chosen, incumbent.stats["largest_family"] = sweep_frontier(problem, work, control)
    if chosen is not None:
        incumbent.offer_sets(problem.family, chosen)


def _by_reducer(problem: Problem, work: int, runner: Runner, control: Control, incumbent: Incumbent) -> None:
    reduce = Reducer("greedy", control)
    problem = replace(problem, family=kernel_of(problem.family, problem.p, reduce))
    table = (wdm_alg if problem.family.coordinates else wsp_alg)(problem, reduce)
    read = _reader(table, incumbent)

    def pay_for_next_layer(i: int, sizes: list[int]) -> None:
        nonlocal work
        for u, size in zip(table.pivots(i + 1), sizes, strict=False):
            work -= _BATCH_WORK + len(table.groups[u]) * size * _ENTRY_WORK
        if work < 0:
            raise OutOfWork

    def take(layer: Summary) -> None:
        read(layer)
        if layer.i < problem.p:
            pay_for_next_layer(layer.i, layer.sizes)

    pay_for_next_layer(0, [1] * len(table.groups))
    if table_work(problem) > _WORK_FOR_A_GRAPH:
        follow_table(runner, table, take)
    else:
        for i, layer in enumerate(table.layers(), 1):
            take(Summary.of(i, layer))


def _reader(table: Table, incumbent: Incumbent) -> Callable[[Summary], None]:
    """Step 12, for after each layer. Its best entry is the heaviest i sets that can open a solution, and each
    of the others weighs at most as much as the heaviest set."""
    rules, heaviest = table.rules, max(int(sets.weights.max()) for sets in table.groups)
    layers = incumbent.stats["cell_sizes"] = []

    def read(layer: Summary) -> None:
        i, sizes, best = layer
        layers.append(
            {"i": i, "cells": len(sizes), "entries": sum(sizes), "largest": max(sizes), "sizes": sizes}
        )
        incumbent.stats["largest_family"] = max(layer["largest"] for layer in layers)
        if i == rules.p or not table.exact:
            incumbent.offer(int(best.weights[0]), best.rows[0])
        incumbent.tighten(int(best.weights[0]) + (rules.p - i) * heaviest)
        if i < rules.p:
            rules.reduce.control.report(f"{rules.name.upper()}-Alg: layer {i + 1} of {rules.p}")

    return read


def _run_dm(problem: Problem, reduce: Reducer, runner: Runner, incumbent: Incumbent) -> None:
    trials = Trials(runner)
    try:
        for rows in dm_alg(problem.family, problem.p, reduce, trials):
            if len(rows) == problem.p or not problem.exact:
                incumbent.offer(len(rows) * int(problem.family.weights[0]), rows)
    finally:
        incumbent.stats["largest_family"] = trials.largest_layer
        incumbent.stats["cell_sizes"] = [
            {"p": trial.p, "t": trial.t, "r": trial.r, "i": i, **size._asdict()}
            for trial, sizes in trials.finished
            for i, size in enumerate(sizes, 1)
        ]


def _proved(incumbent: Incumbent, method: str) -> None:
    if incumbent.weight is not None:
        incumbent.tighten(incumbent.weight)
    incumbent.proved_by = method
