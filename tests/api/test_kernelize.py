"""`kernelize`, the `kernel` command and `represent`, as users call them."""

import doctest
import json
import subprocess
import sys
from itertools import combinations, product

import numpy as np
import pyarrow as pa
import pytest

import packing_dist
from packing_dist import formats
from packing_dist.api import kernelize as kernels
from packing_dist.api import represent
from tests.support import ROOT, brute_force, run, sets_of

TRIPLES = [tuple(f"e{k}" for k in triple) for triple in combinations(range(9), 3)]
WEIGHTS = np.random.default_rng(0).integers(-50, 50, len(TRIPLES)).tolist()


@pytest.fixture
def table(tmp_path):
    lines = [",".join([*members, str(weight)]) for members, weight in zip(TRIPLES, WEIGHTS, strict=True)]
    (tmp_path / "sets.csv").write_text("\n".join(["a,b,c,weight", *lines, ""]))
    return tmp_path / "sets.csv"


@pytest.mark.parametrize(("at_most", "minimize"), list(product([False, True], repeat=2)))
def test_the_file_keeps_the_optimum_the_labels_and_the_rows(table, tmp_path, at_most, minimize):
    path = tmp_path / "kernel.parquet"
    kept = packing_dist.kernelize(table, 2, path, at_most=at_most, minimize=minimize)
    back = formats.read(path, formats.ReadOptions())
    assert len(kept.rows) <= 20
    assert back.stored["p"] == 2
    chosen = back.chosen(back.family.rows)
    assert [(c.row, c.members, c.weight) for c in chosen] == [(k, TRIPLES[k], WEIGHTS[k]) for k in kept.rows]
    question = 2, at_most, minimize
    assert brute_force(sets_of(back.family), [c.weight for c in chosen], *question) == brute_force(
        TRIPLES, WEIGHTS, *question
    )


@pytest.mark.parametrize(
    ("cells", "kind", "bound"),
    [(combinations(range(12), 3), "packing", 20), (product(range(6), repeat=3), "matching", 8)],
)
def test_the_command_keeps_the_bound_and_the_optimum(tmp_path, cells, kind, bound):
    # Weights that fall with the largest member leave the sieve much more than the bound.
    lines = [f"{a},{b},{c},{100 - max(a, b, c)}" for a, b, c in cells]
    (tmp_path / "in.csv").write_text("\n".join(["a,b,c,weight", *lines]))
    done = run("kernel", tmp_path / "in.csv", "-p", 2, "--kind", kind, "-o", tmp_path / "k.csv", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout).items() >= {"sets_in": len(lines), "sets_after_kernel": bound}.items()
    assert len((tmp_path / "k.csv").read_text().splitlines()) == 1 + bound
    assert (
        packing_dist.solve(tmp_path / "k.csv").weight
        == packing_dist.solve(tmp_path / "in.csv", 2, kind=kind).weight
    )


def test_the_input_is_never_overwritten(table):
    with pytest.raises(packing_dist.InputError, match="is the input"):
        packing_dist.kernelize(table, 2, table)


def test_a_limit_writes_nothing(table, tmp_path):
    done = run("kernel", table, "-p", 2, "-o", tmp_path / "kernel.parquet", "--memory-limit", "1kB")
    assert (done.returncode, "--memory-limit" in done.stderr) == (4, True)
    assert not (tmp_path / "kernel.parquet").exists()


def test_represent_takes_a_table():
    table = pa.table({"x": ["a", "a", "c"], "y": ["b", "c", "d"], "weight": [3, 2, 1]})
    assert packing_dist.represent(table, 1) == [0, 1, 2]
    assert packing_dist.represent(table, 0) == [0]


@pytest.mark.parametrize(("r", "reducer"), [(-1, "rank"), ("1", "rank"), ((1, 1), "rank"), (1, "best")])
def test_represent_refuses_bad_arguments(r, reducer):
    with pytest.raises(packing_dist.InputError):
        packing_dist.represent(TRIPLES, r, reducer=reducer)


def test_the_sieve_loads_neither_dask_nor_the_reducers():
    code = "import sys, packing_dist.reducers.sieve; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT
    ).stdout.split()
    assert "packing_dist.reducers.sieve" in loaded
    assert not {"dask", "packing_dist.reducers.greedy"} & set(loaded)


def test_the_examples_run():
    page = doctest.testfile(str(ROOT / "docs" / "algorithms.md"), module_relative=False)
    for result in page, doctest.testmod(kernels), doctest.testmod(represent):
        assert result.attempted and not result.failed
