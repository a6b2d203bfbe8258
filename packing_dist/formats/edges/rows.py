"""The edges of a graph as the input lists them, and the cells that weigh and mark them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I32, I64, Bools
from packing_dist.core.instance import Labels
from packing_dist.formats.faults import Place, shown
from packing_dist.formats.notices import notice
from packing_dist.formats.tables.raw import blank_cells, yes_cells

#: What an edge takes while it is sorted into a graph.
EDGE_BYTES = 100
#: The row of an edge that ``--unlisted`` adds.
UNLISTED = -1
_MARKS = frozenset({"1", "true", "t", "yes", "y", "0", "false", "f", "no", "n"})


@dataclass(frozen=True, kw_only=True)
class Edges:
    """Edge i leads from ``tails[i]`` to ``heads[i]``. Edges may repeat, and may be loops."""

    #: What messages call the input, and the place of edge i in it.
    name: str
    place: Place
    description: str
    tails: I32
    heads: I32
    #: The input's row of each edge, ascending.
    rows: I64
    #: Numbers or plain decimal text, with no gaps. None where every edge weighs 1.
    weights: pa.Array | None
    #: Which edges may start a chain.
    starts: Bools | None = None
    #: All vertices, also those with no edge. Their numbers are below `n`.
    vertices: I64
    labels: Labels
    n: int
    #: The rows hold more than was read, so two with the same ends may stand for different things.
    has_unread: bool = False


def weights_or_one(column: bridge.Column, place: Place) -> pa.Array:
    """The weights, with 1 for each edge that has none. The first such edge gets a notice."""
    cells = bridge.whole(bridge.plain(column))
    blank = blank_cells(cells)
    if not blank.any():
        return cells
    notice(
        f"{place(int(blank.argmax()))}: this edge has no weight, so it weighs 1 (edges like it: "
        f"{int(blank.sum()):,}). If it cannot be chosen, delete it."
    )
    ones = bridge.to_arrow(np.ones(len(cells), np.int64))
    if blank.all():
        return ones
    if not (pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)):
        cells = cells.cast(pa.string())
    return pc.if_else(bridge.to_arrow(blank), ones.cast(cells.type), cells)


def decimal_texts(numbers: np.ndarray, decimals: int) -> pa.Array:
    """Numbers in units of ``10**-decimals``, as exact text."""
    texts = bridge.to_arrow(numbers).cast(pa.string())
    exponent, nothing = bridge.texts([f"e-{decimals}", ""]).cast(pa.string())
    return pc.binary_join_element_wise(texts, exponent, nothing) if decimals else texts


def marks(column: bridge.Column) -> Bools:
    """Which cells say true or 1. A blank says no, and anything else is a `Fault`."""

    def refusal(cell: object) -> str:
        return (
            "--starts takes true or 1 for an arc that starts a chain, and false, 0 or nothing for the "
            f"others, not {shown(cell)}. Correct it, or name another column."
        )

    return yes_cells(column, _MARKS, refusal)
