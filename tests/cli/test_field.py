"""The field's published instances, through the command. Slower ones are left to the benchmark."""

import csv
import json
import shlex

import pytest
from typer.testing import CliRunner

from packing_dist.cli import app
from tests.support import DATA, needs_data

pytestmark = needs_data

#: Rows of the goal "proved" that take more than about two seconds, by a part of their file's name.
SLOW = ("nqueens_100", "nw04")


def proved_rows():
    if not DATA.is_dir():
        return []
    with open(DATA / "field" / "expected.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["goal"] == "proved"]
    return [row for row in rows if not any(name in row["file"] for name in SLOW)]


def solved(file, options):
    done = CliRunner().invoke(app, ["solve", str(DATA / file), *shlex.split(options), "--json"])
    assert done.exit_code == 0, (done.exception, done.output[-500:])
    return json.loads(done.stdout)


@pytest.mark.parametrize("row", proved_rows(), ids=lambda row: f"{row['file']} {row['options']}")
def test_the_known_optimum_is_proved(row):
    result = solved(row["file"], row["options"])
    assert result["status"] == "optimal"
    assert result["weight"] == pytest.approx(float(row["weight"]), rel=0, abs=1e-6)


@pytest.mark.parametrize(("name", "count"), [("pentomino_3_20", 8), ("nqueens_5", 10)])
def test_top_lists_every_exact_cover(name, count):
    solutions = solved(f"field/exact-cover/{name}.xc", "--top 100")["solutions"]
    assert (
        len({tuple(chosen["row"] for chosen in each["sets"]) for each in solutions})
        == len(solutions)
        == count
    )
