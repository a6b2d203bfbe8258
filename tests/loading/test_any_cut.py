"""Any table, cut at any place, is read as it is whole: the same sets, answer and notices, or refusal."""

import csv
import io
import re
import sys
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import pairwise
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import packing_dist
from packing_dist import InputError, formats
from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.formats.tables import heading, roles
from packing_dist.loading import load
from packing_dist.parallel.runner import LocalRunner
from packing_dist.solving.pipeline import solve_instance
from tests.loading.inputs import tiny
from tests.solving.test_weights import assert_promise, exact_totals, weighted

solve = partial(packing_dist.solve, _settings=tiny())

#: Every sample that a whole reading takes lies within these first rows.
HEAD = max(roles.SAMPLE_ROWS, heading.SAMPLE_ROWS)
HEADERS = [
    ["m1", "m2", "weight"],
    ["m1", "m2", "m3", "weight"],
    ["members", "weight"],
    ["person", "weight"],
    ["buyer", "items", "weight"],
    ["id", "a", "b", "weight"],
    ["a", "b", "weight", ""],
    ["a", "b", "notes"],
    ["set", "member"],
]
MEMBERS = ["1;2", "1|2", "1, 2", "1 2", "[1, 2]", "x", "3.0", "2.5", "03", " 4", "", "NA", "-1", "-", "Total"]
MEMBERS += ["\xe9", "a\nb", '5" disk', "1" * 20]
WEIGHTS = [
    "0.5",
    "2,5",
    "1,250",
    "1.250",
    "0,125",
    "1.250,5",
    "1 000",
    "$7",
    "€7",
    "",
    "x",
    "nan",
    "inf",
    "-inf",
]
WEIGHTS += ["1e30", "-1e30", str(sys.maxsize), "99.00000000000000001", "1e999"]
READINGS = [{}, {}, {}, {"strict": True}, {"missing": "NA,-1"}, {"separator": ";"}, {"name": "a"}]


def late_surprises(rng):
    """A header, and plain rows of which a few, mostly late ones, have odd cells."""
    header, label = HEADERS[rng.integers(len(HEADERS))], rng.choice(["{}", "{}", "p{}"])
    rows = []
    for row in range(HEAD + int(rng.integers(1, 60))):
        members = iter(rng.permutation(9).tolist())
        own = {"id": str(row), "weight": str(rng.integers(1, 90)), "": "", "set": f"s{row // 2}"}
        rows.append([own[name] if name in own else label.format(next(members)) for name in header])
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        row = rows[
            rng.choice([rng.integers(HEAD, len(rows)), -1, rng.integers(len(rows))], p=[0.7, 0.15, 0.15])
        ]
        j = int(rng.integers(len(header)))
        row[j] = str(rng.choice(WEIGHTS if header[j] == "weight" else MEMBERS))
        if "weight" in header and header[j] != "weight" and rng.random() < 0.5:
            row[header.index("weight")] = "95"
        if rng.random() < 0.15:
            row[:] = [cell if at == j or header[at] == "weight" else "" for at, cell in enumerate(row)]
    return header, rows


def question(rng, header):
    reading = dict(READINGS[rng.integers(len(READINGS))])
    if "items" in header or rng.random() < 0.15:
        reading["members"] = [name for name in header if name not in ("weight", "id", "", "notes")]
    if "a" not in header:
        reading.pop("name", None)
    kind = rng.choice([None, None, "matching", "mixed"])
    return formats.ReadOptions(**reading), Options(p=2, kind=kind, minimize=bool(rng.random() < 0.2))


def outcome(data, reading, options, sizes, whole=None):
    """All that a user sees. The sets are those of `whole` in the same rows, as ties may fall otherwise."""
    try:
        arguments = (options, LocalRunner(), Control(settings=sizes))
        opened = formats.Source(data, reading.encoding) if whole is None and isinstance(data, Path) else data
        instance = load(opened, replace(reading, settings=sizes), *arguments)
        result = solve_instance(instance, *arguments)
    except InputError as error:
        return str(error), None
    if whole:
        rows = instance.family.rows
        assert [s.to_dict() for s in instance.chosen(rows)] == [s.to_dict() for s in whole.chosen(rows)]
    weight = result.weight and Fraction(str(result.weight))
    return (result.status, weight, result.notices, result.stats["input"], instance.sets_in), instance


