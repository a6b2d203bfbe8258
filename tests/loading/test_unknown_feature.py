"""Each way of holding only some sets acts on the questions that it knows, and stands aside for any other."""

from dataclasses import dataclass

import networkx as nx
import pytest

from packing_dist import formats
from packing_dist.api import reading as entry
from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.generate import Recipe
from packing_dist.loading import Loading
from packing_dist.loading.priced import PricedTable
from packing_dist.parallel.runner import LocalRunner
from packing_dist.pricing import passes, stopped
from packing_dist.pricing.graph import answer
from packing_dist.result import Status
from packing_dist.solving.pipeline import blank_result, solve_instance
from tests.loading.inputs import saved, tiny

TABLE = Recipe("hubs", sets=300, elements=30).table()
POOL = nx.complete_graph(12, nx.DiGraph)
CYCLES = 66 + 440


@dataclass(frozen=True, kw_only=True)
class WithQuota(Options):
    quota: int | None = None


def load(data, options, reading=None, **sizes):
    settings = tiny(**sizes)
    loading = Loading(data, formats.ReadOptions(**reading or {}, settings=settings), options)
    return loading.run(LocalRunner(), Control(settings=settings), priced=True)


@pytest.fixture
def path(tmp_path):
    return saved(TABLE, tmp_path / "hubs.parquet")


@pytest.fixture
def solved(monkeypatch):
    """How many sets each solve was given. The solver itself would refuse the feature."""
    counts = []

    def spy(instance, options, *rest):
        counts.append(len(instance.family))
        if options.quota is None:
            return solve_instance(instance, options, *rest)
        result = blank_result(options, Status.INFEASIBLE, None)
        result.stats["seconds"] = {}
        return result

    for module in (entry, answer, passes, stopped):
        monkeypatch.setattr(module, "solve_instance", spy)
    return counts


def test_the_sieve_of_a_table(path):
    assert len(load(path, WithQuota(p=1)).family) == 1
    assert len(load(path, WithQuota(p=1, quota=1)).family) == len(TABLE)


def test_the_choice_to_price_a_table(path):
    assert isinstance(load(path, WithQuota(), head_rows=200), PricedTable)
    assert len(load(path, WithQuota(quota=1), head_rows=200).family) == len(TABLE)


def test_the_passes(path, solved):
    for quota in None, 1:
        source = load(path, WithQuota(), always_price=True, first_fetch=2)
        result = passes.solve_scanned(source, WithQuota(quota=quota), LocalRunner(), Control())
        assert ("passes" in result.stats) == (solved[-1] < len(TABLE)) == (quota is None)


@pytest.mark.parametrize("sets_per_vertex", [0, 10**6], ids=["priced", "sieved"])
def test_the_duals_and_the_sieve_of_a_graph(sets_per_vertex, solved):
    for quota in None, 1:
        options, sizes = WithQuota(p=1, top=2, quota=quota), {"few_sets": 0, "first_fetch": 2}
        sets = load(POOL, options, {"cycles": 3}, sets_per_vertex=sets_per_vertex, **sizes)
        assert sets.suits_pricing == (quota is None and not sets_per_vertex)
        entry.read_and_solve(POOL, formats.ReadOptions(cycles=3), options, LocalRunner(), sets.control, None)
        assert (solved[-1] == CYCLES) == (quota is not None)


def test_the_engines_that_list_no_sets(solved):
    for quota in None, 1:
        result = answer.solve_graph(load(POOL, WithQuota(quota=quota), {"cycles": 3}))
        assert (result.weight, solved) == ((12, []) if quota is None else (None, [CYCLES]))


def test_the_packing_after_a_stop(solved):
    instance = formats.read(TABLE)
    assert stopped.best_at_hand(instance, WithQuota(p=1), complete=False).weight > 0
    assert stopped.best_at_hand(instance, WithQuota(p=1, quota=1), complete=False) is None
    assert solved == [len(TABLE)]
