"""The compiled search, against the sets that NetworkX lists."""

import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.core.settings import ScanSettings, Settings
from packing_dist.formats import ReadOptions
from packing_dist.loading import Loaded
from packing_dist.loading.graph.source import GraphSets
from packing_dist.loading.source import PricingRequest
from packing_dist.parallel.runner import LocalRunner
from packing_dist.subgraphs import listing
from packing_dist.subgraphs.plans import patterns_of
from tests.subgraphs.inputs import cases, sets_by_networkx


def source_of(graph, flags, **sizes):
    control = Control(settings=Settings(scan=ScanSettings(**sizes)))
    return GraphSets(Loaded(graph, ReadOptions(**flags)).graph(False), Options(), LocalRunner(), control)


def weights_of(instance):
    sets = instance.chosen(instance.family.rows)
    weights = {(chosen.members, len(chosen.edges)): Fraction(str(chosen.weight)) for chosen in sets}
    assert len(weights) == len(sets), "a set came twice"
    return weights


@given(cases(most=8))
@settings(max_examples=120)
def test_each_set_is_listed_once_with_the_sum_of_its_edges(case):
    expected = sets_by_networkx(*case)
    source = source_of(*case, sink_cells=8)  # The search pauses after almost every set.
    found = weights_of(source.plain())
    assert source.count == len(expected)
    assert found.keys() == expected.keys()
    are_floats = source.graph.weights.plain.dtype.kind == "f"
    assert all(abs(found[key] - expected[key]) <= 1e-12 * are_floats for key in expected)


@given(cases(most=8), st.data())
@settings(max_examples=150)
def test_a_fetch_leaves_out_no_set_that_gains_more_than_it_says(case, data):
    """This holds the bounds on cliques, chains and cycles to brute force."""
    source, everything = source_of(*case), sets_by_networkx(*case)
    for _ in range(2):
        duals = data.draw(st.lists(st.integers(-2, 6), min_size=source.graph.n, max_size=source.graph.n))
        floor, most = (
            data.draw(st.sampled_from([-math.inf, -5, -0.5, 3.5])),
            data.draw(st.sampled_from([1, 4, 10**4])),
        )
        sign, before = data.draw(st.sampled_from([1, -1, 0])), len(source.held().family)
        if not source.patterns:
            return
        ceiling = source.fetch(range(source.parts), PricingRequest(np.array(duals, float), sign, floor, most))
        held = weights_of(source.held())
        left = [key for key in everything if key not in held]
        assert len(held) <= before + most and held.keys() <= everything.keys()
        assert all(sign * everything[key] - sum(duals[v] for v in key[0]) <= ceiling for key in left)
        assert ceiling == floor or len(held) == before + most


@pytest.mark.parametrize(
    ("graph", "flags", "count"),
    [
        (nx.complete_graph(200), {"cliques": 3}, math.comb(200, 3)),
        (nx.complete_graph(200), {"cliques": 10}, math.comb(200, 10)),
        (nx.complete_graph(60, nx.DiGraph), {"cycles": 7}, sum(math.perm(60, k) // k for k in range(2, 8))),
    ],
)
def test_the_estimate_is_near_the_count(graph, flags, count):
    (pattern,) = patterns_of(Loaded(graph, ReadOptions(**flags)).graph(False))
    sets, _ = listing.estimate(pattern.unpriced(), pattern.roots, Control())
    assert sets == pytest.approx(count, rel=0.3)


def test_branches_that_cannot_be_completed_are_not_begun():
    """Each graph has over 10^11 smaller cliques or paths."""
    assert source_of(nx.complete_graph(40), {"cliques": 39}).count == 40
    acyclic = nx.DiGraph((u, v) for u in range(40) for v in range(u + 1, 40))
    assert source_of(acyclic, {"cycles": 30}).count == 0


def test_a_long_ring_is_one_cycle():
    (ring,) = weights_of(source_of(nx.cycle_graph(3000, nx.DiGraph), {"cycles": 10**9}).plain())
    assert ring == (tuple(range(3000)), 3000)
