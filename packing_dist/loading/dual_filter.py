"""The duals as the filter of a table's rows.

Tasks share no numbering of the members. So duals travel as a few rows that hold their members, with a
dual for each of their entries. Encoded together with other rows, these show which members are the same.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import F64, Bools
from packing_dist.core.family import Family
from packing_dist.core.instance import Instance
from packing_dist.formats import Layout, encode
from packing_dist.formats.faults import Fault
from packing_dist.formats.tables import numerals
from packing_dist.formats.tables.raw import blank_cells
from packing_dist.formats.weights import scale_weights
from packing_dist.loading.row_filter import RowFilter
from packing_dist.loading.scan import greatest
from packing_dist.loading.scanned import ScannedRows
from packing_dist.loading.screen import Lookup, Screen, can_screen, filled, member_cells, stacked_cells
from packing_dist.loading.source import PricingRequest, first_holders, reduced_costs, signed_weights


class MemberDuals(NamedTuple):
    table: pa.Table
    #: For each member of each row, in their order.
    duals: F64

    def of_elements(self, table: pa.Table, family: Family, layout: Layout, kind: str | None) -> F64:
        """The duals by element of a family that has a set for each row of `table`; NaN if not listed."""
        found = np.full(family.n, np.nan)
        if len(self.duals) and len(family):
            holders = first_holders(family)
            both = pa.concat_tables([self.table, table.take(bridge.to_arrow(holders))])
            joint = encode(both.select(layout.members), _unweighted(layout), kind).family
            shared = np.full(joint.n, np.nan)
            shared[joint.members[: len(self.duals)]] = self.duals
            found[family.take(holders).members] = shared[joint.members[len(self.duals) :]]
        return found


def _unweighted(layout: Layout) -> Layout:
    return replace(layout, weight=None, name_column=None)


@dataclass(frozen=True, kw_only=True)
class DualFilter(RowFilter):
    """Keeps the rows that `request` asks for. For a cover, also the first row of each unlisted member."""

    listed: MemberDuals
    request: PricingRequest
    #: Whether to find the decimal places of the weights, while it `checks`.
    measures: bool

    @property
    def drops(self) -> bool:
        return True

    @property
    def screens(self) -> bool:
        schema, weight = self.shape.table.schema, self.layout.weight
        # A narrow float stands for the decimal that it prints as, which only the encoder finds.
        narrow = weight is not None and schema.field(weight).type in (pa.float16(), pa.float32())
        return can_screen(schema, self.layout) and not narrow

    def screen(self, kept: ScannedRows) -> Screen | None:
        cells = member_cells(self.listed.table, self.layout) if self.screens else None
        return None if cells is None else _DualScreen(self, cells, max(self.request.floor, kept.ceiling))

    def places(self, table: pa.Table) -> float:
        weight = self.layout.weight
        if not (self.measures and self.checks) or weight is None or pa.types.is_integer(table[weight].type):
            return 0
        cells = table[weight].filter(bridge.to_arrow(~blank_cells(table[weight])))
        with suppress(Fault):
            scale = scale_weights(numerals.plain_numbers(cells, self.layout.decimal), lambda: 1)[1]
            if scale.originals is None:
                return scale.decimals
        return math.inf

    def select(self, kept: ScannedRows, instance: Instance) -> ScannedRows:
        family, request = instance.family, self.request
        duals = self.listed.of_elements(kept.table, family, self.layout, self.options.kind)
        unlisted = np.isnan(duals)
        costs = reduced_costs(family, signed_weights(instance, request.sign), np.where(unlisted, 0, duals))
        free = np.flatnonzero(~kept.named & (costs > max(request.floor, kept.ceiling)))
        keep = kept.named.copy()
        keep[free[greatest(costs[free], request.most)]] = True
        if self.options.covers:
            keep[first_holders(family, unlisted)] = True
        ceiling = max(kept.ceiling, float(costs[~keep].max(initial=-math.inf)))
        return replace(kept.take(np.flatnonzero(keep)), ceiling=ceiling)


class _DualScreen(Screen):
    """Passes the rows whose reduced cost exceeds `floor`, or is not known and so NaN."""

    def __init__(self, row_filter: DualFilter, cells: list[pa.Array], floor: float) -> None:
        super().__init__(row_filter.layout, row_filter.options.kind, row_filter.checks)
        self.sign, self.floor = row_filter.request.sign, floor
        given, duals = (
            np.stack([filled(column) for column in cells], axis=1),
            np.zeros((len(cells[0]), len(cells))),
        )
        duals[given] = row_filter.listed.duals
        unlisted = np.nan if row_filter.options.covers and row_filter.checks else 0

        def lookup(columns: list[int]) -> Lookup:
            some = given[:, columns].T.ravel()
            labels = stacked_cells([cells[j] for j in columns]).filter(bridge.to_arrow(some))
            return Lookup(labels, duals[:, columns].T.ravel()[some], unlisted)

        every = list(range(len(cells)))
        self.lookups = [lookup([j]) for j in every] if self.own_universes else [lookup(every)] * len(cells)

    def passes(self, columns: list[pa.Array], weights: np.ndarray) -> Bools:
        paid = np.empty(len(weights))
        with np.errstate(invalid="ignore", over="ignore"):
            costs = np.multiply(weights, self.sign, dtype=np.float64)
            for lookup, column in zip(self.lookups, columns, strict=True):
                lookup.write(column, paid)
                costs -= paid
        return ~(costs <= self.floor)
