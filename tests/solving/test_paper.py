import json
import os
import threading
from contextlib import suppress
from itertools import combinations, product

import numpy as np
import pytest
from dask.callbacks import Callback
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist import solve
from packing_dist.core.control import Control, Stopped
from packing_dist.core.options import REDUCERS
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.errors import InputError
from packing_dist.paper import dm_cells
from packing_dist.paper.wsp import wsp_alg
from packing_dist.parallel.graphs.tables import follow_table
from packing_dist.parallel.runner import LocalRunner, open_runner
from packing_dist.reducers.reducer import Reducer
from packing_dist.result import Status
from packing_dist.search.frontier import OutOfWork
from packing_dist.solving import paper
from packing_dist.solving.paper import solve_by_paper, table_bound, try_tables
from tests.clusters import start_cluster
from tests.paper.inputs import blocks, dense, latin_square, matchings, triples, tuples_of
from tests.support import brute_force, family_of, instances, sets_of, tuned


def solved(problem, method, reducer="greedy", runner=None, control=None):
    incumbent = Incumbent()
    solve_by_paper(problem, method, reducer, runner or LocalRunner(), control or Control(), incumbent)
    assert incumbent.proved_by == method
    return checked(problem, incumbent)


def by_tables(problem, work=10**10):
    incumbent = Incumbent()
    assert try_tables(problem, work, LocalRunner(), Control(), incumbent)
    assert incumbent.proved_by == "tables"
    return checked(problem, incumbent)


def checked(problem, incumbent):
    if incumbent.best is not None:
        chosen = problem.family.take(problem.family.positions(incumbent.best[1]))
        assert len(set(chosen.members.tolist())) == len(chosen.members)
        assert len(chosen) == problem.p if problem.exact else len(chosen) <= problem.p
        assert chosen.weights.sum() == incumbent.weight == incumbent.bound
    return incumbent


def posed(instance, p, exact):
    """The problem and its optimum."""
    sets, weights, *coordinates = instance
    weights = weights if exact else [abs(weight) + 1 for weight in weights]
    return Problem(family_of(sets, weights, *coordinates), p, exact), brute_force(sets, weights, p, not exact)


@pytest.mark.parametrize("reducer", REDUCERS)
@settings(max_examples=60)
@given(instances(max_sets=20, max_q=4, max_elements=10), st.integers(1, 4), st.booleans())
def test_wsp_agrees_with_brute_force(reducer, instance, p, exact):
    problem, optimum = posed(instance, p, exact)
    assert solved(problem, "wsp", reducer).weight == optimum


@pytest.mark.parametrize("reducer", REDUCERS)
@settings(max_examples=50)
@given(matchings(), st.integers(1, 4), st.booleans(), st.sampled_from(["wdm", "wdm", "wsp"]))
def test_matchings_agree_with_brute_force(reducer, instance, p, exact, method):
    problem, optimum = posed(instance, p, exact)
    assert solved(problem, "wdm" if reducer == "separating" else method, reducer).weight == optimum


@pytest.mark.parametrize("reducer", REDUCERS)
@settings(max_examples=40)
@given(matchings(q=3, weighted=False), st.integers(1, 5), st.booleans())
def test_dm_agrees_with_brute_force(reducer, instance, p, exact):
    problem, optimum = posed(instance, p, exact)
    assert solved(problem, "dm", reducer).weight == optimum


@settings(max_examples=300)
@given(instances(max_sets=20) | matchings(), st.integers(1, 6), st.booleans())
def test_the_frontier_sweep_agrees_with_brute_force(instance, p, exact):
    problem, optimum = posed(instance, p, exact)
    assert by_tables(problem).weight == optimum


@pytest.mark.parametrize("method", ["wdm", "wsp", "dm"])
@pytest.mark.parametrize("order", [2, 3, 4, 5, 6])
def test_cyclic_latin_squares_have_a_transversal_at_odd_order_only(method, order):
    assert solved(Problem(latin_square(order), order), method).weight == (order if order % 2 else None)


