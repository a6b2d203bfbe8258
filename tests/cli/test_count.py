"""The command `count`, and the files in which it lists packings."""

import csv
import json
import os
from itertools import combinations

import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from packing_dist.cli import app
from tests.support import run

SETS = "name,a,b,weight\nfirst,=x,y,1.5\nsecond,y,z,2\nthird,z,w,3\n"
PACKINGS = [[], [0], [0, 2], [1], [2]]


def counted(*arguments):
    done = CliRunner().invoke(app, ["count", *map(str, arguments), "--json"], catch_exceptions=False)
    return done.exit_code, json.loads(done.stdout)


def listed(path):
    """The rows of each packing in a file."""
    if path.suffix in (".json", ".jsonl"):
        text = path.read_text()
        found = (
            json.loads(text)["solutions"] if path.suffix == ".json" else map(json.loads, text.splitlines())
        )
        return sorted([chosen["row"] for chosen in each["sets"]] for each in found)
    text = path.suffix == ".csv"
    lines = csv.DictReader(path.read_text().splitlines()) if text else pq.read_table(path).to_pylist()
    packings = {}
    for line in lines:
        packings.setdefault(line["solution"], []).extend(
            [] if line["row"] in ("", None) else [int(line["row"])]
        )
    return sorted(packings.values())


def test_a_tiny_count_is_printed_without_compiling(tmp_path):
    cold = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    done = run("count", "-", "--name", "name", "-p", 1, input=SETS, env=cold)
    assert (done.returncode, done.stdout.splitlines()[-1], done.stderr) == (0, "3 packings", "")


@pytest.mark.parametrize("suffix", [".csv", ".json", ".jsonl", ".parquet"])
def test_a_file_lists_what_was_counted(tmp_path, suffix):
    (source := tmp_path / "in.csv").write_text(SETS)
    out = tmp_path / f"out{suffix}"
    code, found = counted(source, "--name", "name", "-o", out)
    assert (code, found["status"], found["count"], listed(out)) == (0, "optimal", 5, PACKINGS)
    assert suffix != ".csv" or ",0,'=x,y,1.5,first,4.5" in out.read_text()
    code, found = counted(source, "--name", "name", "-p", 3, "-o", out)
    assert (code, found["status"], found["count"], listed(out)) == (3, "infeasible", 0, [])


@pytest.mark.parametrize("suffix", [".csv", ".json", ".parquet"])
def test_after_a_limit_the_file_has_the_packings_so_far(tmp_path, suffix):
    (source := tmp_path / "in.csv").write_text(
        "a,b\n" + "".join(f"v{a},v{b}\n" for a, b in combinations(range(30), 2))
    )
    code, found = counted(
        source, "--cover", "all", "--time-limit", 0.05, "-o", out := tmp_path / f"out{suffix}"
    )
    assert (code, found["status"], found["count"]) == (4, "time_limit", len(listed(out)))


def test_the_sets_of_a_graph_are_listed_by_their_edges(tmp_path):
    (source := tmp_path / "in.csv").write_text("source,target\na,b\nb,a\nb,c\nc,b\n")
    assert counted(source, "--cycles", 2, "-p", 1, "-o", tmp_path / "out.parquet")[1]["count"] == 2
    assert sorted(pq.read_table(tmp_path / "out.parquet")["edges"].to_pylist()) == [[0, 1], [2, 3]]
    counted(source, "--cycles", 2, "-p", 1, "-o", tmp_path / "out.csv")
    lines = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert sorted(line["edges"] for line in lines) == ["0 1", "2 3"]
