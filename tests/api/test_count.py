"""`count` and `packings`, against brute force and against counts that are known."""

import doctest
import json
import math
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations, islice

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist import InputError, Status, count, packings
from packing_dist.api import count as module
from packing_dist.api.count import count_instance
from packing_dist.core.control import Control
from packing_dist.core.options import CountOptions, Options
from packing_dist.core.settings import DEFAULT, Settings
from packing_dist.core.settings.scan import ScanSettings
from packing_dist.loading import Loaded
from packing_dist.parallel.runner import LocalRunner
from packing_dist.search.covers.tree import Walk
from tests import support
from tests.support import ROOT, instances, tuned

#: Even a tiny count is cut into jobs, over several rounds.
DEALT_OUT = tuned(count_serial_work=0, count_part_work=1, count_least_work=1500, count_fewest_paths=4)
PRESOLVED = tuned(count_presolved_sets=0)
SQUARE = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]


def queens(n):
    sets = [(f"r{r}", f"c{c}", f"u{r + c}", f"d{r - c}") for r in range(n) for c in range(n)]
    return {"data": sets, "cover_members": [f"{line}{i}" for line in "rc" for i in range(n)]}


@st.composite
def questions(draw):
    """Sets that often fall into parts, some of them alike, and a question with any of the features."""
    sets, weights = draw(instances(max_sets=7, max_q=3, max_elements=7))
    other = sets[:4] if draw(st.booleans()) else draw(instances(max_sets=3, max_q=2, max_elements=3))[0][:4]
    for copy in range(1, draw(st.integers(1, 3))):
        sets = sets + [[e + 10 * copy for e in one] for one in other]
    members = sorted({e for one in sets for e in one})
    rows = draw(st.lists(st.integers(0, len(sets) - 1), max_size=2, unique=True))
    cut = draw(st.integers(0, len(rows)))
    features = {
        "p": draw(st.integers(0, 5)),
        "at_most": True,
        "most_sets": True,
        "minimize": True,
        "require": rows[:cut],
        "forbid": rows[cut:],
        "cover": "all",
        "cover_members": draw(st.lists(st.sampled_from(members), max_size=3, unique=True)),
    }
    asked = {name: features[name] for name in draw(st.sets(st.sampled_from(sorted(features)), max_size=4))}
    return sets, (weights * len(sets))[: len(sets)], asked


def by_brute_force(sets, p=None, at_most=False, most_sets=False, require=(), forbid=(), **rest):
    cover = {e for one in sets for e in one} if "cover" in rest else set(rest.get("cover_members", ()))
    found = [
        each
        for each in support.packings(sets, p, at_most or most_sets)
        if cover <= {e for i in each for e in sets[i]} and {*require} <= {*each} and not {*forbid} & {*each}
    ]
    most = max(map(len, found), default=0)
    return sorted(each for each in found if not most_sets or len(each) == most)


@settings(max_examples=200)
@given(questions(), st.sampled_from([DEFAULT, DEALT_OUT, PRESOLVED]))
def test_counts_and_lists_agree_with_brute_force(question, tuning):
    sets, weights, asked = question
    expected, how = by_brute_force(sets, **asked), {"_settings": tuning}
    found = count(sets, weights=weights, scheduler="sync", **asked, **how)
    assert (found.count, found.status) == (len(expected), "optimal" if expected else "infeasible")
    listed = list(packings(sets, weights=weights, **asked, **how))
    assert sorted(tuple(chosen.row for chosen in each.sets) for each in listed) == expected
    assert all(each.weight == sum(weights[chosen.row] for chosen in each.sets) for each in listed)


def test_the_examples_in_the_page_and_the_docstrings():
    page = doctest.testfile(str(ROOT / "docs" / "counting.md"), module_relative=False)
    for outcome in page, doctest.testmod(module):
        assert outcome.attempted and not outcome.failed


def test_most_sets_under_a_p_need_not_be_the_most_in_each_part():
    part = [[0, 1, 2], [0], [1], [2]]
    assert count(part + [[e + 3 for e in one] for one in part], 5, cover="all", most_sets=True).count == 2


