"""`packing_dist.solve` against brute force and against a plain HiGHS model."""

import csv
import json
import shlex
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import packing_dist
from benchmarks import designs, peers
from packing_dist import InputError, solve
from packing_dist.cli import app
from packing_dist.core.settings import Settings
from packing_dist.core.settings.paper import PaperSettings
from packing_dist.core.settings.search import SearchSettings
from packing_dist.generate.recipe import Recipe
from tests.support import DATA, brute_force, instances, needs_data, packings

counts = st.none() | st.integers(0, 5)


def rows_of(answer):
    return tuple(chosen.row for chosen in answer.sets)


@pytest.fixture(params=["with the small search", "without it"])
def solve_any_way(request):
    search = SearchSettings(tiny_sets=0) if request.param == "without it" else SearchSettings()
    return partial(solve, _settings=Settings(search=search))


@settings(max_examples=300)
@given(instances(), counts, st.booleans(), st.booleans())
def test_matches_brute_force(solve_any_way, instance, p, at_most, minimize):
    sets, weights = instance
    result = solve_any_way(sets, p, weights=weights, at_most=at_most, minimize=minimize)
    assert result.weight == result.bound == brute_force(sets, weights, p, at_most, minimize)
    if result.weight is None:
        assert result.status == "infeasible" and result.message
    else:
        assert result.status == "optimal" and rows_of(result) in packings(sets, p, at_most)


@settings(max_examples=100)
@given(instances(max_sets=9), counts, st.booleans(), st.booleans(), st.integers(1, 12), st.data())
def test_top_require_and_forbid_match_brute_force(solve_any_way, instance, p, at_most, minimize, top, data):
    sets, weights = instance
    named = data.draw(st.lists(st.integers(0, len(sets) - 1), max_size=3, unique=True))
    cut = data.draw(st.integers(0, 2))
    require, forbid = set(named[:cut]), set(named[cut:])
    allowed = {
        chosen: sum(weights[i] for i in chosen)
        for chosen in packings(sets, p, at_most)
        if require <= set(chosen) and forbid.isdisjoint(chosen)
    }
    options = {"at_most": at_most, "minimize": minimize, "top": top, "require": require, "forbid": forbid}
    result = solve_any_way(sets, p, weights=weights, **options)
    assert result.status == ("optimal" if allowed else "infeasible")
    assert [s.weight for s in result.solutions] == sorted(allowed.values(), reverse=not minimize)[:top]
    assert all(allowed[rows_of(s)] == s.weight for s in result.solutions)
    assert len(set(map(rows_of, result.solutions))) == len(result.solutions)


@pytest.mark.parametrize("method", ["auto", "wsp"])
def test_top_keeps_enough_of_a_sunflower(method):
    result = solve([(0, i) for i in range(1, 60)], 1, weights=range(59), top=40, method=method)
    assert [s.weight for s in result.solutions] == list(range(58, 18, -1))


