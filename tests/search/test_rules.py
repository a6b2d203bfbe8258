"""Each rule that discards sets or branches, on its own against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.local.greedy import first_packing, greedy_packing, heaviest_first
from packing_dist.search.lp.cliques import clique_cuts
from packing_dist.search.lp.column_generation import solve_lp
from packing_dist.search.lp.duals import round_duals
from packing_dist.search.lp.gomory import gomory_cuts
from packing_dist.search.lp.model import implied_equations
from packing_dist.search.lp.parity import parity_forbids
from packing_dist.search.lp.simplex import OPTIMAL, Basis, optimize
from packing_dist.search.tree.depth_first import depth_first
from packing_dist.solving.reasons import shortage
from tests.search.inputs import all_packings, dense, optimum, problems, root_of
from tests.support import family_of

seeds = st.integers(0, 10**6)


def some_duals(model, live, equal, seed):
    """The LP's duals with no error, a small one or a gross one: the rules must hold for all."""
    duals = solve_lp(model, live[:0], Control()).duals
    noise = np.random.default_rng(seed).normal(size=len(duals)) * [0, 1e-9, 0.01, 1][seed % 4]
    return round_duals(model, live, equal, duals + noise)


@settings(max_examples=300)
@given(problems(covers=True), seeds)
def test_no_packing_breaks_the_bound_or_costs_more_than_its_gap(problem, seed):
    model, live, equal = root_of(problem)
    dual, matrix = some_duals(model, live, equal, seed), dense(model)
    for chosen in all_packings(problem):
        weight = int(model.weights[chosen].sum())
        slack = model.rhs - matrix[:, chosen].sum(axis=1)
        assert weight <= dual.bound
        assert dual.reduced_costs[chosen].sum() + dual.of_constraints @ slack.astype(int) <= dual.gap(weight)


@settings(max_examples=500)
@given(problems(covers=True), seeds, st.sampled_from([-(10**18), -3, 0, 1]))
def test_depth_first_finds_the_best_packing_that_reaches_the_target(problem, seed, offset):
    model, live, equal = root_of(problem)
    dual, best = some_duals(model, live, equal, seed), model.from_problem(optimum(problem))
    target = max(0, best + offset)
    if (gap := dual.gap(target)) < 0:
        assert best < target
        return
    keep = dual.reduced_costs <= gap
    dual = dual._replace(reduced_costs=dual.reduced_costs[keep])
    arguments = model, live[keep], equal | (dual.of_constraints > gap), dual, target
    left, found, work = depth_first(*arguments, 10**9)
    assert not left.any()
    if best < target:
        assert not found
    else:
        assert len(found) == 1 and model.is_packing(found[0]) and model.weights[found[0]].sum() == best

    # Cut short, it gives up only columns that are in no packing better than it found.
    least = depth_first(*arguments, 0)[2]
    left, found, _ = depth_first(*arguments, least + (work - least) * (seed % 10) // 10)
    target = model.weights[found[0]].sum() + 1 if found else target
    for chosen in all_packings(problem):
        assert model.weights[chosen].sum() < target or set(chosen) <= set(live[keep][left])


@pytest.mark.parametrize("kind", ["gomory", "clique"])
def test_cuts_remove_the_lp_solution_and_no_packing(kind):
    made = []

    @settings(max_examples=200)
    @given(problems(covers=True))
    def check(problem):
        (model, live, equal), basis, packings = root_of(problem), Basis.empty(), all_packings(problem)
        for _ in range(3):
            if optimize(model, live, equal, basis, 0, 10_000, Control())[0] != OPTIMAL:
                return
            cuts = gomory_cuts(model, basis) if kind == "gomory" else clique_cuts(model, basis, live)
            if cuts is None:
                return
            made.append(cuts)
            coefficients, rhs = cuts
            assert (basis.levels[: basis.size] @ coefficients[basis.columns[: basis.size]] > rhs).all()
            assert all((coefficients[chosen].sum(axis=0) <= rhs).all() for chosen in packings)
            model, equal = model.with_constraints(*cuts), np.append(equal, np.zeros(len(rhs), bool))

    check()
    assert len(made) > 10


@settings(max_examples=300)
@given(problems(covers=True), seeds)
def test_parity_forbids_no_packing(problem, seed):
    model, live, _ = root_of(problem)
    matrix, rng = dense(model), np.random.default_rng(seed)
    for chosen in all_packings(problem)[-3:]:
        full = matrix[:, chosen].sum(axis=1) == model.rhs
        assert not parity_forbids(
            model, np.union1d(chosen, live[rng.random(len(live)) < 0.3]).astype(int), full
        )


@pytest.mark.parametrize("order", [2, 3, 4, 5, 6, 8, 15, 16])
def test_parity_settles_cyclic_latin_squares_of_even_order(order):
    cells = [(3 * r, 3 * c + 1, 3 * ((r + c) % order) + 2) for r in range(order) for c in range(order)]
    problem = Problem(family_of(cells), order)
    model, live, _ = root_of(problem)
    assert parity_forbids(model, live, implied_equations(problem, model)) == (order % 2 == 0)


@st.composite
def matchings(draw):
    tuples = list(itertools.product(*map(range, draw(st.lists(st.integers(1, 4), min_size=2, max_size=3)))))
    q, chosen = len(tuples[0]), draw(st.lists(st.sampled_from(tuples), min_size=3, max_size=14))
    sets = [[q * value + i for i, value in enumerate(one)] for one in chosen]
    return Problem(family_of(sets, coordinates=q), draw(st.integers(1, 3)))


@settings(max_examples=300)
@given(problems(covers=True) | matchings())
def test_counting_rules_hold_for_every_packing(problem):
    model, packings = root_of(problem)[0], all_packings(problem)
    filled, matrix = implied_equations(problem, model), dense(model)
    assert all((matrix[:, chosen].sum(axis=1) == model.rhs)[filled].all() for chosen in packings)
    assert not (problem.exact and packings and shortage(problem.family, problem.p))


@given(problems())
def test_greedy_packing_and_bound_enclose_the_optimum(problem):
    first_packing(problem, incumbent := Incumbent())
    if (best := optimum(problem)) is None:
        assert incumbent.best is None
    else:
        assert best <= incumbent.bound
        assert incumbent.best is None or incumbent.best[1].tolist() in all_packings(problem)


@pytest.mark.parametrize("p", [5, 40, 300])
def test_the_first_packing_is_the_greedy_one_however_many_heavy_sets_clash(p):
    rng = np.random.default_rng(p)
    sets = np.cumsum(rng.geometric(0.01, (20_000, 3)), axis=1)
    family = family_of(sets.tolist(), 10**6 // sets[:, 0])
    first_packing(Problem(family, p, exact=False), incumbent := Incumbent())
    assert set(incumbent.best[1]) == set(
        greedy_packing(family, np.argsort(-family.weights, kind="stable"), p)
    )


@given(seeds, st.sampled_from([1, 3, 10**9]), st.integers(1, 3000))
def test_heaviest_first_equals_a_stable_sort(seed, values, count):
    weights = np.random.default_rng(seed).integers(values, size=20_000)
    assert (heaviest_first(weights, count) == np.argsort(-weights, kind="stable")[:count]).all()
