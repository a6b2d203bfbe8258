"""A quick filter that drops rows before they are encoded, which costs far more than reading them.

It compares weights with the bounds of `reducers.thresholds`. It works on columns of integers or text in
which two cells are the same member exactly if they are equal. A row that might be faulty always passes, so
that the encoder reports it.
"""

from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I32, I64, Bools
from packing_dist.core.options import Options
from packing_dist.core.scale import FLOAT_DIGITS
from packing_dist.formats import Layout
from packing_dist.formats.tables import numerals
from packing_dist.reducers.thresholds import NEVER, thresholds

_MOST_COLUMNS = 16
_VISIBLE = bytes(range(0x21, 0x7F))
_DIRECT_LABELS = 1 << 20


def can_screen(schema: pa.Schema, layout: Layout) -> bool:
    """Whether a screen can judge these columns, given that each holds one member a row."""
    members = {schema.field(name).type for name in layout.members}
    weight = pa.int64() if layout.weight is None else schema.field(layout.weight).type
    return (
        len(layout.members) <= _MOST_COLUMNS
        and (all(map(_fits_int64, members)) or (len(members) == 1 and bridge.is_text(members.pop())))
        and (_fits_int64(weight) or pa.types.is_floating(weight) or bridge.is_text(weight))
    )


def screen_of(witnesses: pa.Table, layout: Layout, options: Options) -> "Screen | None":
    """The screen that some valid rows give, none of them forbidden. `can_screen` must hold."""
    table = _comparable(witnesses, layout)
    return None if table is None else Screen(table, layout, options)


def _comparable(table: pa.Table, layout: Layout) -> pa.Table | None:
    """The table with numbers as weights, unless it has cells that only the encoder can interpret."""
    if layout.from_text and not all(_is_one_spelling(bridge.whole(table[name])) for name in layout.members):
        return None
    if layout.weight is None or not bridge.is_text(table[layout.weight].type):
        return table
    cells = bridge.whole(table[layout.weight])
    allowed = b"0123456789-" + b"." * (layout.decimal in (".", numerals.PLAIN))
    if bridge.text_bytes(cells).translate(None, allowed):
        return None
    if bridge.to_numpy(pc.binary_length(cells)).max() > FLOAT_DIGITS:
        return None
    try:
        weights = cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return table.set_column(table.column_names.index(layout.weight), layout.weight, weights)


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


class Screen:
    """Judges rows by witnesses of the same schema."""

    def __init__(self, witnesses: pa.Table, layout: Layout, options: Options) -> None:
        assert options.p
        matching = options.kind == "matching"
        self.schema, self.layout = witnesses.schema, layout
        self.minimize, self.matching = options.minimize, matching
        columns = [bridge.whole(witnesses[name]) for name in layout.members]
        q = len(columns)
        cells = pa.concat_arrays([c if bridge.is_text(c.type) else c.cast(pa.int64()) for c in columns])
        encoded = cells.dictionary_encode()
        numbers = bridge.to_numpy(encoded.indices).astype(np.int64).reshape(q, -1).T
        sets = numbers * q + np.arange(q) if matching else numbers
        sets = np.ascontiguousarray(np.where(_filled(cells).reshape(q, -1).T, sets, -1))
        self.tables = thresholds(sets, self._weights(witnesses)[0], options.p, options.top or 1, matching)
        hubs, codes = self.tables.hubs, np.arange(1, len(self.tables.hubs) + 1, dtype=np.int32)
        if matching:
            owns = (hubs % q == j for j in range(q))
            self.coders = [_Coder(encoded.dictionary, hubs[own] // q, codes[own]) for own in owns]
        else:
            self.coders = [_Coder(encoded.dictionary, hubs, codes)] * q

    def survivors(self, table: pa.Table) -> I64:
        """The positions of the rows that must be looked at."""
        count, table = table.num_rows, _comparable(table, self.layout)
        if table is None or not table.schema.equals(self.schema):
            return np.arange(count)
        columns = [bridge.whole(table[name]) for name in self.layout.members]
        weights, doubtful = self._weights(table)
        if not self.matching:
            for one, other in combinations(columns, 2):
                doubtful |= _equal(one, other)
        if all(column.null_count or bridge.is_text(column.type) for column in columns):
            doubtful |= ~np.logical_or.reduce([_filled(column) for column in columns])
        passes = weights > self.tables.floor
        heavy = np.count_nonzero(passes)
        if heavy and len(self.tables.hubs):
            if heavy < len(passes) // 4 or not self.coders[0].is_direct:
                some = np.flatnonzero(passes)
                passes[some] = self._passes([c.take(bridge.to_arrow(some)) for c in columns], weights[some])
            else:
                passes = self._passes(columns, weights)
        return np.flatnonzero(passes | doubtful)

    def _passes(self, columns: list[pa.Array], weights: I64) -> Bools:
        codes = np.empty((len(columns), len(weights)), np.int32)
        for coder, column, out in zip(self.coders, columns, codes, strict=True):
            coder.write(column, out)
        return self.tables.passes(codes, weights)

    def _weights(self, table: pa.Table) -> tuple[I64, Bools]:
        """Integers that are greater for better rows, and the rows whose weight is unusable."""
        if self.layout.weight is None:
            return np.zeros(table.num_rows, np.int64), np.zeros(table.num_rows, np.bool_)
        column = table[self.layout.weight]
        values, doubtful = bridge.to_numpy(column), ~bridge.present(column)
        if values.dtype.kind == "f":
            doubtful |= ~np.isfinite(values)
            values = float_order(values)
        weights = values.astype(np.int64, copy=False)
        weights = ~weights if self.minimize else weights
        return weights, doubtful | (weights == NEVER)


def _equal(one: pa.Array, other: pa.Array) -> Bools:
    if one.null_count or other.null_count or bridge.is_text(one.type):
        return bridge.to_numpy(pc.equal(one, other))
    return bridge.to_numpy(one) == bridge.to_numpy(other)


def _filled(column: pa.Array) -> Bools:
    if bridge.is_text(column.type):
        return bridge.present(column) & (bridge.to_numpy(pc.binary_length(column)) > 0)
    return bridge.present(column)


class _Coder:
    """Gives some labels their codes, and every other cell 0."""

    def __init__(self, dictionary: pa.Array, positions: I64, codes: I32) -> None:
        self.labels = dictionary.take(bridge.to_arrow(positions))
        values = bridge.to_numpy(self.labels) if pa.types.is_integer(dictionary.type) else np.array([-1])
        self.is_direct = values.min(initial=0) >= 0 and values.max(initial=0) < _DIRECT_LABELS
        self.codes = np.zeros(values.max(initial=0) + 2 if self.is_direct else len(codes) + 1, np.int32)
        self.codes[values if self.is_direct else slice(-1)] = codes

    def write(self, column: pa.Array, out: I32) -> None:
        if not self.is_direct:
            column = pc.index_in(column.cast(self.labels.type), self.labels)
        values = bridge.to_numpy(column)
        np.take(self.codes, values, out=out, mode="clip")
        if column.null_count:
            out *= bridge.present(column)
        if values.min(initial=0) < 0:
            out *= values >= 0