def mid_size(seed):
    """q from 1 to 6, mixed sizes, repeated sets, ties, negative weights, and p up to and past what fits."""
    rng = np.random.default_rng(seed)
    q = seed % 6 + 1
    n, m = int(rng.integers(3 * q + 2, 5 * q + 10)), int(rng.integers(40, 120))
    sets = [rng.choice(n, q if seed % 5 else rng.integers(1, q + 1), False).tolist() for _ in range(m)]
    sets += sets[:10]
    low, high = [(1, 1), (0, 3), (-50, 50), (900, 1000), (1, 10**6)][rng.integers(5)]
    p = [None, n // q, n // q - 1, n // q + 1, 3][rng.integers(5)]
    return sets, rng.integers(low, high + 1, len(sets)), p


def by_highs(sets, weights, p):
    offsets = np.cumsum([0, *map(len, sets)])
    return peers.highs(peers.Sets(offsets, np.concatenate(sets), np.array(weights), p), np.inf)


@pytest.mark.parametrize("seed", range(60))
def test_matches_a_plain_highs_model(seed):
    sets, weights, p = mid_size(seed)
    assert solve(sets, p, weights=weights).weight == by_highs(sets, weights, p)


@pytest.mark.parametrize(("edges", "p"), [(1500, None), (1500, 380)])
def test_large_p_goes_to_highs(edges, p):
    table = Recipe("uniform", sets=edges, elements=900, q=2, max_weight=1000).table()
    sets, weights = np.transpose([table["m1"], table["m2"]]), table["weight"]
    assert solve(table, p).weight == by_highs(sets, weights, p)


def test_reaches_p_where_greedy_cannot():
    # Each heavy set spoils two light ones, and all the light ones are needed.
    light = [(3 * i, 3 * i + 1, 3 * i + 2) for i in range(30)]
    heavy = [(a, b, 90 + k) for k in range(3) for a in range(90) for b in range(a + 3, 90, 11)]
    result = solve(light + heavy, 30, weights=[1] * 30 + [1000] * len(heavy))
    assert result.weight == by_highs(light + heavy, [1] * 30 + [1000] * len(heavy), 30)
    assert solve(light + [(a, b, 0) for a, b, _ in heavy if a], 30).weight == 30


def test_a_weak_lp_goes_to_the_tables():
    no_cuts = Settings(search=SearchSettings(cut_rounds=0, sparse_cut_rounds=0, steps_left_out=("Restart",)))
    result = solve(designs.bridged_blocks(12, 6, 1, 0), 14, _settings=no_cuts)
    assert (result.status, result.stats["proved_by"]) == ("infeasible", "tables")


@pytest.mark.parametrize("seed", range(2))
def test_same_sets_on_every_local_scheduler(seed):
    search = SearchSettings(tree_serial_work=1_000_000, tree_work_per_task=1_000_000)
    early = Settings(search=search, paper=PaperSettings(sieve_chunk_sets=500))
    table = Recipe("assignment", elements=16, max_weight=30, seed=seed).table()
    results = [
        solve(table, 16, scheduler=s, workers=w, _settings=early)
        for s, w in (("sync", 1), ("threads", 1), ("threads", 2))
    ]
    assert len({(rows_of(result), result.stats["nodes"]) for result in results}) == 1


def test_a_matching_keeps_its_columns_apart():
    pairs = np.array([[1, 2], [2, 1]])
    assert solve(pairs, 2, kind="matching").status == "optimal"
    assert solve(pairs, 2).status == "infeasible"


@settings(max_examples=100)
@given(instances(), counts, st.integers(0, 99), st.sampled_from([0, 1e-11, 1]))
def test_floats_stay_within_the_documented_error(solve_any_way, instance, p, seed, noise):
    sets, rng = instance[0], np.random.default_rng(seed)
    values = rng.random(20)
    weights = [values[one].sum() + noise * rng.random() for one in sets]
    result, best = (
        solve_any_way(sets, p, weights=weights),
        brute_force(sets, [Fraction(w) for w in weights], p),
    )
    assert (result.weight is None) == (best is None)
    if best is not None:
        error = 2 * (p or len(sets)) * sum(weights) / 2**49
        assert best - sum(Fraction(weights[row]) for row in rows_of(result)) <= error


@pytest.mark.parametrize("scale", [1.0, 10**14])
def test_a_sum_of_member_values_is_proved_although_countless_packings_tie(scale):
    rng = np.random.default_rng(0)
    sets, values = rng.random((20_000, 60)).argsort()[:, :3], (rng.random(60) * scale).astype(type(scale))
    result = solve(sets, 10, weights=values[sets].sum(axis=1), time_limit=60)
    assert result.status == "optimal"
    assert {member for chosen in result.sets for member in chosen.members} == set(values.argsort()[30:])


def test_decimal_weights_tie_exactly():
    result = solve([("a",), ("b",), ("a", "b")], weights=[0.1, 0.2, 0.3], top=2)
    assert [s.weight for s in result.solutions] == [0.3, 0.3]


@pytest.mark.parametrize(
    ("sets", "options", "reason"),
    [
        (["ab", "cd"], {"p": 3}, "only 2 sets"),
        (["ab", "bc", "cd", "ad"], {"p": 3}, "at least 6 distinct elements, and there are only 4"),
        (["ab", "ac", "ad", "ae"], {"p": 2}, "one of these 1 elements: 'a'"),
        (["ab", "bc", "ac", "de", "ef", "df"], {"p": 3}, "found 2 disjoint sets"),
        (["ab", "bc", "de"], {"p": 2, "require": [0, 1]}, "rows 0 and 1 share a member"),
        (["ab", "cd"], {"p": 1, "require": [0, 1]}, "2 rows are required, but p is 1"),
    ],
)
def test_infeasible_says_why(sets, options, reason):
    result = solve(list(map(tuple, sets)), **options)
    assert (result.status, result.weight, result.bound) == ("infeasible", None, None)
    assert reason in result.message


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p": -1}, "p must be a whole number"),
        ({"p": 1.5}, "p must be a whole number"),
        ({"require": [2]}, "no row 2"),
        ({"forbid": [10**30]}, "no row"),
        ({"require": [0], "forbid": [0]}, "both required and forbidden"),
        ({"method": "fast"}, "Unknown method"),
        ({"time_limit": 0}, "time limit"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        solve([(1, 2), (3, 4)], **options)


def test_a_misspelt_option_gets_a_suggestion():
    with pytest.raises(TypeError, match="Did you mean 'minimize'"):
        solve([(1, 2)], minimise=True)


def test_every_public_name_loads():
    assert all(callable(getattr(packing_dist, name)) for name in packing_dist.__all__)


def expected_rows():
    if not DATA.is_dir():
        return []
    with open(DATA / "expected.csv", newline="") as file:
        return [pytest.param(row, id=f"{row['file']} {row['options']}") for row in csv.DictReader(file)]


@needs_data
@pytest.mark.parametrize("row", expected_rows())
def test_public_data(row):
    done = CliRunner().invoke(app, ["solve", str(DATA / row["file"]), *shlex.split(row["options"]), "--json"])
    result = json.loads(done.stdout)
    assert (result["status"], result["weight"]) == (row["status"], json.loads(row["weight"] or "null"))
