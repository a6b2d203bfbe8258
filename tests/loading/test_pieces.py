"""Input that is read in pieces has the answers, the rows and the errors of input that is read whole."""

import gzip
import os
from decimal import Decimal
from functools import partial

import dask.dataframe as dd
import fsspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import packing_dist
from packing_dist import InputError, Status, formats
from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.formats.files.listing import find_parts
from packing_dist.generate import Recipe, write
from packing_dist.loading import load
from packing_dist.loading.row_filter import RowFilter
from packing_dist.parallel.runner import LocalRunner
from tests.loading.inputs import saved, tiny
from tests.support import packings, sets_of

TINY = tiny()
solve, kernelize = (partial(each, _settings=TINY) for each in (packing_dist.solve, packing_dist.kernelize))


def loaded(data, sizes=TINY, **options):
    return load(
        data, formats.ReadOptions(settings=sizes), Options(**options), LocalRunner(), Control(settings=sizes)
    )


def answer(data, **options):
    result = solve(data, scheduler="sync", **options)
    return result.status, result.weight, result.sets, result.stats["sets_in"]


def hubs(sets=300, **more):
    return Recipe("hubs", sets=sets, elements=30, **more).table()


def best(instance, options):
    """The weights of the best packings, by brute force."""
    rows = instance.family.rows.tolist()
    weights = [Decimal(str(chosen.weight)) for chosen in instance.chosen(rows)]
    totals = [
        sum(weights[i] for i in chosen)
        for chosen in packings(sets_of(instance.family), options["p"], options["at_most"])
        for taken in [{rows[i] for i in chosen}]
        if taken.issuperset(options["require"]) and taken.isdisjoint(options["forbid"])
    ]
    return sorted(totals, reverse=not options["minimize"])[: options["top"]]


LABELS = [int, lambda e: e - 2, lambda e: e << 40, "e{}".format]
WEIGHTS = [int, lambda w: w / 4, lambda w: w / 7, lambda w: 1]


@settings(max_examples=120)
@given(seed=st.integers(0, 10**9), suffix=st.sampled_from([".parquet", ".parquet", ".csv"]))
def test_the_best_packings_survive(seed, suffix, tmp_path_factory):
    rng = np.random.default_rng(seed)
    m, q, n, matching = int(rng.integers(25, 70)), int(rng.integers(1, 4)), rng.integers(3, 12), seed % 2 == 1
    label, weight, gaps = rng.choice(LABELS), rng.choice(WEIGHTS), rng.choice([0, 0.2])
    chances = 1 / np.arange(1, n + 1)
    sets = [rng.choice(n, q, replace=matching, p=chances / chances.sum()).tolist() for _ in range(m)]
    columns = {f"m{j}": [None if j and rng.random() < gaps else label(s[j]) for s in sets] for j in range(q)}
    table = pa.table({**columns, "weight": [weight(w) for w in rng.integers(-9, 10, m).tolist()]})
    named = rng.permutation(m).tolist()
    options = {
        "p": int(rng.integers(1, 3 + (m < 40))),
        "top": int(rng.choice([1, 1, 3])),
        "minimize": bool(rng.integers(2)),
        "at_most": bool(rng.integers(2)),
        "kind": "matching" if matching else "packing",
        "require": named[: rng.choice([0, 0, 1])],
        "forbid": named[1 : rng.choice([1, 15])],
    }
    path = saved(table, tmp_path_factory.getbasetemp() / f"random{suffix}")
    pieces, whole = loaded(path, **options), formats.read(table, kind=options["kind"])
    assert pieces.sets_in == m
    assert pieces.chosen(pieces.family.rows) == whole.chosen(pieces.family.rows)
    assert best(pieces, options) == best(whole, options)


