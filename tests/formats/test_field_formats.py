"""JSON, JSON Lines, HIF, .hgr, CATS and assignment arrays: round trips, recognition, faults and limits."""

import io
import json
import re
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist import InputError, formats
from packing_dist.formats.readers import json_tables
from packing_dist.result.json_text import dumps
from tests.formats.reading import settings_with
from tests.support import DATA, ROOT, instances, needs_data


def read(content, name="input", kind=None, **options):
    reading, data = formats.ReadOptions(**options), content.encode() if isinstance(content, str) else content
    return formats.read(formats.Source(name, None, data, reading.settings.reading), reading, kind)


def contents(instance):
    return [(list(c.members), Decimal(str(c.weight))) for c in instance.chosen(instance.family.rows)]


def records(sets, weights):
    return [{"members": members, "weight": weight} for members, weight in zip(sets, weights, strict=True)]


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def as_hif(sets, weights):
    incidences = [{"edge": f"e{i}", "node": node} for i, members in enumerate(sets) for node in members]
    edges = [{"edge": f"e{i}", "weight": weight} for i, weight in enumerate(weights)]
    return dumps({"edges": edges, "incidences": incidences})


def as_hmetis(sets, weights):
    edges = ([weight, *members] for members, weight in zip(sets, weights, strict=True))
    return f"% a comment\n{len(sets)} 20 11\n" + lines(edges) + "7\n" * 20


def as_cats(sets, weights):
    bids = ([i, weights[i], *members, "#"] for i, members in enumerate(sets))
    return f"%% a comment\n\ngoods 15\nbids {len(sets)}\ndummy 5\n\n" + lines(bids)


def as_npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


WRITERS = {
    "records": lambda sets, weights: dumps(records(sets, weights)),
    "lines": lambda sets, weights: "\n\n".join(map(dumps, records(sets, weights))),
    "pairs": lambda sets, weights: dumps(list(zip(sets, weights, strict=True))),
    "object": lambda sets, weights: dumps({"sets": sets, "weights": weights}),
    "hif": as_hif,
    "hmetis": as_hmetis,
    "cats": as_cats,
}


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=25)
@given(instances(), st.sampled_from([0, 2]), st.sampled_from(["\n", "\r\n"]))
def test_round_trip(writer, instance, decimals, newline):
    sets = [[member + 1 for member in members] for members in instance[0]]
    weights = [Decimal(weight).scaleb(-decimals) for weight in instance[1]]
    back = read(WRITERS[writer](sets, weights).replace("\n", newline))
    assert contents(back) == list(zip(sets, weights, strict=True))
    assert (back.kind, back.rounded) == ("packing", False)


@settings(max_examples=25)
@given(instances())
def test_round_trip_without_weights(instance):
    sets = [[member + 1 for member in members] for members in instance[0]]
    for text in (
        f"c comment\np hs 20 {len(sets)}\n" + lines(sets),
        dumps(sets),
        lines([[dumps(s)] for s in sets * 2]),
    ):
        assert contents(read(text))[: len(sets)] == [(members, 1) for members in sets]


@settings(max_examples=25)
@given(st.lists(st.integers(1, 4), min_size=2, max_size=4), st.sampled_from(["<i8", ">i2", "<f4", ">f8"]))
def test_assignment_round_trip(shape, dtype):
    costs = np.random.default_rng(0).integers(-99, 99, shape).astype(dtype)
    expected = [(list(index), int(cost)) for index, cost in np.ndenumerate(costs)]
    text = lines([[len(shape)], shape, *costs.reshape(-1, shape[-1])])
    for content in text, as_npy(costs), as_npy(np.asfortranarray(costs)):
        back = read(content)
        assert (contents(back), back.kind) == (expected, "matching")


@pytest.mark.parametrize(
    "text",
    [
        '[{"a": "x", "b": "007", "Weight": 0.1}, {"a": "2020-01-02", "b": null, "Weight": 2}]',
        '{"a": ["x", "2020-01-02"], "b": ["007", NaN], "weight": [0.1, 2]}',
        '{"a": {"0": "x", "1": "2020-01-02"}, "b": {"0": "007", "1": null}, "weight": {"1": 2, "0": 0.1}}',
        '{"columns": ["a", "b", "weight"], "data": [["x", "007", 0.1], ["2020-01-02", null, 2]]}',
    ],
)
def test_frames_saved_as_json(text):
    assert contents(read(text)) == [(["x", "007"], Decimal("0.1")), (["2020-01-02"], 2)]


@pytest.mark.parametrize("writer", ["records", "lines"])
@pytest.mark.parametrize(
    ("last", "fast"), [("0.25", True), ("0.10000000000000001", False), ("1e-15", False), ("3", True)]
)
def test_large_json_takes_the_fast_way_only_where_it_is_exact(writer, last, fast):
    sets = [["2020-01-02", f"n{i}"] for i in range(2000)]
    weights = [Decimal("1.5")] * 1999 + [Decimal(last)]
    text = WRITERS[writer](sets, weights)
    assert (
        json_tables._by_arrow(text.encode(), formats.ReadOptions(), writer == "lines") is not None
    ) == fast
    assert contents(read(text)) == list(zip(sets, weights, strict=True))


