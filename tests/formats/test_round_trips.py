"""What is written as a table comes back, and what is damaged ends in an instance or an input error."""

import csv
import gzip
import io
import json
import random

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.family import WEIGHT_LIMIT
from packing_dist.errors import InputError
from tests.formats.reading import load, refusal, sets_in, weighted_sets, workbook
from tests.support import sets_of

NAMES = st.sampled_from(["007", "NA", "1e3", "x"]) | st.text("aé日 ,;|\t\"'\\#.1", max_size=5).map(
    "n{}z".format
)
WEIGHTS = st.integers(-(10**7), 10**7) | st.integers(-(10**9), 10**9).map(lambda cents: cents / 100)
SETS = weighted_sets(NAMES, WEIGHTS) | weighted_sets(st.integers(-5, 30) | st.integers(0, 10**12), WEIGHTS)


def wide(sets):
    q = max(len(members) for members, _ in sets)
    header = [*(f"m{j}" for j in range(q)), "weight"]
    return [header, *([*members, *[None] * (q - len(members)), weight] for members, weight in sets)]


def columns(sets):
    return {name: cells for name, *cells in zip(*wide(sets), strict=True)}


def text(rows, encoding="utf-8", **dialect):
    csv.writer(buffer := io.StringIO(), **dialect).writerows(rows)
    return buffer.getvalue().encode(encoding)


def european(sets):
    swapped = str.maketrans(",.", ".,")
    return text(
        wide([(members, f"{weight:,.2f}".translate(swapped)) for members, weight in sets]), delimiter=";"
    )


def listed(sets, spell):
    return text([["members", "weight"], *([spell(list(members)), weight] for members, weight in sets)])


def long(sets):
    rows = ([i, member, weight] for i, (members, weight) in enumerate(sets) for member in members)
    return text([["set", "member", "weight"], *rows])


def list_column(sets):
    return pa.table({"members": [members for members, _ in sets], "weight": [weight for _, weight in sets]})


def parquet(table):
    pq.write_table(table, buffer := io.BytesIO(), row_group_size=3)
    return buffer.getvalue()


def arrow(table, new):
    with new(buffer := io.BytesIO(), table.schema) as writer:
        writer.write_table(table, 3)
    return buffer.getvalue()


FILES = {
    "csv": lambda sets: text(wide(sets)),
    "quoted csv": lambda sets: text(wide(sets), quoting=csv.QUOTE_ALL),
    "csv.gz": lambda sets: gzip.compress(text(wide(sets)), mtime=0),
    "tsv in utf-16": lambda sets: text(wide(sets), "utf-16", delimiter="\t"),
    "european csv": european,
    "titled csv": lambda sets: text([["A title"], [], *wide(sets)]),
    "short rows": lambda sets: text(
        [["weight", *wide(sets)[0][:-1]], *([w, *members] for members, w in sets)]
    ),
    "pandas' csv": lambda sets: pd.DataFrame(columns(sets)).to_csv().encode(),
    "python lists": lambda sets: listed(sets, repr),
    "json lists": lambda sets: listed(sets, json.dumps),
    "a member a row": long,
    "xlsx": lambda sets: workbook(wide(sets)),
    "parquet": lambda sets: parquet(pa.table(columns(sets))),
    "parquet lists": lambda sets: parquet(list_column(sets)),
    "arrow file": lambda sets: arrow(pa.table(columns(sets)), pa.ipc.new_file),
    "arrow stream": lambda sets: arrow(list_column(sets), pa.ipc.new_stream),
}
OBJECTS = {
    "pandas": lambda sets: pd.DataFrame(columns(sets)),
    "polars": lambda sets: pl.from_arrow(pa.table(columns(sets))),
    "dict": columns,
}


@pytest.mark.parametrize("form", [*FILES, *OBJECTS])
@settings(max_examples=25)
@given(sets=SETS, kind=st.sampled_from(["packing", "matching"]))
def test_round_trip(form, sets, kind):
    data = (FILES | OBJECTS)[form](sets)
    # A lone member column with a separator in its cells is in doubt.
    is_lone = max(len(members) for members, _ in sets) == 1 and "lists" not in form
    options = {"kind": kind, "separator": "none" if is_lone else None}
    assert sets_in(data, **options) == sets
    # Two entries have one number exactly if they are one member.
    numbers = [element for members in sets_of(load(data, **options).family) for element in members]
    members = [(j * (kind == "matching"), member) for members, _ in sets for j, member in enumerate(members)]
    assert len(set(numbers)) == len(set(members)) == len(set(zip(numbers, members, strict=True)))


SPLINTERS = [bytes([byte]) for byte in b"\0\r\n\t ,;|\"'[](){}#.-e9\\\xff\xc3"] + [
    b"9" * 30,
    b"weight",
    b"sep=",
]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        new = rng.choice(
            [b"", rng.choice(SPLINTERS), rng.choice(SPLINTERS), rng.randbytes(1), data[other : other + 9]]
        )
        data[at : at + rng.choice([0, 1, len(new), len(new), rng.randrange(12)])] = new
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data)


@pytest.mark.parametrize("form", FILES)
def test_mutations_end_in_an_instance_or_an_input_error(form, seed=0, count=150):
    rng = random.Random(f"{form}{seed}")
    samples = [
        FILES[form]([(("Zoë", "Bo, Jr", "x"), 1234.5), (("x", "y"), -2), (("z",), 0.25), (("y", "z"), 7)]),
        FILES[form]([((1, 2, 3), 5), ((3, 4), 6), ((5, 6, 70), 7)]),
    ]
    for _ in range(count):
        data = mutated(rng.choice(samples), rng)
        options = rng.choice(
            [{}, {}, {"kind": "matching"}, {"weight": "last"}, {"header": False, "weight": "none"}]
        )
        try:
            instance = load(data, **options)
        except InputError as error:
            assert str(error).startswith("in.csv"), data
            continue
        family = instance.family
        assert all(0 < len(set(members)) == len(members) for members in sets_of(family)), data
        assert family.members.min() >= 0 and family.members.max() < family.n, data
        assert abs(family.weights).max() < WEIGHT_LIMIT, data
        assert len(instance.chosen(family.rows)) == len(family), data


def test_declared_sizes_are_refused_before_reading():
    table = pa.table({"a": pa.nulls(54321)})
    with pa.ipc.new_stream(buffer := io.BytesIO(), table.schema) as writer:
        writer.write_table(table)
    claimed = buffer.getvalue().replace((54321).to_bytes(8, "little"), (10**12).to_bytes(8, "little"))
    assert "declares 1,000,000,000,000 rows" in refusal(claimed)


def test_a_parquet_footer_that_claims_too_many_rows():
    pq.write_table(pa.table({"a": [1] * 54321}), buffer := io.BytesIO())
    data = buffer.getvalue()
    start = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
    footer = data[start:-8].replace(varint(2 * 54321), varint(2 * 10**12))
    claimed = data[:start] + footer + len(footer).to_bytes(4, "little") + b"PAR1"
    assert "declares 1,000,000,000,000 rows" in refusal(claimed)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number // 128)
