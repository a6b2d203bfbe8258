"""From a shape and a seed to an instance: its sets, its weights and the question that is asked of them."""

import random
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

Members = Collection[Hashable]


class Draft(NamedTuple):
    """The sets of a shape, with the weights that are natural to it: gains, or costs if it is a cover."""

    sets: Sequence[Members]
    weights: Sequence[float] | None = None
    #: The members that a cover must use. None stands for all.
    primary: Members | None = None


class Shape(NamedTuple):
    make: Callable[[random.Random], Draft]
    #: One of these is drawn. A question that is named twice is twice as likely.
    questions: list[str]


SHAPES: dict[str, Shape] = {}
PACKING = "any any any p at-most most-sets partial-cover"
COSTS = "cover cover cover cover cover-p"
PUZZLE = "cover cover cover most-sets"


def shape(questions: str) -> Callable[[Callable[[random.Random], Draft]], Callable[[random.Random], Draft]]:
    """Register a function that drafts a shape, under its own name."""

    def register(make: Callable[[random.Random], Draft]) -> Callable[[random.Random], Draft]:
        SHAPES[make.__name__.replace("_", " ")] = Shape(make, questions.split())
        return make

    return register


@dataclass(frozen=True)
class Drawn:
    """An instance, with its members numbered. `asked` holds the keywords of `solve`."""

    shape: str
    seed: int
    question: str
    sets: list[list[int]]
    weights: list[int]
    asked: dict[str, Any]


def draw(name: str, seed: int) -> Drawn:
    r = random.Random(f"{name} {seed}")
    draft, question = SHAPES[name].make(r), r.choice(SHAPES[name].questions)
    numbers: dict[Hashable, int] = {}
    sets = [sorted({numbers.setdefault(member, len(numbers)) for member in one}) for one in draft.sets]
    weights = _weights(draft, r)
    rows = r.sample(range(len(sets)), len(sets)) if r.random() < 0.3 else range(len(sets))
    sets, weights = [sets[row] for row in rows], [weights[row] for row in rows]
    primary = None if draft.primary is None else [numbers[m] for m in draft.primary if m in numbers]
    return Drawn(name, seed, question, sets, weights, _keywords(question, sets, primary, r))


def _weights(draft: Draft, r: random.Random) -> list[int]:
    """The natural weights, finely or coarsely rounded. Without any, all are equal or random."""
    if draft.weights is None:
        top = r.choice([1, 1, 5, 100])
        return [r.randint(1, top) for _ in draft.sets]
    scale = r.choice([30, 1000, 1000, 100_000]) / max(draft.weights)
    return [max(1, round(scale * weight)) for weight in draft.weights]


def _keywords(
    question: str, sets: list[list[int]], primary: list[int] | None, r: random.Random
) -> dict[str, Any]:
    greedy = _disjoint(r.sample(sets, len(sets)))
    cover = {"cover": "all"} if primary is None else {"cover_members": primary}
    held = [member for one in greedy for member in one]
    return {
        "any": {},
        "p": {"p": max(1, round(len(greedy) * r.uniform(0.3, 1.1))), "minimize": r.random() < 0.3},
        "at-most": {"p": max(1, round(len(greedy) * r.uniform(0.3, 1.1))), "at_most": True},
        "most-sets": {"most_sets": True, "minimize": r.random() < 0.5},
        "partial-cover": {"cover_members": r.sample(held, max(1, round(len(held) * r.uniform(0.02, 0.3))))},
        "cover": cover | {"minimize": True},
        "cover-p": cover | {"minimize": True, "at_most": True, "p": round(len(greedy) * r.uniform(0.6, 1.1))},
    }[question]


def _disjoint(sets: Iterable[list[int]]) -> list[list[int]]:
    used: set[int] = set()
    chosen = []
    for one in sets:
        if used.isdisjoint(one):
            used.update(one)
            chosen.append(one)
    return chosen
