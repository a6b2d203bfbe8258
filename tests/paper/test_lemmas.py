"""The paper's invariants, for every cell and every Y of small inputs."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.options import REDUCERS
from packing_dist.core.problem import Problem
from packing_dist.paper import dm, wdm, wsp
from packing_dist.paper.dm_cells import BEFORE_ALL
from packing_dist.paper.merging import merged, share_of, shares
from packing_dist.paper.partials import START, Partials, union
from packing_dist.paper.table import by_pivot, last_uses, useful_pivots
from packing_dist.reducers.reducer import Reducer
from packing_dist.reducers.shape import as_matrix
from tests.paper.inputs import matchings, triples, tuples_of
from tests.support import family_of, instances, packings

NONE = -(2**62)


def mask(elements):
    return sum(1 << int(e) for e in elements if e >= 0)


def entries_of(cell):
    return [(mask(members), weight) for members, weight in zip(cell.members, cell.weights, strict=True)]


def within(elements, budget):
    sides = [[e for e in elements if e % len(budget) == c] for c in range(len(budget))]
    choices = [
        [y for k in range(r + 1) for y in combinations(side, k)]
        for side, r in zip(sides, budget, strict=True)
    ]
    return np.array([mask(sum(ys, ())) for ys in product(*choices)])


def best_avoiding(entries, ys):
    masks, weights = np.array([*entries, (0, NONE)]).T
    return np.where(ys[:, None] & masks, NONE, weights).max(axis=1).tolist()


def solutions(groups, i):
    """SOL: for each packing of i sets, its X without the pivots, its weight and its rows."""
    sets = [members.tolist() for group in groups for members in group.members]
    weights, rows = (
        np.concatenate([getattr(g, name) for g in groups]).ravel() for name in ("weights", "rows")
    )
    return {
        frozenset(rows[list(chosen)]): (
            mask(e for k in chosen for e in sets[k][1:]),
            weights[list(chosen)].sum(),
        )
        for chosen in packings(sets, i)
    }


def random_tuples(seed, count, weighted):
    random = np.random.default_rng(seed)
    return tuples_of(random.integers(0, 5, (count, 3)), random.integers(1, 9, count) if weighted else None)


@pytest.mark.parametrize("forget", [False, True])
@pytest.mark.parametrize("reducer", REDUCERS)
@pytest.mark.parametrize("module", [wdm, wsp])
def test_every_cell_and_every_addition_represents_its_solutions(module, reducer, forget, monkeypatch):
    """Without forgetting, these are the paper's lemmas. With it, they hold for the Y of later sets."""
    if not forget:
        monkeypatch.setattr(module, "last_uses", lambda groups: never_forgotten(last_uses(groups), groups))
    family, algorithm = (
        (random_tuples(1, 40, True), wdm.wdm_alg) if module is wdm else (triples(45, 11), wsp.wsp_alg)
    )
    table = algorithm(Problem(family, 3, exact=False), Reducer(reducer, Control()))
    rules, layers, dropped = table.rules, list(table.layers()), []
    for i, layer in enumerate(layers, 1):
        budget = (0, 3 - i, 3 - i) if module is wdm else (3 * (3 - i),)
        for u, cell in layer.items():
            later = np.flatnonzero(rules.last_use[:-1] > u).tolist()
            ys, sol, sets = within(later, budget), solutions(table.groups[: u + 1], i), table.groups[u]
            assert best_avoiding(entries_of(cell), ys) == best_avoiding(sol.values(), ys)
            for rows, (x, weight) in zip(cell.rows, entries_of(cell), strict=True):
                assert (sol[frozenset(rows)][0] & mask(later), sol[frozenset(rows)][1]) == (x, weight)
            source = layers[i - 2][u - 1] if i > 1 else START
            added = entries_of(rules.add(i, sets, source, 3, rules.reduce)) if len(source) else []
            with_one = [entry for rows, entry in sol.items() if rows & {*sets.rows.ravel()}]
            assert best_avoiding(added, ys) == best_avoiding(with_one, ys)
            dropped.append(len(sol) - len(cell))
    assert len(layers) == 3
    assert max(dropped) > 50


def never_forgotten(last_use, groups):
    return np.append(np.full(len(last_use) - 1, len(groups)), -1)


@pytest.mark.parametrize("reducer", REDUCERS)
@pytest.mark.parametrize(("seed", "shares"), [(0, 1), (1, 3)])
def test_every_cell_of_dm_alg_represents_its_solutions(reducer, seed, shares):
    family, reduce, lost = random_tuples(seed, 30, False), Reducer(reducer, Control()), 0
    asked = []

    def search(trials, by_t):
        asked[:] = trials, by_t
        return dm.first_success(trials, by_t)

    list(dm.dm_alg(family, 3, reduce, search))
    trials, by_t = asked
    assert [(trial.r, trial.t) for trial in trials] == list(product((2, 3), (1, 2, 3)))
    for trial in trials:
        tuples, r, p_t = by_t[trial.t - 1], trial.r, np.flatnonzero(trial.place >= 0)
        groups = by_pivot(replace(tuples, weights=np.zeros_like(tuples.weights)))
        others = [e for e in range(15) if e % 3 != trial.t - 1 and e not in p_t]
        layer = [BEFORE_ALL]
        for i in (1, 2, 3):
            layer = [trial.fill(i, tuples, layer, share, shares)[0] for share in range(shares)]
            whole = union(layer)
            for u in useful_pivots(len(groups), i, 3, True):
                sol, cells = solutions(groups[: u + 1], i), whole[whole.weights <= u]
                assert all(frozenset(rows) in sol for rows in cells.rows)
                passed = mask(e for e in p_t if trial.last_use[trial.place[e]] <= u)
                for subset in within(p_t.tolist(), (6 - r,)).tolist():
                    spare = r - (2 * i - subset.bit_count())
                    if spare >= 0 and (passed & ~subset).bit_count() <= r - 2:
                        ours, all_ = (
                            [(x, 0) for x, _ in es if x & mask(p_t) == subset]
                            for es in (entries_of(cells), sol.values())
                        )
                        ys = within(others, (spare,))
                        assert best_avoiding(ours, ys) == best_avoiding(all_, ys)
                        lost += len(all_) - len(ours)
    assert lost > 50


@settings(max_examples=60)
@given(instances(max_sets=40, max_q=4, max_elements=9) | matchings(), st.integers(0, 4), st.integers(2, 20))
def test_the_shares_of_a_merge_keep_what_one_merge_keeps(instance, r, count):
    family, reduce = family_of(*instance), Reducer("greedy", Control())
    budget = (r,) if not family.coordinates else (r % 3,) * family.coordinates
    sets = Partials(as_matrix(family.offsets, family.members), family.rows[:, None], family.weights)
    parts, live = [sets.slice_of(k, 3) for k in range(3)], np.arange(family.n + 1) % family.n > 0
    kept = [share_of(parts, live, budget, reduce, share) for share in shares(count, sum(budget), family.n)]
    assert {*union(kept).rows.ravel()} == {*merged(parts, live, budget, reduce).rows.ravel()}
    ys = within(np.flatnonzero(live).tolist(), budget) if family.coordinates < 4 else np.array([0])
    assert best_avoiding(entries_of(union(kept)), ys) == best_avoiding(entries_of(sets), ys)
