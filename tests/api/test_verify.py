"""`verify` accepts what `solve` gives, and finds each kind of fault."""

import copy
import doctest
import json
import subprocess
import sys

import numpy as np
import pytest

from packing_dist import InputError, solve, verify
from packing_dist.api import verify as checker
from tests.support import ROOT, run

SETS, WEIGHTS = [["a", "b"], ["b", "c"], ["c", "d"], ["e"]], [0.1, 5, 0.2, 1]


def packing(weight, *rows):
    return {"weight": weight, "sets": [{"row": r, "members": SETS[r], "weight": WEIGHTS[r]} for r in rows]}


BEST, POOR = packing(6, 1, 3), packing(0.3, 0, 2)


def faults(**changes):
    claim = {"status": "optimal", "p": 2, "kind": "packing", **copy.deepcopy(BEST), **changes}
    return " ".join(verify(SETS, claim, weights=WEIGHTS).faults)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        POOR,
        {"p": None},
        {"p": 3, "at_most": True},
        {"solutions": [BEST, POOR]},
        {"status": "infeasible", "p": 4, **packing(None)},
        {"status": "time_limit", "bound": 9, **packing(None)},
    ],
)
def test_valid_results(changes):
    assert not faults(**changes)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (packing(5.1, 0, 1), "not disjoint: both hold 'b'"),
        (packing(2, 3, 3), "chosen 2 times"),
        (packing(0.1 + 0.2, 0, 2), "weigh 0.3 in all"),
        (packing(None, 1, 3), "weigh 6 in all"),
        (packing(5, 1), "count of sets is 1"),
        ({"p": 1, "at_most": True}, "count of sets is 2"),
        ({"sets": [{"row": 4, "members": ["e"]}]}, "Row 4 is not in"),
        ({"sets": [{"row": -1, "members": ["e"]}]}, "Row -1 is not in"),
        ({"sets": [{"row": 1, "members": ["b"]}]}, "has the members"),
        ({"sets": [{"row": 3, "members": ["e"], "weight": 6}]}, "weighs 1 in the input"),
        ({"bound": 5}, "beyond the bound"),
        ({"bound": 7, "minimize": True}, "beyond the bound"),
        ({"status": "infeasible"}, "a packing is given"),
        ({"status": "infeasible", "at_most": True, **packing(None)}, "no set is allowed"),
        (packing(None), "No packing"),
        ({"stats": {"require": [0]}}, "Row 0 is required"),
        ({"stats": {"forbid": [3]}}, "Row 3 is forbidden"),
        ({"solutions": [BEST, BEST]}, "the same packing"),
        ({"solutions": [POOR]}, "own packing"),
        ({"solutions": [BEST, POOR, packing(1.1, 0, 3)]}, "3 is better"),
        ({"solutions": [BEST, packing(5.2, 1, 2)]}, "Solution 2: Rows 1 and 2"),
    ],
)
def test_faults(changes, fault):
    assert fault in faults(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"format_version": 2},
        {"p": "2"},
        {"kind": "other"},
        {"sets": [3]},
        {"sets": [{"row": True, "members": []}]},
        {"solutions": [{}]},
        {"stats": {"reading": {"colour": 1}}},
        {"stats": {"require": [[]]}},
    ],
)
def test_malformed_results_are_input_errors(changes):
    with pytest.raises(InputError):
        faults(**changes)


def test_a_matching_keeps_its_columns_apart():
    tuples = [(1, 2), (2, 1)]
    result = solve(tuples, 2, kind="matching")
    assert verify(tuples, result)
    assert not verify(tuples, {**result.to_dict(), "kind": "packing"})
    assert not verify(tuples[::-1], result)


def test_binary_floats_and_any_labels():
    sets = [[(i, "x"), i + 0.5, frozenset([i])] for i in range(12)]
    weights = np.random.default_rng(0).normal(size=12)
    result = solve(sets, 7, weights=weights, top=3)
    assert result.stats["rounded"] and verify(sets, result, weights=weights)
    assert not verify(sets, {**result.to_dict(), "weight": result.weight + 1e-12}, weights=weights)


def test_the_command_reads_the_file_as_solve_did(tmp_path):
    table, result = tmp_path / "t.csv", tmp_path / "r.json"
    table.write_text("a,b,gain,loss\nx,y,3,1\nz,w,4,1\n")
    result.write_text(json.dumps(solve(table, 2, members="a,b", weight="gain").to_dict()))
    done = run("verify", table, result)
    assert (done.returncode, "does not check optimality" in done.stdout) == (0, True)
    done = run("verify", table, result, "--weight", "loss", "--json")
    assert (done.returncode, json.loads(done.stdout)["valid"]) == (1, False)
    done = run("verify", table, table)
    assert (done.returncode, "not a result" in done.stderr) == (2, True)


def test_a_folder_is_checked_in_rows_that_no_optimum_needs(tmp_path):
    for part in range(2):
        lines = "".join(f"x,{k},{k}\n" for k in range(100 * part, 100 * part + 100))
        (tmp_path / f"{part}.csv").write_text("a,b,weight\n" + lines)
    assert verify(tmp_path, solve(tmp_path, 1))
    for row, valid in (103, True), (104, False):
        claim = {"p": 1, "weight": 103, "sets": [{"row": row, "members": ["x", 103]}]}
        assert verify(tmp_path, claim).valid == valid


def test_it_loads_nothing_of_the_solver():
    code = "import sys, packing_dist; assert packing_dist.verify(*sys.argv[1:]); print(*sys.modules)"
    files = [ROOT / "tests" / "stored" / name for name in ("kernel-1.csv", "result-1.json")]
    loaded = subprocess.check_output([sys.executable, "-c", code, *files], text=True, cwd=ROOT).split()
    used = {name.split(".")[1] for name in loaded if name.startswith("packing_dist.")}
    assert used == {"api", "core", "errors", "formats", "result"}
    assert not {"numba", "packing_dist.api.solve"} & set(loaded)


def test_the_example_runs():
    outcome = doctest.testmod(checker)
    assert outcome.attempted and not outcome.failed


def test_a_reading_is_not_judged_again_unless_that_is_asked(tmp_path):
    (path := tmp_path / "sets.csv").write_text("a,b,weight\nAnn,Bo,3\nCy,Di,6\nTotal,,9\n")
    chosen = {"row": 1, "members": ["Cy", "Di"], "weight": 6}
    claim = {"p": 1, "weight": 6, "sets": [chosen], "stats": {"reading": {"strict": True}}}
    assert verify(path, claim).valid
    with pytest.raises(InputError, match="total"):
        verify(path, claim, strict=True)
