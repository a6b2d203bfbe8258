"""Compiling: only what is needed, and never stopped or misled by the cache."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

LOOPS = """
import sys
import numpy as np
from packing_dist.core.arrays import I64
from packing_dist.core.compiled import compiled, compiled_or_plain, inlined

@inlined
def square(x):
    return x * x

@compiled_or_plain
def squares(values: I64) -> int:
    total = 0
    for value in values:
        total += square(value)
    return total

@compiled
def unused(x: int) -> int:
    return x

print(squares(np.arange(int(sys.argv[1]))))
"""
SMALL, LARGE = 4, 20_000


@pytest.fixture
def sum_squares(tmp_path):
    """Runs a process with a cache of its own, checks its answer, and returns what it said."""
    (tmp_path / "loops.py").write_text(LOOPS)

    def run(count, **env):
        env = {**os.environ, "PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **env}
        command = [sys.executable, tmp_path / "loops.py", str(count)]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        assert done.stdout.strip() == str(sum(i * i for i in range(count))), done.stderr
        return done.stderr

    return run


def test_only_what_a_large_call_needs_is_compiled_and_each_processor_has_its_own(sum_squares, tmp_path):
    assert sum_squares(SMALL) == "" and not list(tmp_path.rglob("*.nbc"))
    assert "Compiling" in sum_squares(LARGE, NUMBA_DISABLE_JIT="1")
    assert sum_squares(LARGE) == ""
    assert "Compiling" in sum_squares(LARGE, NUMBA_CPU_NAME="generic")
    assert [path.name[:13] for path in tmp_path.rglob("*.nbi")] == ["loops.squares"] * 2


def test_a_damaged_cache_is_rebuilt_with_a_notice(sum_squares, tmp_path):
    sum_squares(LARGE)
    (index,), (code,) = tmp_path.rglob("*.nbi"), tmp_path.rglob("*.nbc")
    sound = code.read_bytes()
    for path, content in (index, b""), (code, sound[:500] + bytes(200) + sound[700:]):
        path.write_bytes(content)
        assert "damaged, so it is rebuilt" in sum_squares(LARGE)
    assert sum_squares(LARGE) == ""


def test_one_call_with_a_number_beyond_int64_spoils_no_later_one(tmp_path):
    (tmp_path / "spoiled.py").write_text(
        """
from typing import NamedTuple
from packing_dist.core.compiled import compiled

class Pair(NamedTuple):
    count: int
    share: float

@compiled
def product(pair: Pair) -> float:
    return pair.count * pair.share

for pair in Pair(-(10**30), 0.5), Pair(6, 0.5), Pair("six", 0.5):
    try:
        print(product(pair))
    except TypeError:
        print("refused")
"""
    )
    env = {**os.environ, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "spoiled.py"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.stdout.split() == ["refused", "3.0", "refused"]
