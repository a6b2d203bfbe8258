"""Quick filters that drop rows before they are encoded, which costs far more than reading them.

They work on columns of integers or text in which two cells are the same member exactly if they are equal.
A row that might be faulty always passes, so that the encoder reports it.
"""

from abc import ABC, abstractmethod
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools
from packing_dist.core.scale import FLOAT_DIGITS
from packing_dist.formats import Layout
from packing_dist.formats.tables import numerals
from packing_dist.loading.scan import SieveFilter
from packing_dist.reducers.thresholds import NEVER, thresholds

_MOST_COLUMNS = 16
_VISIBLE = bytes(range(0x21, 0x7F))
_DIRECT_LABELS = 1 << 20


def can_screen(schema: pa.Schema, layout: Layout) -> bool:
    """Whether a screen can judge these columns."""
    members = {schema.field(name).type for name in layout.members}
    weight = pa.int64() if layout.weight is None else schema.field(layout.weight).type
    return (
        len(layout.members) <= _MOST_COLUMNS
        and not (layout.lists or layout.missing)
        and (all(map(_fits_int64, members)) or (len(members) == 1 and bridge.is_text(members.pop())))
        and (_fits_int64(weight) or pa.types.is_floating(weight) or bridge.is_text(weight))
    )


def member_cells(table: pa.Table, layout: Layout) -> list[pa.Array] | None:
    """The member columns, unless they have cells that only the encoder can interpret."""
    columns = [bridge.whole(table[name]) for name in layout.members]
    return None if layout.from_text and not all(map(_is_one_spelling, columns)) else columns


def _weight_cells(table: pa.Table, layout: Layout) -> tuple[np.ndarray, Bools]:
    """The weights as numbers, and the rows whose weight only the encoder can tell."""
    if layout.weight is None:
        return np.ones(table.num_rows, np.int64), np.zeros(table.num_rows, np.bool_)
    cells = bridge.whole(table[layout.weight])
    cells = _short_numbers(cells, layout) if bridge.is_text(cells.type) else cells
    values, unknown = bridge.to_numpy(cells), ~bridge.present(cells)
    return values, unknown | np.isnan(values) if values.dtype.kind == "f" else unknown


def _short_numbers(cells: pa.Array, layout: Layout) -> pa.Array:
    """Floats for the cells that are plain and so short that floats keep their order, and else null."""
    point = layout.decimal in (".", numerals.PLAIN)
    short = bridge.to_numpy(pc.binary_length(cells)) <= FLOAT_DIGITS
    if short.all() and not bridge.text_bytes(cells).translate(None, b"0123456789-" + b"." * point):
        try:
            return cells.cast(pa.float64())
        except pa.ArrowInvalid:
            pass
    plain = short & bridge.to_numpy(
        pc.match_substring_regex(cells, r"^-?\d+(\.\d+)?$" if point else r"^-?\d+$")
    )
    return cells.take(bridge.to_arrow(np.arange(len(cells)), plain)).cast(pa.float64())


def _is_one_spelling(cells: pa.Array) -> bool:
    """A text file can spell a member in several ways: padded, as 3.0, or with its accents composed."""
    if not bridge.is_text(cells.type):
        return False
    text = bridge.text_bytes(cells)
    others = text.translate(None, _VISIBLE)
    if others.strip(b" ") or (b"." in text and b".0" in text) or (b"," in text and b",0" in text):
        return False
    return not others or pc.ascii_trim_whitespace(cells).equals(cells)


def _fits_int64(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) and not pa.types.is_uint64(kind)


def float_order(values: np.ndarray) -> I64:
    """Integers in the order of these floats."""
    bits = np.add(values, 0, dtype=np.float64).view(np.int64)
    return bits ^ (bits >> 63 & 2**63 - 1)


def stacked_cells(columns: list[pa.Array]) -> pa.Array:
    return pa.concat_arrays([c if bridge.is_text(c.type) else c.cast(pa.int64()) for c in columns])


def filled(column: pa.Array) -> Bools:
    if bridge.is_text(column.type):
        return bridge.present(column) & (bridge.to_numpy(pc.binary_length(column)) > 0)
    return bridge.present(column)


def _equal(one: pa.Array, other: pa.Array) -> Bools:
    if one.null_count or other.null_count or bridge.is_text(one.type):
        return bridge.to_numpy(pc.equal(one, other))
    return bridge.to_numpy(one) == bridge.to_numpy(other)


