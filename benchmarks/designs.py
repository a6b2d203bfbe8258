"""Structured instances that `packing-dist generate` does not make. Most are tables with one set a row."""

import itertools
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from packing_dist.generate.recipe import Recipe


def table_of(sets: Sequence[Sequence[int]], weights: Sequence[int] | None = None) -> pa.Table:
    columns = {f"m{i + 1}": pa.array(c, pa.int64()) for i, c in enumerate(itertools.zip_longest(*sets))}
    return pa.table({**columns, "weight": [1] * len(sets) if weights is None else list(weights)})


def mixed(family: str, sets: int, elements: int, seed: int) -> pa.Table:
    """Sets of 2 to 5 members, a quarter each. The larger ones weigh more."""
    parts = [
        Recipe(family, sets=sets // 4, elements=elements, q=q, max_weight=q * 250_000, seed=seed).table()
        for q in (5, 4, 3, 2)
    ]
    return pa.concat_tables(parts, promote_options="default").combine_chunks()


def latin(order: int) -> pa.Table:
    """The cyclic Latin square. It has a transversal at odd order only."""
    cells = itertools.product(range(order), repeat=2)
    return table_of([(r, order + c, 2 * order + (r + c) % order) for r, c in cells])


def langford(n: int) -> pa.Table:
    """Two places k + 1 apart for each k. There is a pairing if n is 0 or 3 modulo 4."""
    return table_of([(k - 1, n + i, n + i + k + 1) for k in range(1, n + 1) for i in range(2 * n - k - 1)])


def steiner(order: int, seed: int) -> pa.Table:
    """Bose's triple system on `order` points (3 modulo 6), with its triples shuffled."""
    n = order // 3
    sets = [(x, n + x, 2 * n + x) for x in range(n)]
    for (x, y), level in itertools.product(itertools.combinations(range(n), 2), range(3)):
        sets.append((level * n + x, level * n + y, (level + 1) % 3 * n + (x + y) * (n + 1) // 2 % n))
    return table_of(np.random.default_rng(seed).permutation(sets).tolist())


def bridged_blocks(blocks: int, bridges: int, heaviest: int, seed: int) -> pa.Table:
    """Blocks of five elements with all ten triples, and bridges that share one element.

    Each block holds one triple, and only one bridge can be used. The LP sees 5/3 triples in a block.
    """
    rng = np.random.default_rng(seed)
    sets = [c for b in range(blocks) for c in itertools.combinations(range(5 * b, 5 * b + 5), 3)]
    for _ in range(bridges):
        ends = 5 * rng.choice(blocks, 2, replace=False) + rng.integers(5, size=2)
        sets.append((*ends.tolist(), 5 * blocks))
    return table_of(sets, rng.integers(1, heaviest, len(sets), endpoint=True).tolist())


def band(sets: int, width: int, heaviest: int, seed: int) -> pa.Table:
    """Triples that each lie within `width` neighbouring elements of a line, as slots of a timetable do."""
    rng = np.random.default_rng(seed)
    triples = [(rng.integers(sets // 3) + rng.choice(width, 3, replace=False)).tolist() for _ in range(sets)]
    return table_of(triples, rng.integers(1, heaviest, sets, endpoint=True).tolist())


def islands(count: int, sets: int, elements: int, seed: int) -> pa.Table:
    """Separate families of additive triples."""
    recipes = (Recipe("additive", sets=sets, elements=elements, seed=seed + k) for k in range(count))
    tables = [np.column_stack(recipe.table().columns) for recipe in recipes]
    rows = np.vstack([table + k * elements * np.array([1, 1, 1, 0]) for k, table in enumerate(tables)])
    return table_of(rows[:, :3].tolist(), rows[:, 3].tolist())


def auction(bids: int, goods: int, seed: int) -> pa.Table:
    """Bids on runs of nearby goods, worth the goods' values with a premium for size and some noise."""
    rng = np.random.default_rng(seed)
    values, sets, weights = rng.integers(10, 100, goods), [], []
    for _ in range(bids):
        size = min(int(rng.geometric(0.3)), 10)
        bundle = (rng.integers(goods) + rng.choice(25, size, replace=False)) % goods
        sets.append(bundle.tolist())
        weights.append(int(values[bundle].sum() * size**0.1 * rng.uniform(7, 13)))
    return table_of(sets, weights)


def kidney(pairs: int, density: float, seed: int) -> pa.Table:
    """The 2- and 3-cycles of a random pool in which a third of the patients are easy to match."""
    rng = np.random.default_rng(seed)
    ease = np.where(rng.random(pairs) < 1 / 3, 2.4, 0.3)
    gives = (rng.random((pairs, pairs)) < density * ease) & ~np.eye(pairs, dtype=bool)
    sets = [(a, b) for a, b in np.argwhere(np.triu(gives & gives.T)).tolist()]
    for a, b in np.argwhere(np.triu(gives)).tolist():
        sets += [(a, b, c) for c in np.flatnonzero(gives[b] & gives[:, a]).tolist() if c > a]
    return table_of(sets, [len(cycle) for cycle in sets])


def segment_trees(trees: int, leaves: int, seed: int) -> tuple[list[list[int]], list[int]]:
    """Sets and weights of separate binary trees. A node is the set of its leaves."""
    spans = [leaves >> level for level in range(leaves.bit_length())]
    sets = [
        list(range(start, start + span))
        for tree in range(trees)
        for span in spans
        for start in range(tree * leaves, (tree + 1) * leaves, span)
    ]
    sizes = np.array([len(members) for members in sets])
    return sets, np.random.default_rng(seed).integers(1, 1000 * sizes, endpoint=True).tolist()