@pytest.mark.parametrize("labels", [False, True])
def test_every_source_gives_the_answer_of_the_whole_table(labels, tmp_path):
    recipe = Recipe("hubs", sets=400, elements=30, text=labels)
    table = recipe.table()
    write(recipe, tmp_path / "parts", parts=12)
    write(recipe, tmp_path / "texts", parts=50, format="csv")
    for at, part in enumerate(sorted((tmp_path / "parts").iterdir())):
        part.rename(part.with_name(f"part.{at}.parquet"))
    (tmp_path / "parts" / "_SUCCESS").write_text("done")
    pq.write_table(table[:0], tmp_path / "parts" / "empty.parquet")
    (tmp_path / "texts" / "empty.csv").write_text("m1,m2,m3,weight\n")
    csv = saved(table, tmp_path / "one.csv").read_bytes()
    (tmp_path / "one.csv.gz").write_bytes(gzip.compress(csv))
    windows = csv.replace(b",", b";").replace(b"\n", b"\r\n").strip()
    (tmp_path / "excel.csv").write_bytes(b"\xef\xbb\xbfsep=;\r\n" + windows)
    fsspec.filesystem("memory").put(str(tmp_path / "parts"), f"/{tmp_path.name}", recursive=True)
    sources = [
        tmp_path / name for name in ("parts", "p*/*.parquet", "texts", "one.csv", "one.csv.gz", "excel.csv")
    ]
    sources += [saved(table, tmp_path / "one.parquet"), f"memory://{tmp_path.name}"]
    sources += [dd.from_pandas(table.to_pandas(), npartitions=5)]
    options = {"p": 2, "forbid": [chosen.row for chosen in solve(table, 2).sets], "require": [399]}
    expected = answer(table, **options)
    for source in sources:
        assert answer(source, **options) == expected, source
        assert len(loaded(source, p=2).family) < 100


def test_the_screen_spares_the_encoder_most_rows(tmp_path, monkeypatch):
    sizes = tiny(batch_rows=1000, piece_rows=10**4, piece_bytes=20_000)
    offered, reduce = [], RowFilter.reduce

    def counting(self, kept, waiting, **how):
        offered.append(sum(map(len, waiting)))
        return reduce(self, kept, waiting, **how)

    monkeypatch.setattr(RowFilter, "reduce", counting)
    for labels in (False, True):
        pq.write_table(hubs(50_000, text=labels), tmp_path / f"{labels}.parquet", row_group_size=10**4)
    saved(hubs(50_000), tmp_path / "hubs.csv")
    for path in tmp_path.iterdir():
        offered.clear()
        assert loaded(path, sizes, p=2).sets_in == 50_000
        assert 1000 <= sum(offered) < 50_000 / 8


@pytest.mark.parametrize("spellings", [("7", "7.0"), ("7", " 7"), ("7", '"7,0"'), ("\xe9", "e\u0301")])
def test_two_spellings_of_a_member_are_one_to_the_screen(spellings, tmp_path):
    path, (one, other) = tmp_path / "spelt.csv", spellings
    # Taken for two members, the first two rows would stand in for every other.
    rows = [f"{one},9", f"{other},9", *[f"{one},1"] * 60, "8,2", *[f"{one},1"] * 60]
    path.write_text("\n".join(["m1,weight", *rows]), "utf-8")
    assert answer(path, p=2, separator="none")[1] == 11
    rows = [f"a{i},b{i},9" for i in range(60)] + [f"{one},{other},1"]
    path.write_text("\n".join(["m1,m2,weight", *rows]), "utf-8")
    with pytest.raises(InputError, match=r"line 62: .*twice"):
        loaded(path, p=1)


def test_a_modest_input_is_left_to_the_solver_if_the_sieve_would_keep_much(tmp_path):
    sizes = tiny(head_rows=300, batch_rows=300, piece_rows=1000, trial_rows=300)
    path = saved(hubs(1900), tmp_path / "modest.parquet")
    assert len(loaded(path, sizes, p=1).family) == 1
    assert (
        len(loaded(path, sizes, p=10, memory_limit="1GB").family)
        < len(loaded(path, sizes, p=10).family)
        == 1900
    )


def test_without_p_nothing_is_dropped_and_blank_rows_keep_their_numbers(tmp_path):
    table = pa.concat_tables([hubs(50), hubs(1).take(pa.nulls(3, "int64")), hubs(50)])
    path = saved(table, tmp_path / "gaps.parquet")
    assert loaded(path).family.rows.tolist() == [*range(50), *range(53, 103)]
    assert loaded(path, p=1).sets_in == loaded(path).sets_in == 100