@pytest.mark.parametrize("scheduler", ["sync", "threads", "cluster"])
def test_every_scheduler_gives_the_count(scheduler, request):
    where = request.getfixturevalue("cluster").address if scheduler == "cluster" else scheduler
    assert count(**queens(9), scheduler=where, _settings=tuned(count_serial_work=0)).count == 352


def test_parts_multiply_beyond_any_machine_number():
    pairs = [(i // 2,) for i in range(20_000)]
    assert count(pairs[:2000], 400).count == math.comb(1000, 400) * 2**400
    assert count(pairs[:400], most_sets=True).count == 2**200
    found = count(pairs)
    assert json.loads(found._to_json(), parse_int=Decimal)["count"] == found.count == 3**10_000
    assert len(repr(found)) > 4500 < len(str(found))


def test_parts_that_forced_sets_leave_multiply_too():
    sets = [(i // 2,) for i in range(200)] + [("hub", "end")] + [("hub", i) for i in range(100)]
    assert count(sets, cover="all").count == 2**100


def test_no_sieve_touches_a_large_table_or_a_graph(tmp_path):
    pq.write_table(
        pa.table({"a": [0] * 3000, "b": range(1, 3001), "weight": range(-1500, 1500)}), tmp_path / "a.pq"
    )
    scanned = Settings(scan=ScanSettings(small_rows=0, piece_rows=500, few_sets=1))
    assert count(tmp_path / "a.pq", 1, format="parquet", _settings=scanned).count == 3000
    edges = list(combinations(range(9), 2))
    assert count(edges, 1, cliques=3, _settings=scanned).count == 84
    assert count(edges, cliques=3, cover="all").count == 280
    assert len({each.sets for each in packings(edges, cliques=3, cover="all")}) == 280


def test_matrices_kinds_and_loaded_inputs():
    costs = np.where(np.eye(6), np.inf, 1.0)
    assert count(costs, layout="matrix", cover="all", minimize=True).count == 265  # The derangements.
    loaded = Loaded([(1, 2), (2, 1)])
    assert [count(loaded, 2, kind=kind).count for kind in ("packing", "matching")] == [0, 1]
    assert count(loaded, 10**20).status == Status.INFEASIBLE
    assert count(loaded, 10**20, at_most=True).count == 3


@pytest.mark.parametrize("option", [{"top": 2}, {"gap": 0.1}, {"method": "wsp"}, {"no_kernel": True}])
def test_what_means_nothing_is_refused_by_name(option):
    for function in count, packings:
        with pytest.raises(InputError, match=f"does not take {next(iter(option))}="):
            function(SQUARE, **option)


def test_a_kernel_and_an_unknown_feature_are_refused():
    with pytest.raises(InputError, match="Count the original"):
        count(ROOT / "tests" / "stored" / "kernel-1.json")

    @dataclass(frozen=True, kw_only=True)
    class WithQuota(CountOptions):
        quota: int = 1

    instance = Loaded(SQUARE).instance(Options())
    assert count_instance(instance, WithQuota(count=True), LocalRunner(), Control()).count == 7
    with pytest.raises(InputError, match="--quota"):
        count_instance(instance, WithQuota(count=True, quota=2), LocalRunner(), Control())


def test_a_listing_is_lazy_and_checked(monkeypatch):
    assert len(list(islice(packings(**queens(20)), 3))) == 3
    monkeypatch.setattr(Walk, "packings", lambda walk: (np.array([0, 1]), np.array([0, 2])))
    with pytest.raises(RuntimeError, match="are no packing"):
        next(packings(SQUARE))


def test_a_listing_ends_at_once_if_a_part_has_no_packing():
    choices = [(i // 2,) for i in range(200)]
    assert not list(packings(choices + list(combinations(range(200, 205), 2)), cover="all"))


def test_an_interrupted_count_is_the_count_so_far():
    def stop_once_some_are_counted(line):
        if line.startswith("Counted") and line != "Counted 0 packings":
            raise KeyboardInterrupt

    found = count(**queens(13), progress=stop_once_some_are_counted)
    assert found.status == Status.INTERRUPTED and 0 < found.count < 73_712
    assert count(**queens(30), time_limit=0.05).status == Status.TIME_LIMIT