class Lookup:
    """Gives some labels their values, and every other cell the `default`."""

    def __init__(self, labels: pa.Array, values: np.ndarray, default: float = 0) -> None:
        self.labels, self.default = labels, default
        numbers = bridge.to_numpy(labels) if pa.types.is_integer(labels.type) else np.array([-1])
        self.is_direct = numbers.min(initial=0) >= 0 and numbers.max(initial=0) < _DIRECT_LABELS
        size = numbers.max(initial=0) + 2 if self.is_direct else len(values) + 1
        self.values = np.full(size, default, values.dtype)
        self.values[numbers if self.is_direct else slice(-1)] = values

    def write(self, column: pa.Array, out: np.ndarray) -> None:
        if not self.is_direct:
            column = pc.index_in(column.cast(self.labels.type), self.labels)
        numbers = bridge.to_numpy(column)
        np.take(self.values, numbers, out=out, mode="clip")
        if column.null_count:
            np.putmask(out, ~bridge.present(column), self.default)
        if numbers.min(initial=0) < 0:
            np.putmask(out, numbers < 0, self.default)


class Screen(ABC):
    """`own_universes` says that equal cells of two columns are two members."""

    def __init__(self, layout: Layout, kind: str | None, checks: bool = True) -> None:
        self.layout, self.own_universes, self.checks = layout, kind in ("matching", "mixed"), checks

    @abstractmethod
    def passes(self, columns: list[pa.Array], weights: np.ndarray) -> Bools:
        """Which of these sets cannot be dropped."""

    def survivors(self, table: pa.Table) -> I64:
        """The positions of the rows that must be looked at."""
        if (columns := member_cells(table, self.layout)) is None:
            return np.arange(table.num_rows)
        weights, doubtful = _weight_cells(table, self.layout)
        if self.checks and not self.own_universes:
            for one, other in combinations(columns, 2):
                doubtful |= _equal(one, other)
        if self.checks and all(column.null_count or bridge.is_text(column.type) for column in columns):
            doubtful |= ~np.logical_or.reduce([filled(column) for column in columns])
        return np.flatnonzero(self.passes(columns, weights) | doubtful)


def sieve_screen(witnesses: pa.Table, layout: Layout, kind: str | None, sieve: SieveFilter) -> Screen | None:
    """The screen that some valid rows give, none of them forbidden. `can_screen` must hold."""
    weights, unknown = _weight_cells(witnesses, layout)
    known = np.flatnonzero(~unknown)
    columns = member_cells(witnesses.take(bridge.to_arrow(known)), layout) if len(known) else None
    return None if columns is None else _SieveScreen(columns, weights[known], layout, kind, sieve)


class _SieveScreen(Screen):
    """Compares weights with the bounds of `reducers.thresholds`."""

    def __init__(
        self,
        columns: list[pa.Array],
        weights: np.ndarray,
        layout: Layout,
        kind: str | None,
        sieve: SieveFilter,
    ) -> None:
        super().__init__(layout, kind)
        self.minimize, apart, q = sieve.minimize, self.own_universes, len(columns)
        cells = stacked_cells(columns)
        encoded = cells.dictionary_encode()
        numbers = bridge.to_numpy(encoded.indices).astype(np.int64).reshape(q, -1).T
        sets = numbers * q + np.arange(q) if apart else numbers
        sets = np.ascontiguousarray(np.where(filled(cells).reshape(q, -1).T, sets, -1))
        self.tables = thresholds(sets, self._order(weights), sieve.p, sieve.top, apart)
        hubs, codes = self.tables.hubs, np.arange(1, len(self.tables.hubs) + 1, dtype=np.int32)

        def coder(positions: I64, codes: np.ndarray) -> Lookup:
            return Lookup(encoded.dictionary.take(bridge.to_arrow(positions)), codes)

        if apart:
            self.coders = [coder(hubs[hubs % q == j] // q, codes[hubs % q == j]) for j in range(q)]
        else:
            self.coders = [coder(hubs, codes)] * q

    def passes(self, columns: list[pa.Array], weights: np.ndarray) -> Bools:
        order = self._order(weights)
        passes = order > self.tables.floor
        heavy = np.count_nonzero(passes)
        if heavy and len(self.tables.hubs):
            if heavy < len(passes) // 4 or not self.coders[0].is_direct:
                some = np.flatnonzero(passes)
                passes[some] = self._passes([c.take(bridge.to_arrow(some)) for c in columns], order[some])
            else:
                passes = self._passes(columns, order)
        return passes | (order == NEVER)

    def _passes(self, columns: list[pa.Array], order: I64) -> Bools:
        codes = np.empty((len(columns), len(order)), np.int32)
        for coder, column, out in zip(self.coders, columns, codes, strict=True):
            coder.write(column, out)
        return self.tables.passes(codes, order)

    def _order(self, weights: np.ndarray) -> I64:
        """Integers that are greater for better rows. Infinite weights stand at the ends."""
        order = float_order(weights) if weights.dtype.kind == "f" else weights.astype(np.int64, copy=False)
        return ~order if self.minimize else order
