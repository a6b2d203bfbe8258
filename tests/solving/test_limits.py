"""What a solve answers when a limit or Ctrl-C ends it."""

import sqlite3
import threading
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist import formats, solve
from packing_dist.core.control import Stopped
from packing_dist.core.options import Options
from packing_dist.core.problem import Incumbent
from packing_dist.result import Status
from packing_dist.solving.subproblem import Subproblem
from packing_dist.solving.turns import Method, Step
from packing_dist.solving.weights.exact import Weights
from packing_dist.solving.weights.plain import plain_bound
from tests.deaf import LIMIT, SETS, WEIGHTS, deaf_step, first_step, pass_the_limit, press_ctrl_c
from tests.support import instances, packings

#: Pairs have a way of their own to list the best packings.
TRIPLES = [(*members, row) for row, members in enumerate(SETS)]


@pytest.fixture
def release():
    yield (event := threading.Event())
    event.set()


def stopping(find, status=Status.TIME_LIMIT):
    def run(step, state, work):
        find(state)
        pass_the_limit()
        raise Stopped(status)

    return run


def find_in_the_background(state):
    state.background.offer_sets(state.problem.family, [1, 3])
    state.incumbent.tighten(state.background.weight)


@pytest.mark.parametrize(("end", "status"), [(pass_the_limit, "time_limit"), (press_ctrl_c, "interrupted")])
@pytest.mark.parametrize("top", [None, 2])
def test_an_engine_that_never_looks_costs_neither_packing_nor_bound(monkeypatch, release, end, status, top):
    first_step(deaf_step(end, release, lambda state: state.incumbent.tighten(13)), monkeypatch.setattr)
    result = solve(TRIPLES, 2, weights=WEIGHTS, top=top, time_limit=LIMIT if status == "time_limit" else None)
    assert (result.status, result.weight, result.bound) == (status, 11, 13)
    assert [chosen.row for chosen in result.sets] == [0, 2]


def test_the_background_counts_although_the_engine_never_returns(monkeypatch, release):
    first_step(deaf_step(pass_the_limit, release, find_in_the_background), monkeypatch.setattr)
    result = solve(SETS, 2, weights=WEIGHTS, time_limit=LIMIT)
    assert (result.status, result.weight, result.stats["proved_by"]) == ("optimal", 12, "bound")


def test_a_solve_within_a_solve_passes_on_what_its_deaf_engine_found(monkeypatch, release):
    def run(step, state, work):
        deaf, inner = type("Deaf", (Step,), {"run": deaf_step(pass_the_limit, release)}), Incumbent()
        try:
            state.solve(state.problem, inner, Method([deaf], []))
        finally:
            state.incumbent.learn(inner)

    first_step(run, monkeypatch.setattr)
    result = solve(SETS, 2, weights=WEIGHTS, time_limit=LIMIT)
    assert (result.status, result.weight) == ("time_limit", 11)


@pytest.mark.parametrize("status", [Status.TIME_LIMIT, Status.MEMORY_LIMIT, Status.INTERRUPTED])
@pytest.mark.parametrize("unit", [1, 0.1, 1 / 7, 10**30])
def test_a_packing_that_meets_its_bound_is_optimal_whatever_ended_the_solve(monkeypatch, status, unit):
    first_step(stopping(find_in_the_background, status), monkeypatch.setattr)
    result = solve(SETS, 2, weights=[weight * unit for weight in WEIGHTS], time_limit=LIMIT)
    assert (result.status, [chosen.row for chosen in result.sets]) == ("optimal", [1, 3])
    assert result.bound == result.weight == pytest.approx(12 * unit)


def test_meeting_the_bound_does_not_finish_a_list_of_the_best(monkeypatch):
    first_step(stopping(find_in_the_background), monkeypatch.setattr)
    result = solve(TRIPLES, 2, weights=WEIGHTS, top=3, time_limit=LIMIT)
    assert (result.status, result.weight, result.bound) == ("time_limit", 12, 12)
    assert "only 1 of the 3" in result.message


def test_no_weight_is_optimal_until_the_most_sets_are_counted(monkeypatch):
    run = stopping(lambda state: state.incumbent.offer_sets(state.problem.family, [0]))
    first_step(run, monkeypatch.setattr)
    result = solve(SETS, weights=[5, 0, 0, 0], most_sets=True, time_limit=LIMIT)
    assert (result.status, result.weight, result.bound) == ("time_limit", 5, None)


@pytest.mark.parametrize(
    ("question", "bound"),
    [({"p": 1}, 8), ({}, 15), ({"p": 2, "minimize": True}, 9), ({"p": 2, "require": [3]}, 12)],
)
def test_a_solve_that_stops_at_once_has_a_plain_bound(monkeypatch, question, bound):
    first_step(stopping(lambda state: None), monkeypatch.setattr)
    result = solve(SETS, weights=WEIGHTS, time_limit=LIMIT, **question)
    assert (result.status, result.bound) == ("time_limit", bound)


@settings(max_examples=150)
@given(
    instances(max_sets=8),
    st.sampled_from([1, 1 / 3, 1e290, 5e-324, 10**25]),
    st.sampled_from([{}, {"p": 2}, {"p": 3, "at_most": True}, {"cover": "all"}]),
    st.sampled_from([1, -1]),
)
def test_no_packing_beats_the_plain_bound(drawn, unit, question, sign):
    sets, options = drawn[0], Options(minimize=sign < 0, **question)
    instance = formats.read(sets, weights=[weight * unit for weight in drawn[1]])
    weights = Weights(instance, sign)
    bound, everything = plain_bound(weights, Subproblem.of(instance, options)), set().union(*sets)
    assert isinstance(bound, Fraction)
    for chosen in packings(sets, options.p, options.at_most):
        if not options.cover or sum(len(sets[row]) for row in chosen) == len(everything):
            assert weights.total(np.array(chosen, np.int64)) <= bound


def test_a_cursor_that_is_bound_to_its_thread_is_read_there():
    cursor = sqlite3.connect(":memory:").execute("select 'a', 'b' union select 'c', 'd'")
    assert solve(cursor).weight == 2


def test_a_tiny_solve_starts_no_thread(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda thread: pytest.fail("a thread was started"))
    assert solve(SETS, 2, weights=WEIGHTS).weight == 12
