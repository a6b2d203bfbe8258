"""Covers, counts and gaps, against brute force."""

import json
import tracemalloc

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist import InputError, kernelize, solve, verify
from packing_dist.generate.recipe import Recipe
from packing_dist.solving.ranking import Packing, runners_up
from packing_dist.solving.subproblem import Subproblem
from tests.solving.test_weights import assert_promise, exact_totals, weighted
from tests.support import family_of, instances, packings, tuned

counts = st.none() | st.integers(0, 5)


def rows_of(answer):
    return tuple(chosen.row for chosen in answer.sets)


def covering(sets, chosen, cover):
    return set(cover) <= {member for i in chosen for member in sets[i]}


@st.composite
def covers(draw, sets):
    """The keywords of a cover, and its members. Mostly some packing holds them."""
    members = sorted({member for each in sets for member in each})
    if draw(st.integers(0, 3)) == 0:
        return {"cover": "all"}, members
    held = [member for i in draw(st.sampled_from(list(packings(sets)))) for member in sets[i]]
    some = draw(st.lists(st.sampled_from(held + members[:1]), unique=True))
    return {"cover_members": some}, some


def drawn_question(sets, weights, p, data):
    """Keywords for `solve`, and by brute force the merit of each packing that they allow."""
    question = {flag: data.draw(st.booleans()) for flag in ("at_most", "minimize", "most_sets")}
    asked, cover = data.draw(covers(sets) | st.just(({}, [])))
    named = data.draw(st.lists(st.integers(0, len(sets) - 1), max_size=2, unique=True))
    question |= {"require": named[1:], "forbid": named[:1], **asked}
    sign = -1 if question["minimize"] else 1
    merits = {
        chosen: (len(chosen) * question["most_sets"], sign * sum(weights[i] for i in chosen))
        for chosen in packings(sets, p, question["at_most"] or question["most_sets"])
        if covering(sets, chosen, cover) and set(named) & set(chosen) == set(named[1:])
    }
    return question, merits


@pytest.mark.parametrize("tiny_search", [True, False])
def test_every_combination_matches_brute_force(tiny_search):
    how = {} if tiny_search else {"_settings": tuned(tiny_sets=0)}

    @settings(max_examples=200)
    @given(instances(max_sets=10, max_q=3, max_elements=7), counts, st.integers(1, 6), st.data())
    def check(instance, p, top, data):
        (sets, weights), flags = instance, ("at_most", "minimize", "most_sets")
        question, (asked, cover) = {flag: data.draw(st.booleans()) for flag in flags}, data.draw(covers(sets))
        require = data.draw(st.lists(st.integers(0, len(sets) - 1), max_size=1))
        sign = -1 if question["minimize"] else 1
        merits = {
            chosen: (len(chosen) * question["most_sets"], sign * sum(weights[i] for i in chosen))
            for chosen in packings(sets, p, question["at_most"] or question["most_sets"])
            if covering(sets, chosen, cover) and set(require) <= set(chosen)
        }
        result = solve(sets, p, weights=weights, top=top, require=require, **question, **asked, **how)
        assert result.status == ("optimal" if merits else "infeasible")
        assert [merits[rows_of(s)] for s in result.solutions] == sorted(merits.values(), reverse=True)[:top]
        assert verify(sets, result, weights=weights).faults == ()

    check()


@settings(max_examples=200)
@given(weighted(), st.booleans(), st.data())
def test_a_cover_costs_no_precision(instance, minimize, data):
    sets, weights = instance
    asked, cover = data.draw(covers(sets))
    totals = [
        t for chosen, t in exact_totals(sets, weights, None, True).items() if covering(sets, chosen, cover)
    ]
    result = solve(sets, weights=weights, minimize=minimize, **asked)
    assert result.status == ("optimal" if totals else "infeasible")
    if totals:
        assert_promise(result, (min if minimize else max)(totals), weights, minimize)


@pytest.mark.parametrize("method", ["wsp", "wdm"])
def test_the_papers_methods_find_the_most_sets(method):
    pairs = [("a", "x"), ("a", "y"), ("b", "x"), ("b", "z")]
    assert solve(pairs, 3, weights=[9, 1, 2, -9], most_sets=True, method=method).weight == 3
    with pytest.raises(InputError, match=f"method='{method}' does not take cover="):
        solve(pairs, cover="all", method=method)


def test_only_the_named_columns_are_covered():
    table = pa.table({"worker": ["a", "a", "b"], "job": ["x", "y", "x"], "weight": [1, 5, 2]})
    assert solve(table, kind="matching", cover="job", minimize=True).weight == 7
    assert solve(table, kind="matching", cover_members="a", minimize=True).weight == 1
    with pytest.raises(InputError, match="shift"):
        solve(table, kind="matching", cover="shift")


