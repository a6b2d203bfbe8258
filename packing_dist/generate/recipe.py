"""A generated instance: its checked parameters, and its rows as Arrow tables."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core.values import one_of, whole
from packing_dist.errors import InputError
from packing_dist.generate.families import FAMILIES, Shape, hidden_sets, planted_weight

_MOST = {"sets": 10**15, "elements": 10**15, "q": 100, "p": 10**5, "max_weight": 10**12, "seed": 2**64}
_CELLS_PER_BLOCK = 1 << 18


class Recipe:
    """An instance of one of `FAMILIES`. Its rows depend on these parameters alone, not on how they are cut.

    In an assignment, `elements` is the size of each coordinate and decides the number of sets. `p` is the
    number of planted sets. With `text`, members are labels such as ``e17``.

    >>> Recipe("hubs", sets=1000, seed=3).table().column_names
    ['m1', 'm2', 'm3', 'weight']
    """

    def __init__(
        self,
        family: str,
        *,
        sets: int | None = None,
        elements: int | None = None,
        q: int = 3,
        p: int | None = None,
        max_weight: int | None = None,
        seed: int = 0,
        text: bool = False,
    ) -> None:
        one_of("family", family, tuple(FAMILIES))
        dense = family == "assignment"
        if dense and sets is not None:
            raise InputError("An assignment has every tuple. Give its side with --elements, not --sets.")
        if p is not None and family != "planted":
            raise InputError(f"-p is the number of planted sets, so it does not apply to {family}.")
        q = _checked("q", q)
        elements = _checked("elements", elements, 10 if dense else 1000)
        self.family, self.text = family, text
        self.shape = Shape(
            sets=_checked("sets", elements**q if dense else sets, 10_000),
            elements=elements,
            q=q,
            p=_checked("p", p, 10 if family == "planted" else 1),
            max_weight=_checked("max_weight", max_weight, 100 if dense else 1_000_000),
            seed=_checked("seed", seed, least=0),
        )
        if not dense and elements < self.shape.p * q:
            raise InputError(f"{elements} elements are too few: give --elements {self.shape.p * q} or more.")
        if self.shape.sets < self.shape.p:
            raise InputError(f"Cannot plant {self.shape.p} sets among {sets}. Raise --sets or lower -p.")

    def __len__(self) -> int:
        return self.shape.sets

    def planted(self) -> tuple[int, list[int]]:
        """The weight and the rows of the planted family's best packing of p sets."""
        return planted_weight(self.shape), hidden_sets(self.shape)[0].tolist()

    def table(self) -> pa.Table:
        """The whole instance in memory."""
        return pa.concat_tables(self.tables(0, len(self))).combine_chunks()

    def tables(self, start: int, stop: int) -> Iterator[pa.Table]:
        """The rows from `start` up to `stop`, a few at a time."""
        size = _CELLS_PER_BLOCK // (self.shape.q + 1)
        for first in range(start - start % size, stop, size):
            rng = np.random.default_rng([self.shape.seed, 0, first // size])
            rows = np.arange(first, min(first + size, len(self)))
            members, weights = FAMILIES[self.family](self.shape, rows, rng)
            columns = {f"m{i + 1}": self._labels(column) for i, column in enumerate(members)}
            table = pa.table({**columns, "weight": weights})
            yield table[max(start - first, 0) : stop - first]

    def _labels(self, elements: np.ndarray) -> pa.Array:
        numbers = pa.array(elements)
        return pc.binary_join_element_wise("e", numbers.cast(pa.string()), "") if self.text else numbers


def _checked(name: str, value: int | None, default: int = 0, least: int = 1) -> int:
    number = whole(name, default if value is None else value, least)
    if number > _MOST[name]:
        raise InputError(f"{name} can be at most {_MOST[name]:,}, and here it is {number:,}.")
    return number
