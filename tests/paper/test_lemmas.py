"""The paper's invariants, for every cell and every Y of small inputs."""

from itertools import combinations, product

import numpy as np
import pytest

from packing_dist.core.control import Control
from packing_dist.core.options import REDUCERS
from packing_dist.core.problem import Problem
from packing_dist.paper import dm, wdm, wsp
from packing_dist.paper.partials import as_tuples
from packing_dist.paper.table import by_pivot, fill_layer, last_uses
from packing_dist.reducers.reducer import Reducer
from tests.paper.inputs import triples, tuples_of
from tests.support import packings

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
    seen, checked = [], []

    def record(groups):
        seen.extend(groups)
        return last_uses(groups) if forget else np.full_like(last_uses(groups), len(groups))

    def fill(rules, i, steps, held):
        layer = fill_layer(rules, i, steps, held)
        budget = (0, 3 - i, 3 - i) if module is wdm else (3 * (3 - i),)
        for step in steps:
            later = np.flatnonzero(rules.last_use[:-1] > step.u).tolist()
            ys, cell, sol = within(later, budget), layer[step.u], solutions(seen[: step.u + 1], i)
            assert best_avoiding(entries_of(cell), ys) == best_avoiding(sol.values(), ys)
            for rows, (x, weight) in zip(cell.rows, entries_of(cell), strict=True):
                assert (sol[frozenset(rows)][0] & mask(later), sol[frozenset(rows)][1]) == (x, weight)
            for sets in step.batches:
                added = entries_of(rules.add(i, sets, step.source, 3, rules.reduce))
                with_one = [entry for rows, entry in sol.items() if rows & {*sets.rows.ravel()}]
                assert best_avoiding(added, ys) == best_avoiding(with_one, ys)
            checked.append(len(sol) - len(cell))
        return layer

    monkeypatch.setattr(module, "last_uses", record)
    family, algorithm = (
        (random_tuples(1, 40, True), wdm.wdm_alg) if module is wdm else (triples(45, 11), wsp.wsp_alg)
    )
    assert len(list(algorithm(Problem(family, 3, exact=False), Reducer(reducer, Control()), fill))) == 3
    assert max(checked) > 50


@pytest.mark.parametrize("reducer", REDUCERS)
@pytest.mark.parametrize("seed", range(2))
def test_every_cell_of_dm_alg_represents_its_solutions(reducer, seed):
    family, reduce, lost = random_tuples(seed, 30, False), Reducer(reducer, Control()), 0
    tuples = as_tuples(family)
    known = tuples.members[list(next(packings(tuples.members.tolist(), 2)))]
    for t, r in product(range(3), (2, 3)):
        groups = by_pivot(dm.replace(tuples, members=np.roll(tuples.members, -t, axis=1)))
        trial = dm._trial(known, t, r, groups, reduce)
        p_t = np.flatnonzero(trial.place >= 0)
        others = [e for e in range(15) if e % 3 != t and e not in p_t]
        layer = dict.fromkeys(range(-1, len(groups)), dm.START)
        for i in (1, 2, 3):
            layer = trial.fill(i, groups, layer)
            for u, cells in layer.items():
                sol = solutions(groups[: u + 1], i)
                assert all(frozenset(rows) in sol for rows in cells.rows)
                passed = mask(e for e in p_t if trial.last_use[trial.place[e]] <= u)
                for subset in within(p_t.tolist(), (6 - r,)).tolist():
                    spare = r - (2 * i - subset.bit_count())
                    if spare >= 0 and (passed & ~subset).bit_count() <= r - 2:
                        ours, all_ = (
                            [e for e in es if e[0] & mask(p_t) == subset]
                            for es in (entries_of(cells), sol.values())
                        )
                        ys = within(others, (spare,))
                        assert best_avoiding(ours, ys) == best_avoiding(all_, ys)
                        lost += len(all_) - len(ours)
    assert lost > 50
