"""What a sign yields, and how the general signs word it for each form of input."""

from collections.abc import Iterator
from typing import NamedTuple

#: A pattern must hold in this many rows or columns before it counts as more than chance.
SEVERAL = 3


class Doubt(NamedTuple):
    text: str
    refuses: bool = False
    #: The row of the excerpt that it is about.
    row: int | None = None


Doubts = Iterator[Doubt]


class Wording(NamedTuple):
    """Templates for `str.format`. A `label` is one cell, and a `row` is all members of a row."""

    #: A row has the label of a total, and sums other rows.
    total: str
    #: A row has the label of a total, or reads like a remark.
    remark: str
    #: A row sums `count` other weights.
    sum: str
    #: A member is a mark for a gap. `flag` would leave it out, and `marks` is that flag's value.
    gap: str
    #: Two members are spelt almost alike.
    spellings: str
    #: What a row is.
    noun: str = "a set"


SETS = Wording(
    total="{label} looks like a total, and sums other rows. Delete the row.",
    remark="{label} looks like a total or a remark, not {noun}. Delete the row{or_else}.",
    sum="the set {row} weighs as much as {count:,} other rows together. If it is their total, delete the "
    "row.",
    gap="{mark} is read as a member. If it marks a gap, give --missing={marks}. If not, give --missing=''.",
    spellings="{one} and {other} are read as two members. If they are one, spell them alike. If not, give "
    "{as_read}.",
)
EDGES = SETS._replace(
    sum=SETS.sum.replace("the set", "the edge"),
    gap="{mark} is read as a vertex. If it marks a gap, give {flag}. If not, give --missing=''.",
    spellings="{one} and {other} are read as two vertices. If they are one, spell them alike. If not, give "
    "{as_read}.",
    noun="an edge",
)
_IN_THE_MATRIX = (
    "the {noun} {label} is read as part of the matrix. If it is a total or the like, delete it.{if_not}"
)
#: For the rows of a matrix. Its columns differ only in the noun.
LINES = SETS._replace(
    total="the {noun} {label} is a total of the others. Delete it.",
    remark=_IN_THE_MATRIX,
    sum=_IN_THE_MATRIX,
    gap="the {noun} {mark} is read as a member. If it marks a gap, delete it. If not, give --missing=''.",
    noun="row",
)
