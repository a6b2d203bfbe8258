"""Pricing the rows of a piece.

Tasks share no numbering of the members. So prices travel as a few rows that hold the priced members, with a
price for each of their entries. Encoded together with other rows, these show which members are the same.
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
from packing_dist.loading.kept import Kept
from packing_dist.loading.rule import Rule
from packing_dist.loading.screen import Lookup, Screen, can_screen, filled, member_cells, stacked_cells
from packing_dist.pricing.source import Ask, first_holders, gains, greatest, signed_weights


class PriceList(NamedTuple):
    table: pa.Table
    #: For each member of each row, in their order.
    prices: F64

    @classmethod
    def of(cls, table: pa.Table, family: Family, prices: F64, listed: Bools) -> "PriceList":
        """For the `listed` elements of a family that has a set for each row of the table."""
        holders = first_holders(family, listed)
        return cls(table.take(bridge.to_arrow(holders)), prices[family.take(holders).members])

    def of_elements(self, table: pa.Table, family: Family, layout: Layout, kind: str | None) -> F64:
        """The prices by element of another such family, and NaN for those that are not listed."""
        found = np.full(family.n, np.nan)
        if len(self.prices) and len(family):
            holders = first_holders(family)
            both = pa.concat_tables([self.table, table.take(bridge.to_arrow(holders))])
            joint = encode(both.select(layout.members), _unweighted(layout), kind).family
            shared = np.full(joint.n, np.nan)
            shared[joint.members[: len(self.prices)]] = self.prices
            found[family.take(holders).members] = shared[joint.members[len(self.prices) :]]
        return found


def _unweighted(layout: Layout) -> Layout:
    return replace(layout, weight=None, name_column=None)


@dataclass(frozen=True, kw_only=True)
class Pricing(Rule):
    """Keeps the rows that `ask` asks for. For a cover, also the first row of each unlisted member."""

    listed: PriceList
    ask: Ask
    #: Whether to find the decimal places of the weights.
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

    def is_misled(self, kept: Kept) -> bool:
        return False

    def screen(self, kept: Kept) -> Screen | None:
        cells = member_cells(self.listed.table, self.layout) if self.screens else None
        return None if cells is None else _PriceScreen(self, cells, max(self.ask.floor, kept.ceiling))

    def places(self, table: pa.Table) -> float:
        weight = self.layout.weight
        if not self.measures or weight is None or pa.types.is_integer(table[weight].type):
            return 0
        cells = table[weight].filter(bridge.to_arrow(~blank_cells(table[weight])))
        with suppress(Fault):
            scale = scale_weights(numerals.plain_numbers(cells, self.layout.decimal), lambda: 1)[1]
            if scale.originals is None:
                return scale.decimals
        return math.inf

    def choose(self, kept: Kept, instance: Instance) -> Kept:
        family, ask = instance.family, self.ask
        prices = self.listed.of_elements(kept.table, family, self.layout, self.options.kind)
        unlisted = np.isnan(prices)
        gain = gains(family, signed_weights(instance, ask.sign), np.where(unlisted, 0, prices))
        free = np.flatnonzero(~kept.named & (gain > max(ask.floor, kept.ceiling)))
        keep = kept.named.copy()
        keep[free[greatest(gain[free], ask.most)]] = True
        if self.options.covers:
            keep[first_holders(family, unlisted)] = True
        ceiling = max(kept.ceiling, float(gain[~keep].max(initial=-math.inf)))
        return replace(kept.take(np.flatnonzero(keep)), ceiling=ceiling)


class _PriceScreen(Screen):
    """Passes the rows that gain more than `floor`. NaN stands for a gain that is not known, and passes."""

    def __init__(self, rule: Pricing, cells: list[pa.Array], floor: float) -> None:
        super().__init__(rule.layout, rule.options.kind, rule.checks)
        self.sign, self.floor = rule.ask.sign, floor
        given, prices = (
            np.stack([filled(column) for column in cells], axis=1),
            np.zeros((len(cells[0]), len(cells))),
        )
        prices[given] = rule.listed.prices
        unlisted = np.nan if rule.options.covers and rule.checks else 0

        def lookup(columns: list[int]) -> Lookup:
            some = given[:, columns].T.ravel()
            labels = stacked_cells([cells[j] for j in columns]).filter(bridge.to_arrow(some))
            return Lookup(labels, prices[:, columns].T.ravel()[some], unlisted)

        every = list(range(len(cells)))
        self.lookups = [lookup([j]) for j in every] if self.own_universes else [lookup(every)] * len(cells)

    def passes(self, columns: list[pa.Array], weights: np.ndarray) -> Bools:
        paid = np.empty(len(weights))
        with np.errstate(invalid="ignore", over="ignore"):
            gain = np.multiply(weights, self.sign, dtype=np.float64)
            for lookup, column in zip(self.lookups, columns, strict=True):
                lookup.write(column, paid)
                gain -= paid
        return ~(gain <= self.floor)