@pytest.fixture
def tiny_tasks():
    """With this control, small inputs get the graphs of large ones."""
    small = tuned(table_batch_entries=100, table_task_cost=1, dm_task_cost=1, kernel_sets_per_task=4)
    return Control(settings=small)


@pytest.mark.parametrize("method", ["wdm", "wsp"])
@pytest.mark.parametrize("exact", [True, False])
def test_tasks_of_any_size_agree_with_the_frontier_sweep(method, exact, tiny_tasks):
    problem = Problem(dense(6), 4, exact)
    assert solved(problem, method, control=tiny_tasks).weight == by_tables(problem).weight


@pytest.mark.parametrize("order", [5, 6])
def test_dm_with_its_subsets_shared_out(order, tiny_tasks):
    assert solved(Problem(latin_square(order), order, exact=False), "dm", control=tiny_tasks).weight == 5


def test_the_graph_has_the_cells_of_the_loop(tiny_tasks):
    """With no two totals equal, `greedy` has no choice."""
    family = triples(150, 16, high=10**12)
    made, layers = wsp_alg(Problem(family, 4), Reducer("greedy", tiny_tasks)), []
    follow_table(LocalRunner(), made, layers.append)
    assert [layer.sizes for layer in layers] == [list(map(len, layer.values())) for layer in made.layers()]


def trials_of(stats):
    return list(dict.fromkeys((layer["r"], layer["t"]) for layer in stats["cell_sizes"]))


@pytest.mark.parametrize("turn", range(3))
def test_dm_needs_every_t(turn):
    """Only one t succeeds: that of the coordinate in which the solution leaves the first tuple's element."""
    cells = np.roll([(0, 0, 0), (0, 1, 1), (1, 0, 2)], turn, axis=1).tolist()
    incumbent = solved(Problem(tuples_of(cells), 2), "dm")
    assert incumbent.best[1].tolist() == [1, 2]
    assert trials_of(incumbent.stats)[-1] == (2, (turn + 2) % 3 + 1)


def test_dm_needs_an_r_above_two():
    """Whichever coordinate t is, the solution has three or more new elements in the other two."""
    known = [(k, k, k) for k in range(3)]
    solution = [(0, 1, 10), (11, 0, 2), (1, 12, 13), (14, 2, 1)]
    incumbent = solved(Problem(tuples_of(known + solution), 4), "dm")
    assert incumbent.best[1].tolist() == [3, 4, 5, 6]
    assert trials_of(incumbent.stats) == [(2, 1), (2, 2), (2, 3), (3, 1)]


class Watched(LocalRunner):
    """Notes the keys of each graph, and of the tasks that ran."""

    def __init__(self):
        super().__init__()
        self.graphs, self.ran = [], []

    def follow(self, graph, *arguments):
        self.graphs.append(list(graph))
        with Callback(pretask=lambda key, *_: self.ran.append(key)):
            super().follow(graph, *arguments)


def test_dm_has_every_t_and_r_in_one_graph_and_withdraws_the_losers():
    solved(Problem(latin_square(7), 4), "dm", runner=(runner := Watched()))
    (keys,) = runner.graphs
    assert {key[0] for key in keys} == {f"dm-cells-t{t}-r{r}" for t in (1, 2, 3) for r in (2, 3, 4)}
    assert {key[0] for key in runner.ran} == {"dm-cells-t1-r2"}


def test_dm_cuts_its_graph_anew_after_a_surprise():
    control = Control(settings=tuned(dm_task_cost=1, dm_offered_share=0))
    incumbent = solved(Problem(latin_square(8), 8), "dm", control=control, runner=(runner := Watched()))
    assert (incumbent.best, trials_of(incumbent.stats)) == (None, [(2, 1), (2, 2), (2, 3)])
    assert len(runner.graphs[0]) == 3 < len(runner.graphs[1])


