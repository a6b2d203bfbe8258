"""An input that was loaded once answers each question as a fresh reading does, and is not read again."""

import io
import shutil
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from packing_dist import InputError, formats, kernelize, solve, verify
from packing_dist.formats import ReadOptions
from packing_dist.loading import Loaded
from packing_dist.subgraphs.graph import Graph

HEADER = "a,b,weight\n"
LINES = ["u,x,4\n", "u,y,-1\n", "v,x,3\n", "v,y,2.5\n", "w,u,6\n", "w,NA,1\n"]
SETS = [tuple(line.split(",")[:2]) for line in LINES]
WEIGHTS = [float(line.split(",")[2]) for line in LINES]
QUESTIONS = [
    {"p": 2},
    {"p": 2, "minimize": True},
    {"kind": "matching", "top": 3},
    {"cover": "all"},
    {"p": 1, "forbid": [4]},
    {"most_sets": True, "minimize": True},
    {},
]


def outcome(data, **keywords):
    try:
        result = solve(data, **keywords)
    except InputError as error:
        return str(error)
    return replace(result, stats={**result.stats, "seconds": None}).to_dict()


def written(folder, **texts):
    folder.mkdir(exist_ok=True)
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return sorted(folder.iterdir())


def frame():
    return pd.DataFrame(SETS, columns=["a", "b"]).assign(weight=WEIGHTS)


def parts(folder):
    return written(folder, one=HEADER + "".join(LINES[:3]), two=HEADER + "".join(LINES[3:]))


def pool():
    return nx.DiGraph((u, v, {"weight": (3 * u + v) % 7 - 2}) for u in range(5) for v in range(5) if u != v)


#: Each makes the data in a folder, and has its reading options and its weights.
INPUTS = {
    "file": (lambda at: written(at, all=HEADER + "".join(LINES))[0], {}, None),
    "strict": (lambda at: written(at, all=HEADER + "".join(LINES))[0], {"strict": True}, None),
    "no weights": (lambda at: written(at, all=HEADER + "".join(LINES)), {"weight": "none"}, None),
    "one kind only": (lambda at: written(at, all=HEADER + "x,x,1\nx,y,2\n")[0], {}, None),
    "files": (parts, {}, None),
    "folder": (lambda at: parts(at)[0].parent, {"missing": "NA"}, None),
    "frame": (lambda at: frame(), {}, None),
    "stream": (lambda at: pa.table(frame()).to_reader(), {}, None),
    "generators": (lambda at: (iter(each) for each in SETS), {}, WEIGHTS),
    "matrix": (lambda at: np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]]), {"layout": "matrix"}, None),
    "edges": (lambda at: written(at, all=HEADER + "".join(LINES) + "p,q,\n")[0], {"cliques": 2}, None),
    "network": (lambda at: pool(), {"cycles": 3}, None),
}


@pytest.mark.parametrize("name", INPUTS)
def test_answers_and_notices_are_those_of_fresh_solves_after_the_files_are_gone(name, tmp_path):
    (make, reading, weights), folder = INPUTS[name], tmp_path / "in"
    expected = [outcome(make(folder), weights=weights, **reading, **each) for each in QUESTIONS]
    loaded = Loaded(make(folder), ReadOptions(**reading), weights and iter(weights))
    shutil.rmtree(folder, ignore_errors=True)
    for _ in range(2):
        assert [outcome(loaded, **each) for each in QUESTIONS] == expected
    assert any(isinstance(each, dict) for each in expected) == (name != "strict")


def test_standard_input_is_read_once(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((HEADER + "".join(LINES)).encode())))
    loaded = Loaded("-")
    assert (solve(loaded, 2).weight, solve(loaded, 2, kind="matching").weight) == (9, 10)


def test_later_changes_to_a_frame_do_not_reach_it():
    loaded = Loaded(data := frame())
    data.loc[0, "weight"] = 100
    assert solve(loaded, 1).weight == 6


def test_sets_are_built_once_for_each_kind_and_a_graph_once_for_each_direction(monkeypatch):
    built, encode, graph_of = [], formats.encode, Graph.of
    monkeypatch.setattr(formats, "encode", lambda *a, **k: (built.append(a[2]), encode(*a, **k))[1])
    monkeypatch.setattr(Graph, "of", lambda *a: (built.append(a[2]), graph_of(*a))[1])
    for loaded in Loaded(frame()), Loaded(pool(), ReadOptions(cycles=3)):
        for question in QUESTIONS:
            outcome(loaded, **question)
        assert verify(loaded, solve(loaded, 1, minimize=True))
    assert built == [None, "matching", False, True]


def test_kernelize_and_verify_take_it(tmp_path):
    (path,) = written(tmp_path, all=HEADER + "".join(LINES))
    loaded, expected = Loaded(path, ReadOptions(missing="NA")), kernelize(path, 1, missing="NA")
    with pytest.raises(InputError, match="is the input"):
        kernelize(loaded, 1, path)
    result = solve(loaded, 2, kind="matching")
    assert result.stats["reading"] == {"missing": ("NA",)} and verify(path, result)
    path.unlink()
    assert kernelize(loaded, 1) == expected
    assert verify(loaded, result) and not verify(loaded, replace(result, weight=11))
    with pytest.raises(InputError, match="does not take a graph"):
        kernelize(Loaded(pool(), ReadOptions(cycles=3)), 1)


@pytest.mark.parametrize("keyword", [{"members": "a"}, {"weights": WEIGHTS}, {"strict": False}])
def test_reading_keywords_come_too_late(keyword):
    loaded = Loaded(frame())
    for call, second in (solve, 1), (kernelize, 1), (verify, solve(loaded, 1)):
        with pytest.raises(InputError, match=f"already loaded, so {next(iter(keyword))}="):
            call(loaded, second, **keyword)
