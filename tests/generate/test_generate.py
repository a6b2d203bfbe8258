"""`packing-dist generate` and its families."""

import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

from packing_dist.errors import InputError
from packing_dist.generate import FAMILIES, Recipe, write
from tests.support import packings, run


def arrays(recipe):
    *members, weights = (column.to_numpy() for column in recipe.table().columns)
    return np.stack(members, axis=1), weights


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("q", [1, 3, 5])
def test_sets_have_distinct_members_and_follow_the_seed(family, q):
    size = {"elements": 5} if family == "assignment" else {"sets": 500, "elements": 50}
    first, again, other = (Recipe(family, q=q, seed=seed, max_weight=99, **size) for seed in (1, 1, 2))
    members, weights = arrays(first)
    assert members.shape == (size.get("sets", 5**q), q)
    assert all(len(set(row)) == q for row in members.tolist())
    assert 0 <= members.min() <= members.max() < 50 and 0 <= weights.min() <= weights.max() <= 99
    assert first.table() == again.table() != other.table()


def test_each_family_has_its_character():
    members, weights = arrays(Recipe("hubs"))
    assert np.bincount(members[np.argsort(-weights)[:100]].ravel()).max() > 90

    members, weights = arrays(Recipe("additive", elements=20))
    incidence = (members[:, :, None] == np.arange(20)).sum(axis=1)
    assert np.std(weights - incidence @ np.linalg.lstsq(incidence, weights)[0]) < np.std(weights) / 10

    members, _ = arrays(Recipe("assignment", elements=4))
    assert len(np.unique(members, axis=0)) == 64 and (members // 4 == [0, 1, 2]).all()

    members, _ = arrays(Recipe("blocks"))
    assert (np.ptp(members // 8, axis=1) == 0).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_planted_packing_is_the_only_best_one(seed):
    recipe = Recipe("planted", sets=40, elements=12, p=3, seed=seed, max_weight=[4, 1000][seed % 2])
    members, weights = arrays(recipe)
    totals = {chosen: weights[list(chosen)].sum() for chosen in packings(members.tolist(), 3)}
    weight, rows = recipe.planted()
    assert {chosen: total for chosen, total in totals.items() if total >= weight} == {tuple(rows): weight}


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_file_and_a_folder_hold_the_same_rows(format, tmp_path):
    recipe = Recipe("planted", sets=150_001, text=True)
    read = pyarrow.csv.read_csv if format == "csv" else pyarrow.parquet.read_table
    write(recipe, tmp_path / f"one.{format}")
    write(recipe, tmp_path / "many", parts=7, format=format)
    assert read(tmp_path / f"one.{format}") == recipe.table()
    assert pa.concat_tables(map(read, sorted((tmp_path / "many").iterdir()))) == recipe.table()


@pytest.mark.parametrize("family", FAMILIES)
def test_memory_does_not_grow_with_the_instance(family):
    size = {"elements": 10**4} if family == "assignment" else {"sets": 10**12, "elements": 10**12}
    tracemalloc.start()
    try:
        (table,) = Recipe(family, **size).tables(10**12 - 5, 10**12)
        assert len(table) == 5 and tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("family", "keywords", "message"),
    [
        ("zipf", {}, "Choose one of: uniform, hubs"),
        ("uniform", {"sets": 0}, "sets must be"),
        ("uniform", {"elements": 2}, "too few"),
        ("uniform", {"p": 2}, "does not apply"),
        ("assignment", {"sets": 9}, "every tuple"),
        ("assignment", {"q": 50}, "at most"),
        ("planted", {"sets": 5}, "Cannot plant"),
    ],
)
def test_impossible_recipes_are_refused(family, keywords, message):
    with pytest.raises(InputError, match=message):
        Recipe(family, **keywords)


def test_a_failed_write_leaves_things_as_they_were(tmp_path):
    (tmp_path / "mine.txt").write_text("keep")
    for path, parts, message in [
        (tmp_path, 2, "in the way"),
        (tmp_path / "mine.txt", None, "Cannot tell a format"),
        (tmp_path / "no" / "x.csv", None, "Cannot write"),
    ]:
        with pytest.raises(InputError, match=message):
            write(Recipe("uniform"), path, parts=parts)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["keep"]


def test_the_command_prints_csv_and_the_planted_optimum():
    done = run("generate", "planted", "--sets", "1e2", "-p", 2, "-q", 2)
    assert done.stdout.splitlines()[0] == "m1,m2,weight" and len(done.stdout.splitlines()) == 101
    assert f"-p 2 is {Recipe('planted', sets=100, p=2, q=2).planted()[0]}." in done.stderr