def test_a_higher_trial_that_runs_out_of_memory_does_not_spoil_a_lower_one(monkeypatch):
    fill, failed = dm_cells.Trial.fill, threading.Event()

    def slow_or_failing(trial, *arguments):
        if trial.r > 2:
            failed.set()
            raise Stopped(Status.MEMORY_LIMIT)
        assert trial.t > 1 or failed.wait(60)
        return fill(trial, *arguments)

    monkeypatch.setattr(dm_cells.Trial, "fill", slow_or_failing)
    assert solved(Problem(latin_square(7), 4), "dm", runner=LocalRunner(2)).weight == 4


@pytest.mark.parametrize("method", ["wdm", "wsp", "dm"])
def test_no_kernel_starts_on_all_sets_and_the_stats_have_the_cells(method):
    data = [(f"a{a}", f"b{b}", f"c{c}") for a, b, c in product(range(5), repeat=3)]
    usual, plain = (solve(data, p=2, method=method, no_kernel=flag) for flag in (False, True))
    assert usual.weight == plain.weight == 2
    assert usual.stats["sets_after_kernel"] < plain.stats["sets_after_kernel"] == 125
    layers = json.loads(json.dumps(plain.stats["cell_sizes"]))
    assert [layer["i"] for layer in layers] == [1, 2]
    assert all(0 < layer["largest"] <= layer["entries"] for layer in layers)
    if method == "wdm":  # Four of the five pivots can hold the first tuple, and one Y leaves 2 x 2 to keep.
        assert [layer["sizes"] for layer in layers] == [[4] * 4, [1] * 4]


@pytest.mark.parametrize("method", ["wdm", "wsp", "dm"])
@settings(max_examples=15)
@given(matchings(q=3), st.booleans(), st.booleans())
def test_most_sets_and_top_agree_with_the_default_method(method, instance, most_sets, no_kernel):
    data = [tuple({e % 3: e for e in members}.get(c) for c in range(3)) for members in instance[0]]
    asked = {"most_sets": True} if most_sets else {"p": 2}
    asked |= {"weights": None if method == "dm" else instance[1], "kind": "matching", "top": 3}
    if method == "wsp":
        asked["kind"] = "mixed"
    ours, theirs = solve(data, method=method, no_kernel=no_kernel, **asked), solve(data, **asked)
    assert [(s.weight, len(s.sets)) for s in ours.solutions] == [
        (s.weight, len(s.sets)) for s in theirs.solutions
    ]


def test_the_frontier_sweep_adds_up_no_more_sets_than_int64_holds():
    heavy = 2**60 - 1
    sets, weights = [[k] for k in range(9)] + [list(range(9))], [heavy - 9] * 9 + [heavy]
    assert by_tables(Problem(family_of(sets, weights), 2, exact=False)).weight == 2 * (heavy - 9)


@pytest.mark.parametrize("reducer", ["greedy", "rank"])
def test_a_universe_beyond_64_elements(reducer):
    family = triples(70, 200)
    assert len(set(family.members.tolist())) > 64
    optimum = brute_force(sets_of(family), family.weights.tolist(), 3)
    assert solved(Problem(family, 3), "wsp", reducer).weight == optimum


def test_dm_beyond_one_word_of_subsets():
    assert (
        solved(Problem(latin_square(5), 5), "dm", control=Control(settings=tuned(dm_word_bits=3))).weight == 5
    )


@pytest.mark.parametrize(
    ("family", "cause"), [(dense(3), "weights differ"), (family_of([[0, 1]], coordinates=2), "has 2")]
)
def test_dm_refuses_other_input(family, cause):
    with pytest.raises(InputError, match=cause):
        solved(Problem(family, 2), "dm")


CASES = {
    "wdm": Problem(dense(7, high=4), 5),
    "wsp": Problem(triples(150, 14, high=4), 4),
    "dm": Problem(latin_square(9), 9),
}