def test_a_large_set_in_a_late_piece_widens_the_sieve_of_the_early_ones(tmp_path):
    sets = [[e] for e in range(60)] + [list(range(10))]
    table = pa.table({"members": sets, "weight": [*range(100, 40, -1), 1000]})
    assert answer(saved(table, tmp_path / "lists.parquet"), p=2)[1] == 1090


@pytest.mark.parametrize(
    ("low", "high", "outlier"),
    [(0.25, 0.5, -1e30), ("1.00000000000000001", "1.00000000000000002", "-1e30")],
)
def test_a_piece_that_must_round_still_keeps_its_best_row(low, high, outlier, tmp_path):
    weights = [low] * 60
    weights[31], weights[33] = outlier, high
    path = saved(pa.table({"a": range(60), "weight": weights}), tmp_path / "wide.parquet")
    assert loaded(path, p=1).family.rows.tolist() == [33]


def test_scales_and_decimal_marks_of_late_pieces_hold_for_all(tmp_path):
    lines = [f"x{i};y{i};1" for i in range(60)] + ["a;b;0,5", "c;d;1,250"]
    (tmp_path / "late.csv").write_text("\n".join(["m1;m2;weight", *lines]))
    assert answer(tmp_path / "late.csv", p=2)[1] == 2.25


def test_line_breaks_within_cells_are_not_cut(tmp_path):
    table = pa.table({"m1": [f"a\n{i},b,99\nc" for i in range(60)], "m2": range(60), "weight": range(60)})
    path = saved(table, tmp_path / "quoted.csv")
    assert answer(path, p=2) == answer(formats.Source(path), p=2)
    assert len(loaded(path, p=2).family) < 10


@pytest.mark.parametrize("suffix", [".csv", ".csv.gz"])
@pytest.mark.parametrize(
    "line", [b"a,a,0", b"a,b,x", b"a,b,1,2", b'"a,b,1', b"\xc3\xa9\xc3\xa9\xc3\xa9\xff,b,1"]
)
def test_the_first_bad_line_is_named(line, suffix, tmp_path):
    good = [b"x%d,y%d,5" % (i, i) for i in range(200)]
    data = b"\n".join([b"m1,m2,weight", b"", *good, line, *good, line])
    path = tmp_path / f"bad{suffix}"
    path.write_bytes(gzip.compress(data) if "gz" in suffix else data)
    with pytest.raises(InputError, match=f"bad{suffix}, line 203: "):
        loaded(path, p=1)


def test_a_total_under_a_long_table_is_no_set(tmp_path):
    lines = [f"x{i},y{i},1" for i in range(62)]
    (tmp_path / "sum.csv").write_text("\n".join(["m1,m2,weight", *lines, "Total,,62"]))
    with pytest.raises(InputError, match="line 64: 'Total'"):
        loaded(tmp_path / "sum.csv", p=1)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((7, 7, -1.0), "appears twice"),
        ((None, None, -1.0), "no member"),
        ((1, 2, None), "missing"),
        ((1, 2, -np.nan), "not a number"),
    ],
)
def test_a_bad_row_is_reported_however_light_it_is(row, message, tmp_path):
    rows = [(2 * i, 2 * i + 1, 5.0) for i in range(90)]
    rows[77] = row
    table = pa.table(list(map(list, zip(*rows, strict=True))), ["m1", "m2", "weight"])
    with pytest.raises(InputError, match=rf"bad\.parquet, row 77: .*{message}"):
        loaded(saved(table, tmp_path / "bad.parquet"), p=1)


