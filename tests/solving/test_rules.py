"""Capacities, demands, totals and intervals against brute force, with each exact step."""

import re
from collections import Counter
from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist import InputError, count, kernelize, packings, solve, solve_many, verify
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.core.question import Question
from packing_dist.core.settings import Settings
from packing_dist.core.settings.search import SearchSettings
from packing_dist.reducers.sieve import sieve

WITHOUT_TINY = Settings(search=SearchSettings(tiny_sets=0, highs_first_sets=1, highs_first_sets_per_dual=0))
KINDS = ["capacity", "demand", "total", "intervals"]
WISHES = {"student": list("aabbcc"), "project": list("xyxyxy"), "weight": [5, 1, 4, 2, 3, 1]}


@st.composite
def cases(draw, kinds):
    m = draw(st.integers(2, 8))

    def column(low, high):
        return draw(st.lists(st.integers(low, high), min_size=m, max_size=m))

    def stretched(cells):
        factor = draw(st.sampled_from([1, 1, 10**13]))
        return [cell * factor + noise * (factor > 1) for cell, noise in zip(cells, column(0, 3), strict=True)]

    table = {"a": column(0, 2), "b": column(0, 3), "weight": stretched(column(-4, 9))}
    asked = {"p": draw(st.none() | st.integers(0, 4)), "kind": "matching"}
    asked |= {name: draw(st.booleans()) for name in ("at_most", "minimize")}
    asked["most_sets"] = draw(st.integers(0, 3)) == 0
    asked["require"], asked["forbid"] = (draw(st.sampled_from([(), (), (row,)])) for row in (0, 1))
    if "capacity" in kinds:
        asked["capacity"] = {"a": draw(st.sampled_from([2, 3, "any"])), "b": draw(st.integers(1, 3))}
    if "demand" in kinds:
        asked["demand"] = {"a": {table["a"][0]: draw(st.integers(0, 2))}}
    if "total" in kinds:
        table["cost"] = stretched(column(-3, 6))
        ends = sorted(sum(draw(st.permutations(table["cost"]))[: draw(st.integers(0, 3))]) for _ in "lh")
        asked["total"] = {"cost": draw(st.sampled_from([ends, (None, ends[1]), (ends[0], None)]))}
    if "intervals" in kinds:
        table |= {"start": column(0, 5), "room": column(0, 1)}
        table["end"] = [start + length for start, length in zip(table["start"], column(1, 4), strict=True)]
        asked["intervals"] = ("start", "end", "room")
        asked["capacity"] = asked.get("capacity", {}) | {"start": draw(st.integers(1, 2))}
    return table, asked


def keeps_the_rules(rows, table, asked):
    capacity, p = asked.get("capacity", {}), asked["p"]
    exact = not asked["at_most"] and not asked["most_sets"]
    if p is not None and (len(rows) > p or (exact and len(rows) < p)):
        return False
    for name in "ab":
        uses = Counter(table[name][row] for row in rows)
        for member in table[name]:
            least = asked.get("demand", {}).get(name, {}).get(member, 0)
            most = capacity.get(name, max(least, 1))
            if uses[member] < least or (most != "any" and uses[member] > most):
                return False
    for low, high in asked.get("total", {}).values():
        total = sum(table["cost"][row] for row in rows)
        if (low is not None and total < low) or (high is not None and total > high):
            return False
    if "intervals" in asked:
        held = [(table["room"][r], t) for r in rows for t in range(table["start"][r], table["end"][r])]
        if max(Counter(held).values(), default=0) > capacity["start"]:
            return False
    return set(asked["require"]) <= set(rows) and not set(asked["forbid"]) & set(rows)


def all_packings(table, asked):
    m = len(table["weight"])
    subsets = (rows for size in range(m + 1) for rows in combinations(range(m), size))
    return [rows for rows in subsets if keeps_the_rules(rows, table, asked)]


@pytest.mark.parametrize("tuned", [Settings(), WITHOUT_TINY], ids=["tiny", "lp"])
@pytest.mark.parametrize("kinds", [*([kind] for kind in KINDS), KINDS[:2], KINDS[::2], KINDS], ids="+".join)
@settings(max_examples=15)
@given(data=st.data())
def test_the_best_packings_are_those_of_brute_force(kinds, tuned, data):
    table, asked = data.draw(cases(kinds))
    sign = 1 if asked["minimize"] else -1

    def demerit(rows):
        return -len(rows) * asked["most_sets"], sign * sum(table["weight"][row] for row in rows)

    valid = all_packings(table, asked)
    result = solve(pa.table(table), top=4, members="a,b", **asked, _settings=tuned)
    found = [tuple(chosen.row for chosen in each.sets) for each in result.solutions]
    assert result.status == ("optimal" if valid else "infeasible")
    assert list(map(demerit, found)) == sorted(map(demerit, valid))[:4]
    assert set(found) <= set(valid)
    assert verify(pa.table(table), result).faults == ()