@pytest.mark.parametrize("method", CASES)
def test_every_scheduler_gives_the_same_sets_and_both_workers_take_part(method, cluster):
    from distributed import get_task_stream

    answers = [solved(CASES[method], method, runner=LocalRunner(threads)) for threads in (0, 1, 2)]
    with cluster.client() as client, open_runner(client) as runner, get_task_stream(client) as stream:
        answers.append(solved(CASES[method], method, runner=runner))
    assert len({(tuple(answer.best[1]), str(answer.stats)) for answer in answers}) == 1
    ours = [task for task in stream.data if task["key"][0].startswith((f"{method}-add", "dm-cells-t"))]
    assert len({task["worker"] for task in ours}) == 2


def test_the_same_sets_when_workers_are_killed_in_the_middle_of_a_layer(tmp_path):
    from distributed import WorkerPlugin

    class DiesOnce(WorkerPlugin):
        """For each method, ends the first worker that has finished a task of layer 3, with all its data."""

        def transition(self, key, start, finish, **_):
            method, _, rest = key[0].partition("-")
            if (
                finish == "memory"
                and rest.startswith(("add", "cells"))
                and key[2 if method == "dm" else 1] >= 3
            ):
                with suppress(FileExistsError):
                    (tmp_path / method).touch(exist_ok=False)
                    os._exit(1)

    with start_cluster(tmp_path / "cluster", 4) as running, running.client() as client:
        client.register_plugin(DiesOnce())
        with open_runner(client) as runner:
            for method, problem in CASES.items():
                harmed, calm = solved(problem, method, runner=runner), solved(problem, method)
                assert (tmp_path / method).exists()
                assert (harmed.best[1].tolist(), harmed.stats) == (calm.best[1].tolist(), calm.stats)
        assert len(client.nthreads()) == 1


@pytest.mark.parametrize("reducer", REDUCERS)
@pytest.mark.parametrize("method", ["wdm", "wsp", "dm"])
def test_the_memory_limit_ends_a_run_with_advice(method, reducer):
    with pytest.raises(Stopped) as caught:
        solved(Problem(latin_square(8), 8), method, reducer, control=Control(memory_limit=30_000))
    assert caught.value.status == Status.MEMORY_LIMIT
    assert "--memory-limit" in caught.value.advice


def test_a_stopped_run_leaves_a_packing_and_a_valid_bound():
    problem, incumbent = Problem(dense(6), 5, exact=False), Incumbent()
    control = Control(listener=lambda text: "layer 3" in text and control.cancel())
    with pytest.raises(Stopped):
        solve_by_paper(problem, "wdm", "greedy", LocalRunner(), control, incumbent)
    assert incumbent.proved_by is None
    assert len(incumbent.best[1]) == 2
    assert incumbent.weight < by_tables(problem).weight <= incumbent.bound


@pytest.mark.parametrize(("count", "size"), list(product([12, 50], [5, 7, 8])))
def test_chains_of_blocks_take_little_work(count, size):
    family = blocks(count, size)
    most = by_tables(Problem(family, len(family), exact=False), 10**8).weight
    assert count * (size // 3) < most <= count * (size // 3) + 4
    assert by_tables(Problem(family, most), 10**8).weight == most
    assert by_tables(Problem(family, most + 1), 10**8).best is None


def test_a_wide_frontier_falls_to_representative_families():
    family = triples(600, 150)
    problem = Problem(family, 2)
    with pytest.raises(OutOfWork):
        paper.sweep_frontier(problem, 10**10, Control())
    assert by_tables(problem).weight == brute_force(sets_of(family), family.weights.tolist(), 2)


@pytest.mark.parametrize(("work", "memory"), [(10**6, None), (10**12, 10**6)])
def test_tables_give_up_and_leave_the_solve_running(work, memory):
    control, incumbent = Control(memory_limit=memory), Incumbent()
    assert not try_tables(Problem(triples(2000, 45), 15), work, LocalRunner(2), control, incumbent)
    assert incumbent.proved_by is None
    control.check()


def test_no_cell_passes_the_table_bound():
    everything = family_of(list(combinations(range(11), 3)))
    for problem, method, bound in (Problem(everything, 3), "wsp", 35), (Problem(dense(7), 4), "wdm", 36):
        assert solved(problem, method).stats["largest_family"] <= table_bound(problem) == bound
