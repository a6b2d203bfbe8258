"""The families. Each maps some row numbers and a random generator to members (a column a row) and weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from packing_dist.core.arrays import F64, I64


@dataclass(frozen=True)
class Shape:
    """What a family needs to know. `p` is the number of planted sets."""

    sets: int
    elements: int
    q: int
    p: int
    max_weight: int
    seed: int


def uniform(shape: Shape, rows: I64, rng: Generator) -> tuple[I64, I64]:
    """Members and weights are uniform and independent."""
    members = _distinct(lambda count: rng.integers(shape.elements, size=count), shape.q, len(rows))
    return members, rng.integers(1, shape.max_weight, len(rows), endpoint=True)


def hubs(shape: Shape, rows: I64, rng: Generator) -> tuple[I64, I64]:
    """Element k is drawn about 1/k as often as the first and is worth 1/sqrt(k), so heavy sets share hubs."""

    def zipf(count: int) -> I64:
        ranks = np.exp(rng.random(count) * np.log1p(shape.elements)).astype(np.int64)
        return np.minimum(ranks, shape.elements) - 1

    members = _distinct(zipf, shape.q, len(rows))
    return members, _with_noise(1 / np.sqrt(members + 1), 0.1, shape, rng)


def additive(shape: Shape, rows: I64, rng: Generator) -> tuple[I64, I64]:
    """A set weighs the sum of its members' values, plus a little noise."""
    members, _ = uniform(shape, rows, rng)
    return members, _with_noise(_values(members, shape.seed), 0.03, shape, rng)


def assignment(shape: Shape, rows: I64, rng: Generator) -> tuple[I64, I64]:
    """Every tuple over q coordinates. No two coordinates share a label, so both kinds ask the same."""
    n = shape.elements
    members = np.stack([rows // n ** (shape.q - 1 - i) % n + i * n for i in range(shape.q)])
    return members, rng.integers(0, shape.max_weight, len(rows), endpoint=True)


def planted(shape: Shape, rows: I64, rng: Generator) -> tuple[I64, I64]:
    """p hidden sets are the only best packing of p sets, though they are not the heaviest sets.

    Their elements have prices and the others have none. A hidden set weighs its elements' prices plus a
    bonus, and any other set less than that. So p disjoint sets weigh at most all prices plus p bonuses.
    """
    hidden_rows, hidden = hidden_sets(shape)

    def half_priced(count: int) -> I64:
        anywhere = rng.integers(shape.elements, size=count)
        return np.where(rng.random(count) < 0.5, rng.choice(hidden.ravel(), count), anywhere)

    members = _distinct(half_priced, shape.q, len(rows))
    losses = rng.integers(1, _bonus(shape), len(rows), endpoint=True)
    here = (hidden_rows >= rows[0]) & (hidden_rows <= rows[-1])
    members[:, hidden_rows[here] - rows[0]] = hidden[:, here]
    losses[hidden_rows[here] - rows[0]] = 0
    return members, _full_weights(members, hidden, shape) - losses


def blocks(shape: Shape, rows: I64, rng: Generator) -> tuple[I64, I64]:
    """Each set lies in one block of 3q - 1 elements: room for two, where the relaxation sees nearly 3."""
    size = min(3 * shape.q - 1, shape.elements)
    members = _distinct(lambda count: rng.integers(size, size=count), shape.q, len(rows))
    members += rows % (shape.elements // size) * size
    return members, rng.integers((shape.max_weight + 1) // 2, shape.max_weight, len(rows), endpoint=True)


FAMILIES = {family.__name__: family for family in (uniform, hubs, additive, assignment, planted, blocks)}


def hidden_sets(shape: Shape) -> tuple[I64, I64]:
    """The rows and the members of the planted packing."""
    rng = np.random.default_rng([shape.seed, 1])
    rows = np.sort(rng.choice(shape.sets, shape.p, replace=False))
    return rows, rng.choice(shape.elements, (shape.q, shape.p), replace=False)


def planted_weight(shape: Shape) -> int:
    _, hidden = hidden_sets(shape)
    return sum(_full_weights(hidden, hidden, shape).tolist())


def _bonus(shape: Shape) -> int:
    return max(1, shape.max_weight // 4)


def _full_weights(members: I64, hidden: I64, shape: Shape) -> I64:
    prices = _values(members, shape.seed) * ((shape.max_weight - _bonus(shape)) // shape.q)
    return (prices.astype(np.int64) * np.isin(members, hidden)).sum(axis=0) + _bonus(shape)


def _distinct(draw: Callable[[int], I64], q: int, count: int) -> I64:
    """`count` sets of q members, drawing again wherever a set would repeat one."""
    members = np.empty((q, count), np.int64)
    for i in range(q):
        members[i] = draw(count)
        again = np.flatnonzero((members[:i] == members[i]).any(axis=0))
        while len(again):
            members[i, again] = draw(len(again))
            again = again[(members[:i, again] == members[i, again]).any(axis=0)]
    return members


def _values(members: I64, seed: int) -> F64:
    """A fixed number from 0 to 1 for each element: a hash, since a table would grow with the universe."""
    keys = np.random.default_rng([seed, 2]).integers(2**64, size=4, dtype=np.uint64) | np.uint64(1)
    mixed = members.astype(np.uint64) + keys[0]
    for key in keys[1:]:
        mixed = (mixed ^ mixed >> np.uint64(31)) * key
    return (mixed >> np.uint64(11)) / 2.0**53


def _with_noise(values: F64, share: float, shape: Shape, rng: Generator) -> I64:
    """Weights from members' values between 0 and 1, with this share of the range left to chance."""
    fractions = (1 - share) * values.mean(axis=0) + share * rng.random(values.shape[1])
    return 1 + (fractions * shape.max_weight).astype(np.int64)
