"""Brute force, random families and a way to run the command, for all tests."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from packing_dist.core.family import Family
from packing_dist.core.settings import DEFAULT

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
COMMAND = [sys.executable, "-m", "packing_dist"]

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data in ../shared/data is missing")


def run(*arguments, **keywords):
    """Run the command as a user would."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **keywords)


def tuned(**thresholds):
    """Settings with these thresholds changed, each in the one part that has it."""
    parts = dict(vars(DEFAULT))
    for name, value in thresholds.items():
        (owner,) = (owner for owner, part in parts.items() if hasattr(part, name))
        parts[owner] = replace(parts[owner], **{name: value})
    return replace(DEFAULT, **parts)


def family_of(sets, weights=None, coordinates=0):
    members = np.array([e for members in sets for e in members], np.int32)
    return Family(
        offsets=np.cumsum([0, *map(len, sets)]),
        members=members,
        weights=np.array([1] * len(sets) if weights is None else weights, np.int64),
        rows=np.arange(len(sets)),
        n=int(members.max(initial=0)) + 1,
        coordinates=coordinates,
    )


def sets_of(family):
    return [family.members[a:b].tolist() for a, b in zip(family.offsets, family.offsets[1:], strict=False)]


def packings(sets, p=None, at_most=False):
    """Every packing, as a tuple of positions."""

    def extend(chosen, used):
        if p is None or at_most or len(chosen) == p:
            yield chosen
        if len(chosen) != p:
            for i in range(chosen[-1] + 1 if chosen else 0, len(sets)):
                if used.isdisjoint(sets[i]):
                    yield from extend((*chosen, i), used.union(sets[i]))

    return extend((), frozenset())


def brute_force(sets, weights, p=None, at_most=False, minimize=False):
    """The best weight, or None if there is no packing."""
    totals = (sum(weights[i] for i in chosen) for chosen in packings(sets, p, at_most))
    return (min if minimize else max)(totals, default=None)


@st.composite
def instances(draw, max_sets=14, max_q=6, max_elements=14):
    """Sets and weights, with mixed sizes, repeated sets, ties and negative weights."""
    q = draw(st.integers(1, max_q))
    elements = st.integers(0, draw(st.integers(q, max(q, max_elements))) - 1)
    one = st.lists(elements, min_size=draw(st.sampled_from([1, q])), max_size=q, unique=True)
    sets = draw(st.lists(one, min_size=1, max_size=max_sets))
    sets += draw(st.lists(st.sampled_from(sets), max_size=3))
    low, high = draw(st.sampled_from([(1, 1), (0, 2), (-5, 5), (1, 100), (-(10**15), 10**15)]))
    return sets, draw(st.lists(st.integers(low, high), min_size=len(sets), max_size=len(sets)))
