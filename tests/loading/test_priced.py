"""Prices over pieces give the answer of all the rows, and a stop gives that of the rows seen."""

import math
from fractions import Fraction
from functools import partial

import dask.dataframe as dd
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import packing_dist
from packing_dist import InputError, Status, verify
from packing_dist.generate import Recipe
from tests.loading.inputs import saved, tiny
from tests.solving.test_weights import assert_promise, exact_totals, weighted
from tests.support import packings

#: Every table in pieces is priced, a few sets at a time.
PRICED = tiny(always_price=True, first_fetch=2)
solve = partial(packing_dist.solve, _settings=PRICED)


def table_of(sets, weights, label=int):
    q = max(map(len, sets))
    columns = {f"m{j}": [label(s[j]) if j < len(s) else None for s in sets] for j in range(q)}
    return pa.table({**columns, "weight": weights})


def random_question(rng, m):
    rows = rng.permutation(m).tolist()
    p = rng.choice([None, 1, 2, 3])
    return {
        "p": p,
        "at_most": bool(p and rng.random() < 0.3),
        "minimize": bool(rng.integers(2)),
        "top": int(rng.choice([1, 1, 3])),
        "most_sets": bool(rng.random() < 0.2),
        "require": rows[: rng.choice([0, 0, 0, 1])],
        "forbid": rows[1 : rng.choice([1, 8])],
        **rng.choice([{}, {}, {"cover": "all"}, {"cover_members": [0, 1]}]),
    }


def ranking(
    sets, weights, p, at_most, minimize, top, most_sets, require, forbid, cover=None, cover_members=()
):
    """The weights of the best packings, by brute force."""
    needed = set().union(*sets) if cover else set(cover_members)
    merits = [
        (-len(chosen) * most_sets, total if minimize else -total, total)
        for chosen in packings(sets, p, at_most or most_sets)
        if set(require) <= set(chosen) and set(forbid).isdisjoint(chosen)
        if needed <= set().union(*(sets[i] for i in chosen))
        and all(math.isfinite(weights[i]) for i in chosen)
        for total in [sum(Fraction(str(weights[i])) for i in chosen)]
    ]
    return [merit[2] for merit in sorted(merits)[:top]]


@settings(max_examples=100)
@given(seed=st.integers(0, 10**9), suffix=st.sampled_from([".parquet", ".parquet", ".csv"]))
def test_priced_pieces_have_the_best_packings(seed, suffix, tmp_path_factory):
    rng = np.random.default_rng(seed)
    m, n, least = int(rng.integers(25, 50)), int(rng.integers(5, 8)), int(rng.integers(2, 4))
    sets = [rng.choice(n, rng.integers(least, 4), replace=False).tolist() for _ in range(m)]
    low, high, unit = [(1, 2, 1), (-5, 6, 1), (1, 1000, 1), (1, 40, 4)][rng.integers(4)]
    weights, question = rng.integers(low, high, m).tolist(), random_question(rng, m)
    if unit > 1:
        weights = [weight / unit for weight in weights]
        weights[rng.integers(m)] = math.inf if question["minimize"] else -math.inf
    label = int if "cover_members" in question else rng.choice([int, "e{}".format, lambda e: e << 40])
    path = saved(table_of(sets, weights, label), tmp_path_factory.getbasetemp() / f"priced{suffix}")
    result, expected = solve(path, scheduler="sync", **question), ranking(sets, weights, **question)
    assert result.status == ("optimal" if expected else "infeasible")
    assert [Fraction(str(solution.weight)) for solution in result.solutions] == expected
    assert result.stats["sets_in"] == m and result.stats["passes"] >= 1


@settings(max_examples=50)
@given(weighted(max_sets=24), st.none() | st.integers(1, 3), st.booleans())
def test_huge_weights_keep_the_promise(tmp_path_factory, instance, p, minimize):
    sets, weights = instance
    cells = weights if isinstance(weights[0], float) else list(map(str, weights))
    path = saved(table_of(sets, cells), tmp_path_factory.getbasetemp() / "huge.parquet")
    totals = sorted(exact_totals(sets, weights, p, False).values(), reverse=not minimize)
    result = solve(path, p, minimize=minimize, scheduler="sync")
    assert result.status == ("optimal" if totals else "infeasible")
    if totals:
        assert_promise(result, totals[0], weights, minimize)


@pytest.fixture
def hubs(tmp_path):
    table = Recipe("hubs", sets=200, elements=18).table()
    return table, saved(table, tmp_path / "hubs.parquet")


@pytest.mark.parametrize("question", [{"p": 4}, {}, {"p": 4, "kind": "matching", "cover_members": [29]}])
def test_few_sets_are_held_and_every_scheduler_holds_the_same(tmp_path, question):
    table = Recipe("hubs", sets=400, elements=30).table()
    path = saved(table, tmp_path / "hubs.parquet")
    one, other = (solve(path, scheduler=scheduler, **question) for scheduler in ("sync", "threads"))
    assert one.sets == other.sets and one.stats["sets_after_kernel"] < 300
    frame = dd.from_pandas(table.to_pandas(), npartitions=3)
    assert one.weight == solve(table, **question).weight == solve(frame, **question).weight
    assert verify(path, one).faults == ()


def test_the_plain_way_is_taken_where_prices_fail(hubs):
    failing = tiny(always_price=True, first_fetch=2, largest_fetch=1)
    assert solve(hubs[1], 4, _settings=failing).weight == solve(hubs[0], 4).weight


def test_a_gap_spares_passes(hubs):
    exact, near = solve(hubs[1], 5), solve(hubs[1], 5, gap=0.3)
    assert near.status == Status.WITHIN_GAP and near.stats["passes"] < exact.stats["passes"]
    assert near.weight <= exact.weight <= near.bound <= 1.3 * near.weight


def test_late_lists_faults_and_infinities_are_read_as_in_the_whole(tmp_path):
    cells, weights = ["a", "b", "c"] * 20 + ["a;b", "b;c", "a;c"], [1.0] * 60 + [10, 10, 9]
    path = tmp_path / "late.parquet"
    assert solve(saved(pa.table({"members": cells, "weight": weights}), path), 2).weight == 11
    for weight, message in [(math.nan, "row 50: .*not a number"), (math.inf, "Row 50 has the weight inf")]:
        weights[50] = weights[55] = weight
        with pytest.raises(InputError, match=message):
            solve(saved(pa.table({"members": cells, "weight": weights}), path), 2)


def interrupt_at(words):
    def progress(line):
        if line.startswith(words):
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(("words", "bounded"), [("Priced 2 ", False), ("Pass 3,", True)])
def test_a_stop_between_passes_has_a_bound_only_after_a_whole_one(hubs, words, bounded):
    result, best = solve(hubs[1], 3, progress=interrupt_at(words)), solve(hubs[0], 3).weight
    assert result.status == Status.INTERRUPTED and len(result.sets) == 3 and result.weight <= best
    assert result.bound >= best if bounded else result.bound is None
