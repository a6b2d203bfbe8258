import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.parallel.graphs import sieve as tasks
from packing_dist.parallel.runner import LocalRunner
from packing_dist.reducers.sieve import sieve
from tests.support import family_of, instances, packings, sets_of, tuned


def best_weights(family, p, top):
    totals = (int(family.weights[list(chosen)].sum()) for chosen in packings(sets_of(family), p))
    return sorted(totals, reverse=True)[:top]


@settings(max_examples=300)
@given(instances(max_sets=40, max_elements=25), st.integers(1, 3), st.integers(1, 3))
def test_the_best_packings_survive(instance, p, top):
    family = family_of(*instance)
    kept = sieve(family, p, Control(), top=top)
    for count in range(1, p + 1):
        assert best_weights(kept, count, top) == best_weights(family, count, top)


@pytest.mark.parametrize("coordinates", [0, 3])
@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), p=st.integers(2, 3), top=st.integers(1, 2))
def test_hubs_and_tuples_in_many_blocks(coordinates, seed, p, top):
    random = np.random.default_rng(seed)
    cells = np.minimum(random.zipf(1.5, (60, 3)), 9)
    family = family_of(
        (cells * 3 + np.arange(3)).tolist(), random.integers(0, 4, 60) - cells.min(1), coordinates
    )
    kept = sieve(family, p, Control(settings=tuned(sieve_first_block=2)), top=top)
    assert best_weights(kept, p, top) == best_weights(family, p, top)
    assert kept.rows.tolist() == sieve(family, p, Control(), top=top).rows.tolist()


def test_repeated_sets_are_one_petal():
    family = family_of([[0, 1]] * 9 + [[0, 2], [1, 3]], [5] * 9 + [1, 1])
    assert sieve(family, 2, Control()).rows.tolist() == [0, 9, 10]


def test_a_hub_keeps_r_plus_one_petals():
    family = family_of([[0, 2 * i + 1, 2 * i + 2] for i in range(50)], range(50))
    assert sieve(family, 3, Control()).rows.tolist() == list(range(43, 50))


def test_the_tree_keeps_the_optimum_and_the_same_sets_on_every_runner():
    control = Control(settings=tuned(sieve_chunk_sets=20))
    random = np.random.default_rng(1)
    sets = [random.choice(30, random.integers(2, 4), replace=False).tolist() for _ in range(400)]
    family = family_of(sets, random.integers(0, 50, 400))
    sync, one, two = (tasks.sieve_tree(family, 2, LocalRunner(n), control) for n in (0, 1, 2))
    assert sync.rows.tolist() == one.rows.tolist() == two.rows.tolist()
    assert len(sync) < 100
    assert best_weights(sync, 2, 1) == best_weights(family, 2, 1)
