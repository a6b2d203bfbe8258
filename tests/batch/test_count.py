"""Counts and covers in a batch: each group gets what it gets alone."""

import json
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest

from packing_dist import InputError, count, solve, solve_many
from packing_dist.batch.planning.agenda import Agenda
from packing_dist.batch.planning.finding import find_inputs
from packing_dist.batch.planning.job import make_job
from packing_dist.batch.worker.tiny import solve_tiny
from packing_dist.search.covers import groups


def random_groups(path, labels="abcdef"):
    rng = np.random.default_rng(0)
    found = [
        [rng.choice(list(labels), 2, replace=False) for _ in range(rng.integers(2, 9))] for _ in range(40)
    ]
    lines = [f"{g},{a},{b}" for g, pairs in enumerate(found) for a, b in pairs]
    path.write_text("\n".join(["event,x,y", *lines]))
    return [pa.table({"x": [str(a) for a, _ in pairs], "y": [str(b) for _, b in pairs]}) for pairs in found]


def by_the_shortcut(path, **keys):
    job = make_job(path, {"group_by": "event", **keys})
    with closing(Agenda(job, find_inputs(job), lambda: None)) as agenda:
        packs = list(agenda.packs(np.zeros(0, np.int64)))
    found = {}
    for pack in packs:
        for some in solve_tiny(pack.block, job.variants[0]):
            events = map(int, pack.tickets["instance"].take(some.positions).to_pylist())
            found |= zip(events, pa.table(some.columns).to_pylist(), strict=True)
    return found


@pytest.mark.parametrize(
    "asked",
    [
        {},
        {"p": 2},
        {"cover": "all"},
        {"cover": "all", "p": 2, "at_most": True},
        {"cover": "x", "kind": "matching"},
    ],
)
def test_the_shortcut_counts_and_covers_as_a_solve_does(tmp_path, asked):
    tables = random_groups(tmp_path / "in.csv")
    counted = by_the_shortcut(tmp_path / "in.csv", count=True, **asked)
    assert [int(counted[g]["count"]) for g in range(40)] == [count(each, **asked).count for each in tables]
    solved = by_the_shortcut(tmp_path / "in.csv", **asked)
    assert len(solved) >= sum(int(row["count"]) <= 1 for row in counted.values())
    for g, row in solved.items():
        alone = solve(tables[g], **asked)
        assert row["status"] == alone.status
        assert [each["members"] for each in json.loads(row["sets"])] == [list(s.members) for s in alone.sets]


def test_the_shortcut_leaves_what_a_neighbour_could_change(tmp_path):
    random_groups(tmp_path / "in.csv")
    assert not by_the_shortcut(tmp_path / "in.csv", count=True, cover="x")
    assert not by_the_shortcut(tmp_path / "in.csv", count=True, most_sets=True)


def test_a_cover_with_a_hole_is_caught(tmp_path, monkeypatch):
    random_groups(tmp_path / "in.csv")
    search = groups.solve_groups

    def corrupted(*arguments):
        answers = search(*arguments)
        answers.chosen[answers.chosen.argmax()] = False
        return answers

    monkeypatch.setattr(groups, "solve_groups", corrupted)
    with pytest.raises(RuntimeError, match="are no packing"):
        by_the_shortcut(tmp_path / "in.csv", cover="all")


def test_counts_are_exact_and_saved_apart_from_solves(tmp_path):
    table = pa.table({"event": [0, 0, *[1] * 200], "x": ["a", "a", *(f"m{i}" for i in range(200))]})
    keys = {"group_by": "event", "members": "x", "out": tmp_path / "run"}
    assert solve_many(table, count=True, **keys)["count"].to_pylist() == ["3", str(2**200)]
    assert (tmp_path / "run" / "results.csv").read_text().endswith(f',"{2**200}"\n')
    assert solve_many(table, 2, count=True, **keys)["count"].to_pylist() == [0, 19_900]
    solved = solve_many(table, [1, 10**20], **keys)
    assert solved["status"].to_pylist() == ["optimal", "infeasible"] * 2
    assert "count" not in solved.column_names
    with pytest.raises(InputError, match="does not take top="):
        solve_many(table, count=True, top=2, **keys)
