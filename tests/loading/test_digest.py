"""A digest that watches the pieces of a table is judged as the whole table is."""

import pytest

from packing_dist import formats
from packing_dist.formats.notices import gathered
from packing_dist.formats.pieces.digest import Digest, place_among
from tests.loading.inputs import tiny

HEAD_ROWS = 300


@pytest.mark.parametrize("size", [HEAD_ROWS // 3, 2 * HEAD_ROWS])
def test_a_late_doubt_is_raised_with_its_place(size):
    count, reading = 3 * HEAD_ROWS, formats.ReadOptions(settings=tiny(HEAD_ROWS))
    rows = [f"{i // 5},p{i % 7},q{i % 3},{i * i % 11 + 1}" for i in range(count)]
    rows[-50] = "50,p1,NA,4"
    whole = formats.open_table(
        formats.Source("in.csv", content="\n".join(["event,a,b,weight", *rows]).encode()), reading
    )
    pieces = [
        formats.RawTable(whole.table[at : at + size], "in.csv", True, lambda i, at=at: whole.where(at + i))
        for at in range(0, count, size)
    ]
    digest = Digest(formats.RawTable(whole.table[:0], "in.csv", True), reading, None, ["event"])
    for raw in pieces:
        digest.watch(raw)
    few = digest.table(lambda row: place_among(pieces, row))
    with gathered() as expected:
        layout = formats.choose_layout(whole, reading, ["event"])
    with gathered() as found:
        assert formats.choose_layout(few, reading, ["event"]) == layout
    assert found == expected and f"line {count - 48}" in found[0]
    assert len(few.table) < HEAD_ROWS + 100
