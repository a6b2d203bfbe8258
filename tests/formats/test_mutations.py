"""Damaged files end in an instance or an input error, never in another exception."""

import random
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pytest

from packing_dist import InputError
from tests.formats.damage import mutated
from tests.formats.test_field_formats import WRITERS, as_npy, contents, read

SAMPLE = [[1, 2, 3], [4, 5], [2, 6]], [5, Decimal("2.5"), -1]
SEEDS = {name: write(*SAMPLE).encode() for name, write in WRITERS.items()} | {
    "pace": b"c x\np hs 6 2\n1 2 3\n4 5\n",
    "assignment": b"3\n2 1 2\n1 2.5\n3 4\n",
    "npy": as_npy(np.ones((2, 3))),
}
FORCED = {
    "records": "json",
    "pairs": "json",
    "object": "json",
    "lines": "jsonl",
    "hmetis": "hgr",
    "pace": "hgr",
}


@pytest.mark.parametrize("name", SEEDS)
def test_mutations_end_in_an_instance_or_an_input_error(name):
    rng, survivors = random.Random(name), 0
    for _ in range(300):
        with suppress(InputError):
            instance = read(mutated(SEEDS[name], rng), format=rng.choice([None, FORCED.get(name, name)]))
            assert len(contents(instance)) == instance.sets_in
            survivors += 1
    assert 0 < survivors < 300