def test_parts_must_belong_together(tmp_path):
    table = hubs(30)
    with pytest.raises(InputError, match="holds no files"):
        loaded(tmp_path, p=1)
    saved(table, tmp_path / "a.parquet")
    for other, message in [
        (table.append_column("m4", table["weight"]), "has the columns"),
        (hubs(30, text=True), "disagree on a column's type"),
    ]:
        saved(other, tmp_path / "b.parquet")
        with pytest.raises(InputError, match=message):
            loaded(tmp_path, p=1)
    saved(pa.table({"weight": [2e6 + 0.5], "m3": [1], "m2": [2], "m1": [3]}), tmp_path / "b.parquet")
    assert answer(tmp_path, p=1)[2][0].to_dict() == {"row": 30, "members": [3, 2, 1], "weight": 2e6 + 0.5}
    (tmp_path / "b.parquet").write_bytes((tmp_path / "a.parquet").read_bytes()[:-20])
    with pytest.raises(InputError, match=r"b\.parquet cannot be read as Parquet"):
        loaded(tmp_path, p=1)
    saved(table, tmp_path / "c.csv")
    with pytest.raises(InputError, match="several kinds"):
        loaded(tmp_path, p=1)


def test_sets_may_span_the_parts_of_a_table_with_one_member_a_row(tmp_path):
    (tmp_path / "1.csv").write_text("set,member\ns,a\nt,b\n")
    (tmp_path / "2.csv").write_text("set,member\ns,b\n")
    assert [chosen.members for chosen in loaded(tmp_path, p=1).chosen([0, 1])] == [("a", "b"), ("b",)]


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_kernel_file_keeps_its_rows_however_large_it_is(suffix, tmp_path):
    kernelize(saved(hubs(), tmp_path / "all.parquet"), 3, out=tmp_path / f"kernel{suffix}")
    assert answer(tmp_path / f"kernel{suffix}", p=3)[:3] == answer(hubs(), p=3)[:3]


def test_a_file_that_changes_is_not_read(tmp_path):
    path = saved(hubs(), tmp_path / "live.parquet")

    def touch(text):
        os.utime(path, ns=(1, 1))

    with pytest.raises(InputError, match="changed while it was read"):
        load(
            path,
            formats.ReadOptions(settings=TINY),
            Options(p=1),
            LocalRunner(),
            Control(listener=touch, settings=TINY),
        )


def test_a_kernel_that_outgrows_the_memory_is_refused(tmp_path):
    path = saved(hubs(), tmp_path / "many.parquet")
    assert solve(path, 1, memory_limit=20_000).status == Status.OPTIMAL
    for p, advice in [(10, "Lower p="), (None, "Give p=")]:
        result = solve(path, p, memory_limit=20_000)
        assert result.status == Status.MEMORY_LIMIT and advice in result.message


def test_a_frame_may_have_empty_partitions_and_bad_rows():
    frame = dd.from_pandas(pd.DataFrame({"m1": range(40), "m2": range(40, 80), "weight": range(40)}), 4)
    assert answer(frame[frame.weight > 24], p=1)[2][0].row == 14
    with pytest.raises(InputError, match="empty"):
        loaded(frame[frame.weight > 99], p=1)
    with pytest.raises(InputError, match=r"The data, row 39: .*twice"):
        loaded(frame.assign(m2=frame.m2.where(frame.m1 < 39, 39)), p=1)


def test_a_name_with_brackets_is_no_pattern(tmp_path):
    path = saved(hubs(3), tmp_path / "a[1].csv")
    assert [file.name for file in find_parts(str(path))[0]] == [str(path)]


def test_a_stop_while_reading_gives_the_best_packing_of_the_rows_seen(tmp_path):
    table = hubs(400)

    def interrupt(line):
        if line.startswith("Read 17 of"):
            raise KeyboardInterrupt

    result = solve(path := saved(table, tmp_path / "long.parquet"), 2, progress=interrupt)
    assert (result.status, result.bound) == (Status.INTERRUPTED, None) and "first 340 rows" in result.message
    assert result.weight == solve(table[:340], 2).weight
    # Members that are not yet seen may have to be covered.
    assert solve(path, cover="all", progress=interrupt).weight is None


def test_a_cover_keeps_light_sets_and_the_most_sets_need_a_count(tmp_path):
    table = pa.table({"m1": [0] * 59 + [0, 1], "m2": [1] * 59 + [2, 3], "weight": [9] * 59 + [1, 1]})
    path = saved(table, tmp_path / "light.parquet")
    assert answer(path, p=1, cover_members=[3])[1] == 1
    assert answer(path, most_sets=True)[1] == answer(path, p=2, most_sets=True)[1] == 2