@pytest.mark.parametrize(
    ("sets", "options", "reason"),
    [
        (["ab", "c"], {"cover_members": "z"}, "'z' cannot be covered"),
        (["ab", "c"], {"cover": "all", "forbid": [1]}, "no set holds the member 'c'"),
        (["ab", "bc"], {"cover": "all"}, "the member 'c' clashes with the only sets that can hold 'a'"),
        (["ab", "bc", "ac"], {"cover": "all"}, "a multiple of 2 members, and 3"),
        (["a", "b", "c"], {"cover": "all", "p": 2}, "No 2 disjoint sets cover"),
    ],
)
def test_an_infeasible_cover_says_why(sets, options, reason):
    result = solve(list(map(tuple, sets)), **options)
    assert result.status == "infeasible" and reason in result.message


def test_minimizing_to_nothing_says_which_flag_was_meant():
    result = solve([("a",), ("b",)], weights=[1, 2], minimize=True)
    assert (result.status, result.sets) == ("optimal", ()) and "cover='all'" in result.message


@pytest.mark.parametrize(("gap", "top"), [("5%", None), (0.05, 3)])
def test_a_gap_stops_early_with_a_bound_that_holds(gap, top):
    table = Recipe("uniform", sets=2000, elements=60, seed=1).table()
    best, result = solve(table, 15).weight, solve(table, 15, gap=gap, top=top)
    assert (result.status, result.stats["proved_by"], result.gap) == ("within_gap", None, 0.05)
    assert result.weight <= best <= result.bound <= 1.05 * result.weight
    assert verify(table, result) and (top or not verify(table, result, gap=1e-9))


def test_a_proved_answer_is_optimal_whatever_the_gap():
    assert solve([("a",), ("b",)], gap="50%").status == "optimal"


@pytest.mark.parametrize("gap", ["much", -0.1, 5, "nan"])
def test_a_bad_gap_is_refused(gap):
    with pytest.raises(InputError, match="such as 1%"):
        solve([("a",)], gap=gap)


def test_verify_checks_the_cover_that_a_result_holds_or_is_given():
    sets = [("a", "b"), ("c",)]
    claim = json.loads(json.dumps(solve(sets, 1, weights=[2, 1]).to_dict()))
    assert verify(sets, claim, weights=[2, 1])
    for verdict in (
        verify(sets, claim, weights=[2, 1], cover="all"),
        verify(sets, {**claim, "cover_members": ["c"]}, weights=[2, 1]),
    ):
        assert verdict.faults == ("The member 'c' must be covered, but no chosen set holds it.",)


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".json"])
@pytest.mark.parametrize(
    ("question", "weight"), [({"most_sets": True}, 3), ({"kind": "mixed", "at_most": True}, 9)]
)
def test_a_kernel_keeps_its_question(tmp_path, suffix, question, weight):
    table = pa.table({"van": [1, 1, 2], "stops": [[3, 4], [2, 3], [4]], "weight": [9, 1, 2]})
    members = ["stops"] if "most_sets" in question else ["van", "stops"]
    kernelize(table, 3, tmp_path / f"kernel{suffix}", members=members, **question)
    result = solve(tmp_path / f"kernel{suffix}")
    assert result.weight == weight and all(getattr(result, name) == value for name, value in question.items())
    assert verify(table, result, members=members).faults == ()
    with pytest.raises(InputError, match="cover="):
        solve(tmp_path / f"kernel{suffix}", cover="all")


@pytest.mark.parametrize("option", [{"cover": "all"}, {"cover_members": "a"}, {"gap": 0.1}, {"cliques": 3}])
def test_a_kernel_refuses_by_name_what_it_cannot_keep(option):
    with pytest.raises(InputError, match=f"kernel does not take {next(iter(option))}="):
        kernelize([("a", "b")], 1, **option)


def test_ranking_holds_no_part_that_it_has_not_reached():
    family, solved = family_of([[i] for i in range(5000)]), []

    def solve_part(part):
        solved.append(part)
        return Packing(0, np.concatenate([part.taken, part.family.rows]))

    tracemalloc.start()
    found = list(runners_up(Subproblem(family, 5000, False), Packing(0, family.rows), 1, solve_part))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(found) == len(solved) == 1 and peak < 5e6  # All parts would take 100 MB.


@pytest.mark.parametrize(("constant", "sense", "cause"), [(" + 7", "<=", "constant"), ("", "=", "cover")])
def test_a_kernel_refuses_a_model_that_it_cannot_keep(tmp_path, constant, sense, cause):
    path = tmp_path / "model.lp"
    path.write_text(
        f"Maximize\n w: 2 x + 3 y{constant}\nSubject To\n a: x + y {sense} 1\nBinary\n x y\nEnd\n"
    )
    assert solve(path).weight == 3 + 7 * bool(constant)
    with pytest.raises(InputError, match=cause):
        kernelize(path, 1)