def test_hif_merges_repeats_and_finds_weights_in_attrs():
    pairs = [("b", 1), ("a", "1"), ("b", 1), ("b", "1"), ("c", 2.0)]
    edges = [{"edge": "a", "attrs": {"weight": 5, "w": 1}}, {"edge": "none", "weight": 2}]
    text = json.dumps({"incidences": [{"edge": e, "node": n} for e, n in pairs], "edges": edges})
    assert contents(read(text)) == [(["1"], 5), ([], 2), ([1, "1"], 1), ([2], 1)]
    with pytest.raises(InputError, match="edge 'none': it has no attribute 'w'"):
        read(text, weight="w")


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("2 3\n1 2 3\n1 2\n", "x.txt", "hgr"),
        ("2 3\n1 2\n2 3\n", "x.hgr", "hgr"),
        ("2 3\n1 2\n2 3\n", "x.tsv", "csv"),
        ("1 2\n3 4\n5 6\n", "x.txt", "csv"),
        ("9 9\n3 4\n5 6\n", "x.txt", "csv"),
        ("c1 c2\n1 9\n3 4 5\n", "x.txt", "csv"),
        ("goods bids\n1 2\n", "x.txt", "csv"),
        ("2\n3\n4\n5\n", "x.txt", "csv"),
        ("2\n2\n2\n1\n2\n3\n4\n", "x.txt", "assignment"),
        ("[1, 2],5\n[3, 4],6\n", "x.txt", "csv"),
        ('{"nodes": [1], "weight": 2}\n{"nodes": [2], "weight": 2}\n', "x.json", "jsonl"),
    ],
)
def test_recognition(text, name, expected):
    assert formats.format_of(formats.Source(name, content=text.encode()), formats.ReadOptions()) == expected


HUGE_NPY = as_npy(np.zeros((2, 2))).replace(b"(2, 2), }" + b" " * 12, b"(1000000, 1000000), }")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2 3\n1 2\n2 3\n", "--format hgr or --format csv"),
        ("3 4\n1 2 3\n2 4\n", "line 1: the header declares 3 edges, but 2"),
        ("% c\n1 4\n\n1 5\n", "line 4: a node, '5', is not between"),
        ("% c\n1 4\n1 0x2\n", "line 3: a node, '0x2', is not a whole"),
        ("% c\n1 4 1\nheavy 1 2\n", "line 3: the weight 'heavy'"),
        ("% c\n1000000000000 4\n1 2\n", "line 2: the number of edges"),
        ("p hs 5 1000000000000\n1 2\n", "the number of edges"),
        ("goods 3\nbids 1000000000000\n0 1 2 #\n", "line 2: the count after 'bids'"),
        ("goods 3\nbids 2\n0 1 2 #\n1 5 1 2\n", "line 4: a bid must be"),
        ("goods 3\nbids 2\n0 1 2 #\n", "declares 2 bids, but 1"),
        ("3\n10000 10000 10000\n1 2 3\n", "1,000,000,000,000 costs, but 3"),
        ("2\n1 2\n5\nnan\n", "line 4: the weight 'nan'"),
        (HUGE_NPY, "declares 1000000 x 1000000"),
        (as_npy(np.array([[1, np.nan]])), r"cell \[0, 1\]"),
        (as_npy(np.array([[{}]])), "array of numbers"),
        ("[" * 100_000, "64 deep"),
        ('{"members": [1]}\n\n{"members": [2}\n', "line 3, column 15"),
        ('{"members": [1], "weight": 1}\n\n{"members": [2]}\n', "line 3: the weight is missing"),
        ('[["a", "b", 3], ["c", "d", 4]]', "a member or the weight"),
        ('{"x": [1, 2], "y": [3, 4]}', "--members"),
        ('{"sets": [[1], [2]], "weights": [1]}', "one for each set"),
        ('[{"members": [[1]]}]', "flat list"),
        ('[{"members": [1], "weight": 1' + "0" * 5000 + "}]", "too long"),
        ('{"incidences": [{"edge": true, "node": 1}]}', "'edge' of incidences.0. must be text or an integer"),
        ('{"incidences": [], "edges": [{"edge": 1, "weight": 1}, {"edge": 1, "weight": 2}]}', "two weights"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_faults_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_brackets_in_text_are_not_nesting():
    label = '\\"' + "[" * 100 + "\\"
    assert contents(read(json.dumps([[label], ["x"]]))) == [([label], 1), (["x"], 1)]


@pytest.mark.parametrize("writer", ["lines", "hmetis", "cats"])
def test_long_lines_are_refused(writer):
    with pytest.raises(InputError, match="longer than the limit"):
        read(WRITERS[writer]([[1], list(range(1, 15))], [1, 1]), settings=settings_with(line_bytes=20))


@pytest.mark.parametrize("writer", WRITERS)
def test_weight_none_counts_sets(writer):
    assert contents(read(WRITERS[writer]([[1, 2], [3]], [5, 6]), weight="none")) == [([1, 2], 1), ([3], 1)]


def test_weight_last_takes_the_end_of_each_list():
    assert contents(read('[["a", "b", 3], ["c", 4]]', weight="last")) == [(["a", "b"], 3), (["c"], 4)]


def test_flags_that_cannot_apply_are_refused():
    with pytest.raises(InputError, match="no columns"):
        read(as_cats([[1]], [1]), weight="price")
    with pytest.raises(InputError, match="is a matching"):
        read(as_npy(np.ones((2, 2))), kind="packing")


@needs_data
def test_the_hif_standards_own_files():
    valid, invalid = (sorted((DATA / "native" / "hif" / part).iterdir()) for part in ("valid", "invalid"))
    assert valid and invalid
    for path in valid:
        assert formats.read(path).sets_in <= 2
    for path in invalid:
        with pytest.raises(InputError, match="HIF"):
            formats.read(path)


def test_the_examples_of_the_manual():
    page = (ROOT / "docs" / "formats.md").read_text("utf-8")
    examples = re.findall(r"```(?:json|hgr|cats|assignment)\n(.*?)```", page, re.DOTALL)
    examples += re.findall(r"\| `([\[{].*)` \|\n", page[page.index("## JSON") : page.index("## Hypergraphs")])
    assert [contents(read(example))[0][1] for example in examples] == [9] * 6 + [1] + [9] * 3
