"""The formats of the field's collections: DLX, OR-Library, Delorme and lists of bids."""

import random
from contextlib import suppress

import pytest

from packing_dist import InputError, solve
from packing_dist.formats import Source
from tests.formats.damage import mutated
from tests.formats.reading import load, refusal, sets_in

SAMPLES = {
    "orlib": "3 4\n50 2 1 2\n40 1 3\n20 1\n 1\n60.5 2 2 3\n",
    "delorme": "2 4\n50 40 20 70\n2\n1 2\n2\n3 2\n",
    "bids": "4 3\n10.5 1 2\n20 2 3 4\n12 4\n",
    "dlx": "| a comment\n// another\na b | c\na c\nb c\nb\n",
}


def answer(text, **options):
    result = solve(Source("in", content=text.encode()), **options)
    return result.weight, [chosen.row for chosen in result.sets]


@pytest.mark.parametrize(
    ("format", "sets", "expected"),
    [
        ("orlib", [((1, 2), 50), ((3,), 40), ((1,), 20), ((2, 3), 60.5)], (80.5, [2, 3])),
        ("delorme", [((1,), 50), ((1, 2), 40), ((2,), 20), ((), 70)], (140, [0, 2, 3])),
        ("bids", [((1, 2), 10.5), ((2, 3, 4), 20), ((4,), 12)], (22.5, [0, 2])),
        ("dlx", [(("a", "c"), 1), (("b", "c"), 1), (("b",), 1)], (2, [0, 2])),
    ],
)
def test_a_file_brings_its_sets_and_its_question(format, sets, expected):
    assert sets_in(SAMPLES[format], format=format) == sets
    assert answer(SAMPLES[format], format=format) == expected


@pytest.mark.parametrize(
    ("format", "text", "member"), [("orlib", "2 1\n5 1 1\n", "2"), ("dlx", "a b\na\n", "'b'")]
)
def test_a_member_in_no_set_cannot_be_covered(format, text, member):
    result = solve(Source("in", content=text.encode()), format=format)
    assert result.status == "infeasible" and f"member {member}" in result.message


def test_an_option_without_a_primary_item_is_never_chosen():
    assert answer(text := "a | b\nb\na\n") == (1, [1])
    assert "without a primary item" in load(text).notices[0]


def test_goods_may_count_from_0():
    assert answer("2 2\n5 0\n6 1\n", format="bids", cover="all") == (11, [0, 1])
    assert answer("3 2\n5 0\n6 1\n", format="bids", cover="all") == (None, [])


@pytest.mark.parametrize(
    ("format", "text", "cause"),
    [
        ("orlib", "", "must start with the numbers of rows and of columns"),
        ("orlib", "2 2\n5 1 1\n", "declares 2 columns, but the file ends after 1"),
        ("orlib", "2 2\n5 1 1\n6 2 1\n", "declares 2 columns, but the file ends after 1"),
        ("orlib", "2 1\n5 1 1\n6 1 2\n", "line 3: the header declares 1 columns, but more follows"),
        ("orlib", "2 1\n5 1 0\n", "line 2: a row, '0', is not between 1 and 2"),
        ("orlib", "2 1\n5 x 1\n", "line 2: the number of rows in column 1, 'x', is not a whole number"),
        ("orlib", "2 1\n5,5 1 1\n", "line 2: a column's cost, '5,5', is not a number"),
        ("orlib", "2 1\n5 2 1 1\n", "line 2: 1 stands twice"),
        ("orlib", "2000000000 1\n5 1 1\n", "line 1: the number of rows"),
        ("delorme", "1 3\n5 6\n", "ends within their weights"),
        ("delorme", "1 2\n5 6\n2\n1 3\n", "line 4: a set, '3', is not between 1 and 2"),
        ("delorme", "1 2\n5 6\n2\n1 1\n", "constraint 1 has set 1 twice"),
        ("bids", "2 2 1\n5 1\n", "line 1: the first line must hold"),
        ("bids", "2 2\n5 1\n", "declares 2 bids, but 1 follow"),
        ("bids", "2 2\n5 1\n6\n", "line 3: this bid has a price but no goods"),
        ("bids", "2 2\n5 0\n6 2\n", "line 3: a good, '2', is not between 0 and 1"),
        ("dlx", "a b\n", "no option"),
        ("dlx", "a | b\na b:red\n", "line 2: 'b:red' has a colour"),
        ("dlx", "a b\na\nc\n", "line 3: 'c' is not among the items"),
        ("dlx", "a b a\na\n", "'a' is declared twice"),
        ("dlx", "a | b | c\na\n", "second bar"),
        ("dlx", "2:3|a b\nb\n", "multiplicities"),
        ("dlx", "a b\na a\n", "line 2: 'a' stands twice"),
    ],
)
def test_a_malformed_file_gets_one_message(format, text, cause):
    assert cause in refusal(text, format=format)


@pytest.mark.parametrize("format", SAMPLES)
def test_what_only_a_table_takes_is_refused(format):
    assert "Leave out --members" in refusal(SAMPLES[format], format=format, members="a")
    assert "Leave out --kind" in refusal(SAMPLES[format], format=format, kind="matching")


@pytest.mark.parametrize("format", SAMPLES)
def test_damage_ends_in_an_instance_or_an_input_error(format):
    rng, survivors = random.Random(format), 0
    for _ in range(200):
        with suppress(InputError):
            instance = load(mutated(SAMPLES[format].encode(), rng), format=rng.choice([format, format, None]))
            survivors += len(instance.chosen(instance.family.rows)) > 0
    assert 0 < survivors < 200


LONG = {
    "orlib": "9 20000\n" + "100 2 1 5\n" * 20_000,
    "delorme": "1 40000\n" + "70 " * 40_000 + "\n2\n1 2\n",
    "bids": "9 20000\n" + "10.5 4 5\n" * 20_000,
}


@pytest.mark.parametrize("format", LONG)
@pytest.mark.parametrize("samples", [SAMPLES, LONG], ids=["short", "long"])
def test_bare_numbers_are_not_read_as_a_table(samples, format):
    message = refusal(samples[format])
    assert f"fit --format {format}" in message and "orlib, delorme or bids" in message


def test_a_table_that_fits_by_chance_is_read_with_a_notice():
    instance = load("3 2\n7 1\n8 3\n", weight="none")
    assert instance.sets_in == 3 and "fit --format bids" in instance.notices[0]
    assert not load("3 2\n7 1\n8 3\n", format="csv", weight="none").notices
    assert not load("3 2\n7 1\n8 4\n", weight="none").notices


def test_any_refusal_of_bare_numbers_names_the_formats():
    assert "orlib, delorme or bids" in refusal("3 4\n50 2 1 2\n40 1")