@settings(max_examples=40)
@given(st.sets(st.sampled_from(KINDS), min_size=1).flatmap(cases))
def test_counts_and_listings_are_those_of_brute_force(case):
    table, asked = case
    valid = all_packings(table, asked)
    valid = [rows for rows in valid if not asked["most_sets"] or len(rows) == len(valid[-1])]
    listed = packings(pa.table(table), members="a,b", **asked)
    assert sorted(tuple(chosen.row for chosen in each.sets) for each in listed) == sorted(valid)
    assert count(pa.table(table), members="a,b", **asked).count == len(valid)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 4), st.integers(-3, 9)), min_size=1, max_size=8))
def test_plain_spans_need_no_search(spans):
    starts, lengths, weights = zip(*spans, strict=True)
    table = pa.table({"start": starts, "end": np.add(starts, lengths), "weight": weights})
    best = 0
    for chosen in (each for size in range(len(spans) + 1) for each in combinations(spans, size)):
        held = [time for start, length, _ in chosen for time in range(start, start + length)]
        best = max(best, sum(span[2] for span in chosen) * (len(held) == len(set(held))))
    result = solve(table, intervals="start,end", _settings=WITHOUT_TINY)
    assert result.weight == best
    assert result.stats["proved_by"] == ("intervals" if best else "count")


@settings(max_examples=100)
@given(
    st.lists(
        st.tuples(st.sets(st.integers(0, 7), min_size=1, max_size=2), st.integers(0, 9)),
        min_size=3,
        max_size=16,
    ),
    st.lists(st.integers(1, 3), min_size=8, max_size=8),
    st.integers(1, 3),
)
def test_the_sieve_with_spare_sets_keeps_an_optimum_under_capacities(sets, capacities, p):
    def best(rows):
        fitting = (
            chosen
            for chosen in combinations(rows, p)
            if all(n <= capacities[e] for e, n in Counter(e for row in chosen for e in sets[row][0]).items())
        )
        return max((sum(sets[row][1] for row in chosen) for chosen in fitting), default=None)

    members, weights = zip(*sets, strict=True)
    offsets, flat = (
        np.cumsum([0, *map(len, members)]),
        np.array([e for each in members for e in each], np.int32),
    )
    kept = sieve(Family(offsets, flat, np.array(weights), np.arange(len(sets)), 8), p, Control(), top=p)
    assert best(kept.rows.tolist()) == best(range(len(sets)))


def test_copies_of_a_set_survive_the_sieve():
    sets = [(0, 1)] * 3 + [(i, i + 1) for i in range(2, 1400, 2)]
    result = solve(sets, 3, weights=[9] * 3 + [1] * 699, capacity=3)
    assert result.weight == 27
    assert result.stats["sets_after_kernel"] < 100


def test_rules_of_one_are_the_plain_question():
    assert Question(capacity=1) == Question()
    assert Question(demand="student=1") == Question(cover="student")


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        ({"demand": {"student": 1}, "capacity": {"project": 1}}, "'project' give 2 places.*'student' need 3"),
        ({"demand": {"student": 3}}, "'a' of column 'student' has a demand of 3, but only 2"),
        ({"p": 2, "total": {"weight": (None, 1)}}, "'weight' is at least 2, and its range ends at 1"),
        ({"capacity": {"project": 2}, "require": [0, 2, 4]}, r"rows \[0, 2, 4\] share a member beyond"),
    ],
)
def test_the_message_names_the_rule(asked, reason):
    result = solve(pa.table(WISHES), kind="matching", **asked)
    assert result.status == "infeasible"
    assert re.search(reason, result.message)


@pytest.mark.parametrize(
    ("stricter", "fault"),
    [
        ({"capacity": {"project": 2}}, "its capacity is 2"),
        ({"demand": {"project": 1}}, "its demand is 1"),
        ({"total": {"weight": (None, 11)}}, "is 12, which is not in ..11"),
    ],
)
def test_verify_finds_a_broken_rule(stricter, fault):
    result = solve(pa.table(WISHES), kind="matching", capacity={"project": 3})
    assert fault in verify(pa.table(WISHES), result, **stricter).faults[0]


def test_verify_finds_overlapping_intervals():
    table = pa.table({"start": [0, 1], "end": [2, 3], "weight": [1, 1]})
    result = solve(table, intervals="start,end", capacity={"start": 2})
    assert "rows [0, 1] overlap" in verify(table, result, capacity={"start": 1}).faults[0]


def test_the_paper_and_kernels_refuse_rules():
    with pytest.raises(InputError, match="does not take capacity"):
        solve(pa.table(WISHES), 2, capacity=2, method="wsp")
    with pytest.raises(InputError, match="does not take capacity"):
        kernelize(pa.table(WISHES), 2, capacity=2)


def test_a_job_has_rules_as_tables_and_follows_its_file_of_figures(tmp_path):
    (tmp_path / "in.csv").write_text("day,student,project,weight\n1,a,x,5\n1,b,x,4\n1,c,x,3\n2,a,x,1\n")
    job = 'inputs = "in.csv"\nout = "run"\ngroup_by = "day"\nkind = "matching"\n'
    (tmp_path / "job.toml").write_text(job + '[capacity]\nproject = "places.csv"\n')
    for places, weights in (2, [9, 1]), (3, [12, 1]):
        (tmp_path / "places.csv").write_text(f"project,places\nx,{places}\n")
        assert solve_many(tmp_path / "job.toml", workers=1)["weight"].to_pylist() == weights
