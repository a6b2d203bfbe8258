from itertools import combinations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control, Stopped
from packing_dist.core.options import REDUCERS
from packing_dist.core.problem import Problem, Standing
from packing_dist.errors import InputError
from packing_dist.paper import dm_cells, table
from packing_dist.parallel.graphs import paper as paper_graphs
from packing_dist.parallel.runner import LocalRunner, open_runner
from packing_dist.result import Status
from packing_dist.search.frontier import OutOfWork
from packing_dist.solving import paper
from packing_dist.solving.paper import solve_by_paper, table_bound, try_tables
from tests.paper.inputs import blocks, dense, latin_square, matchings, triples
from tests.support import brute_force, family_of, instances, sets_of


def solved(problem, method, reducer="greedy", runner=None, control=None):
    standing = Standing()
    solve_by_paper(problem, method, reducer, runner or LocalRunner(), control or Control(), standing)
    assert standing.proved_by == method
    return checked(problem, standing)


def by_tables(problem, work=10**10):
    standing = Standing()
    assert try_tables(problem, work, LocalRunner(), Control(), standing)
    assert standing.proved_by == "tables"
    return checked(problem, standing)


def checked(problem, standing):
    if standing.best is not None:
        chosen = problem.family.take(problem.family.positions(standing.best[1]))
        assert len(set(chosen.members.tolist())) == len(chosen.members)
        assert len(chosen) == problem.p if problem.exact else len(chosen) <= problem.p
        assert chosen.weights.sum() == standing.weight == standing.bound
    return standing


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


@pytest.mark.parametrize("method", ["wdm", "wsp"])
def test_batches_and_bundles_of_any_size_agree_with_the_frontier_sweep(method, monkeypatch):
    monkeypatch.setattr(table, "BATCH_ENTRIES", 100)
    monkeypatch.setattr(paper_graphs, "TASK_ENTRIES", 700)
    problem = Problem(dense(5), 4)
    assert solved(problem, method).weight == by_tables(problem).weight


@pytest.mark.parametrize("order", [5, 6])
def test_dm_with_its_subsets_shared_out(order, monkeypatch):
    monkeypatch.setattr(paper_graphs, "SHARE_ENTRIES", 100)
    assert solved(Problem(latin_square(order), order, exact=False), "dm").weight == 5


@pytest.mark.parametrize("reducer", ["greedy", "rank"])
def test_a_universe_beyond_64_elements(reducer):
    family = triples(70, 200)
    assert len(set(family.members.tolist())) > 64
    optimum = brute_force(sets_of(family), family.weights.tolist(), 3)
    assert solved(Problem(family, 3), "wsp", reducer).weight == optimum


def test_dm_beyond_one_word_of_subsets(monkeypatch):
    monkeypatch.setattr(dm_cells, "_WORD", 3)
    assert solved(Problem(latin_square(5), 5), "dm").weight == 5


@pytest.mark.parametrize(
    ("family", "cause"), [(dense(3), "weights differ"), (family_of([[0, 1]], coordinates=2), "has 2")]
)
def test_dm_refuses_other_input(family, cause):
    with pytest.raises(InputError, match=cause):
        solved(Problem(family, 2), "dm")


CASES = {
    "wdm": Problem(dense(7, high=4), 4),
    "wsp": Problem(triples(150, 14, high=4), 3),
    "dm": Problem(latin_square(5), 5),
}


@pytest.mark.parametrize("method", CASES)
def test_every_scheduler_gives_the_same_sets_and_both_workers_take_part(method, cluster):
    from distributed import get_task_stream

    answers = [solved(CASES[method], method, runner=LocalRunner(threads)) for threads in (0, 1, 2)]
    with cluster.client() as client, open_runner(client) as runner, get_task_stream(client) as stream:
        answers.append(solved(CASES[method], method, runner=runner))
    assert len({tuple(answer.best[1]) for answer in answers}) == 1
    ours = [task for task in stream.data if task["key"][0].startswith((f"{method}-add", "dm-cells-t"))]
    assert len({task["worker"] for task in ours}) == 2


@pytest.mark.parametrize("reducer", REDUCERS)
@pytest.mark.parametrize("method", ["wdm", "wsp", "dm"])
def test_the_memory_limit_ends_a_run_with_advice(method, reducer):
    with pytest.raises(Stopped) as caught:
        solved(Problem(latin_square(8), 8), method, reducer, control=Control(memory_limit=30_000))
    assert caught.value.status == Status.MEMORY_LIMIT
    assert "--memory-limit" in caught.value.advice


def test_a_stopped_run_leaves_a_packing_and_a_valid_bound():
    problem, standing = Problem(dense(6), 5, exact=False), Standing()
    control = Control(listener=lambda text: "layer 3" in text and control.cancel())
    with pytest.raises(Stopped):
        solve_by_paper(problem, "wdm", "greedy", LocalRunner(), control, standing)
    assert standing.proved_by is None
    assert len(standing.best[1]) == 2
    assert standing.weight < by_tables(problem).weight <= standing.bound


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
    control, standing = Control(memory_limit=memory), Standing()
    assert not try_tables(Problem(triples(2000, 45), 15), work, LocalRunner(2), control, standing)
    assert standing.proved_by is None
    control.check()


def test_no_cell_passes_the_table_bound():
    everything = family_of(list(combinations(range(11), 3)))
    for problem, method, bound in (Problem(everything, 3), "wsp", 35), (Problem(dense(7), 4), "wdm", 36):
        assert solved(problem, method).stats["largest_family"] <= table_bound(problem) == bound