def assert_same(pieces, whole, reading, options, sizes, placeless=False):
    expected, instance = outcome(whole, reading, options, sizes)
    found = outcome(pieces, reading, options, sizes, instance or False)[0]
    if placeless:
        found, expected = (
            re.sub(r"/[^ :,]*(, (line|row) \d+)?", "", str(seen)) for seen in (found, expected)
        )
    assert found == expected


def cuts(rng, count):
    edges = [0, *sorted(rng.integers(count + 1, size=rng.integers(1, 5)).tolist()), count]
    return list(pairwise(edges))


def written(rows, delimiter, encoding):
    csv.writer(lines := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
    return lines.getvalue().encode(encoding)


def with_a_real_head(**changes):
    sizes = {"batch_rows": 50, "piece_rows": 100, "screened_rows": 40, "unscreened_rows": 40}
    return tiny(head_rows=HEAD, head_lines=HEAD, step_bytes=64, **sizes, **changes)


@pytest.mark.parametrize("seed", range(120))
def test_text_cut_at_any_place(seed, tmp_path):
    rng, folder = np.random.default_rng(seed), tmp_path
    sizes = with_a_real_head(piece_bytes=int(rng.integers(200, 700)))
    header, rows = late_surprises(rng)
    reading, options = question(rng, header)
    if rng.random() < 0.15:
        rows[rng.integers(HEAD, len(rows))].insert(0, "8")
    top = [header]
    if rng.random() < 0.2 and header[-1] == "weight":
        top, reading = [], formats.ReadOptions(header=False, weight="last")
        del rows[rng.integers(9)][: rng.integers(2)]
    style = rng.choice([",", ",", ";", "\t"]), rng.choice(["utf-8", "utf-8", "cp1252"])
    path = folder / "all.csv"
    path.write_bytes(written(top + rows, *style))
    assert_same(path, path, reading, options, sizes)
    (folder / "parts").mkdir()
    for at, (start, stop) in enumerate(cuts(rng, len(rows))):
        (folder / "parts" / f"{at}.csv").write_bytes(written(top + rows[start:stop], *style))
    assert_same(folder / "parts", path, reading, options, sizes, placeless=True)


def typed(cells):
    """A column as a writer that sees only these cells would type it."""
    for kind in (int, float, str):
        try:
            return pa.array([kind(cell) if cell else None for cell in cells])
        except (ValueError, OverflowError):
            continue


@pytest.mark.parametrize("seed", range(60))
def test_typed_tables_cut_at_any_place(seed, tmp_path):
    rng, folder = np.random.default_rng(seed), tmp_path
    header, rows = late_surprises(rng)
    reading, options = question(rng, header)
    sizes = with_a_real_head()
    table = pa.table(list(map(typed, zip(*rows, strict=True))), header)
    path, spans = folder / "all.parquet", cuts(rng, len(rows))
    pq.write_table(table, path, row_group_size=int(rng.integers(20, 200)))
    assert_same(path, path, reading, options, sizes)
    for at, (start, stop) in enumerate(spans):
        pq.write_table(table[start:stop], folder / f"part{at}.parquet")
    assert_same(f"{folder}/part*", path, reading, options, sizes, placeless=True)
    partitions = [
        pa.table(list(map(typed, zip(*rows[start:stop], strict=True))), header).to_pandas()
        for start, stop in spans
        if start < stop
    ]
    with dask.config.set({"dataframe.convert-string": False}):
        frame = dd.from_delayed(list(map(dask.delayed, partitions)), partitions[0][:0], verify_meta=False)
        assert_same(frame, pd.concat(partitions), reading, options, sizes)


@settings(max_examples=120)
@given(weighted(max_sets=24), st.integers(1, 2), st.booleans(), st.booleans(), st.booleans())
def test_huge_weights_keep_the_promise(tmp_path_factory, instance, p, at_most, minimize, as_text):
    (sets, weights), folder = instance, tmp_path_factory.mktemp("huge")
    for start in range(0, len(sets), 5):
        part = weights[start : start + 5]
        fits = isinstance(part[0], float) or all(isinstance(w, int) and abs(w) < 2**63 for w in weights)
        columns = {
            f"m{j}": pa.array([(s + [None] * 2)[j] for s in sets[start : start + 5]], "int8")
            for j in range(3)
        }
        table = pa.table({**columns, "weight": part if fits and not as_text else list(map(str, part))})
        pq.write_table(table, folder / f"{start}.parquet")
    totals = sorted(exact_totals(sets, weights, p, at_most).values(), reverse=not minimize)
    result = solve(folder, p, at_most=at_most, minimize=minimize, scheduler="sync")
    assert result.status == ("optimal" if totals else "infeasible")
    if totals:
        assert_promise(result, totals[0], weights, minimize)


@pytest.mark.parametrize(
    ("first", "second", "total"),
    [
        ([10**15, 1], [Decimal("0.25"), Decimal("2.50")], Decimal("1000000000000002.5")),
        ([2**63 - 1, 1], [0.5, 2.5], Decimal("9223372036854775809.5")),
        (pa.array([0.1, 0], "float32"), [0.2, 0], 0.3),
    ],
)
def test_parts_may_hold_their_weights_in_different_types(first, second, total, tmp_path):
    for order in (1, -1):
        for at, weights in enumerate([first, second][::order]):
            part = pa.concat_tables([pa.table({"a": [2 * at, 2 * at + 1], "weight": weights})] * 6)
            pq.write_table(part, tmp_path / f"{at}.parquet")
        assert Decimal(str(solve(tmp_path, 2).weight)) == Decimal(str(total))


def test_parts_in_a_code_page_and_in_utf_8_have_the_same_members(tmp_path):
    for at, encoding in enumerate(["ascii", "utf-8", "cp1252"]):
        row = "Ann,Bob,1" if encoding == "ascii" else f"Ren\xe9e,x{at},{at + 5}"
        (tmp_path / f"{at}.csv").write_text(f"m1,m2,weight\n{row}\n", encoding)
    result = solve(tmp_path, 2)
    assert result.weight == 8 and "2.csv is not UTF-8" in result.notices[0]


@pytest.mark.parametrize(
    ("log", "name"),
    [
        ("_delta_log/00000000000000000000.json", "Delta Lake"),
        ("metadata/00001-a1.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
    ],
)
def test_a_table_with_a_log_is_refused_however_its_files_are_named(log, name, tmp_path):
    data = tmp_path / "lake" / "data"
    data.mkdir(parents=True)
    for at in range(2):
        pq.write_table(pa.table({"a": [at], "weight": [1]}), data / f"{at}.parquet")
    assert solve(data, 2).weight == 2
    (data.parent / log).parent.mkdir()
    (data.parent / log).write_text("{}")
    for place in (tmp_path, data.parent, data, f"{tmp_path}/**/*.parquet", sorted(data.iterdir())):
        with pytest.raises(InputError, match=f"{name}.*overwritten"):
            solve(place, 2)


def test_a_list_of_paths_is_one_table_and_a_list_of_words_is_not(tmp_path):
    paths = [tmp_path / f"part.{at}.csv" for at in (10, 2)]
    for path, row in zip(paths, ["a,b,3", "c,d,4"], strict=True):
        path.write_text(f"m1,m2,weight\n{row}\n")
    assert solve(paths).sets == solve(list(map(str, paths))).sets == solve(f"{tmp_path}/*.csv").sets
    assert solve(paths[:1]).weight == 3
    for data, message in [
        (["ab", "cd"], "not a set"),
        ([paths[0], "lost.csv"], "lost.csv: no such file"),
        ([paths[0], tmp_path], "given twice"),
    ]:
        with pytest.raises(InputError, match=message):
            solve(data)


def test_a_matrix_and_a_graph_may_come_in_parts(tmp_path):
    (tmp_path / "1.csv").write_text(",x,y\na,1,5\n")
    (tmp_path / "2.csv").write_text(",x,y\nb,2,9\n")
    assert solve(tmp_path, 2, layout="matrix", header=True).weight == 10
    (tmp_path / "1.csv").write_text("u,v,weight\na,b,1\nb,c,2\n")
    (tmp_path / "2.csv").write_text("u,v,weight\na,c,4\n")
    assert solve(tmp_path, cliques=3).weight == 7
