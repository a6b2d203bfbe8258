"""A large table as sets that pricing goes through."""

import math
from contextlib import suppress
from dataclasses import fields, replace

import numpy as np

from packing_dist.core.arrays import F64, I64
from packing_dist.core.control import Stopped
from packing_dist.core.instance import Instance
from packing_dist.errors import InputError
from packing_dist.formats import encode
from packing_dist.formats.pieces.digest import NO_ROWS, Rows, united
from packing_dist.loading.kept import NOTHING, Kept, joined
from packing_dist.loading.parts import Again
from packing_dist.loading.price_list import PriceList, Pricing
from packing_dist.loading.rule import Rule
from packing_dist.loading.table import LargeTable
from packing_dist.pricing.source import Ask, Scannable

#: Beyond this power of ten a float is no longer exact.
_MOST_PLACES = 22


class PricedTable(Scannable):
    """The first pass also checks the rows. It starts with the table's first rows held.

    `too_large` is what ended the plain way, if that was tried.
    """

    def __init__(self, table: LargeTable, too_large: Stopped | None = None) -> None:
        self.table, self.too_large = table, too_large
        self.parts, self.unit = table.parts.count, 0.0
        self.first_fetch = table.control.settings.scan.first_fetch
        #: What the first pass has learnt so far, without its sets; and whether it is over.
        self.passed, self.checked = NOTHING, False
        self.lost = False
        self._hold(NO_ROWS)
        with suppress(InputError):  # The first pass finds the table's first fault.
            self._hold(table.first_sets)
        self.before = self.rows, self.instance

    def held(self) -> Instance:
        return self.instance

    def fetch(self, parts: range, ask: Ask) -> float:
        self.before = self.rows, self.instance
        if not self.checked:
            self._check(parts, ask)
        elif len(parts) == self.parts:
            kept = self.table.parts.scan(self._pricing(self.table.rule, ask), range(self.table.parts.count))
            self._hold(united([self.rows, kept.sets]))
            return max(ask.floor, kept.ceiling)
        return math.inf

    def keep(self, positions: I64) -> None:
        self.before = self.rows, self.instance
        self._hold(self.rows.take(positions))

    def plain(self) -> Instance:
        if self.too_large is not None:
            raise self.too_large
        return self.table.sieved()

    def renumbered(self, prices: F64) -> F64:
        (rows, instance), table = self.before, self.table
        listed = PriceList.of(rows.table, instance.family, prices, prices != 0) if len(rows.numbers) else None
        if listed is None:
            return np.zeros(self.instance.family.n)
        found = listed.of_elements(
            self.rows.table, self.instance.family, table.rule.layout, table.options.kind
        )
        return np.where(np.isnan(found), 0, found)

    def _check(self, parts: range, ask: Ask) -> None:
        """A wave of the first pass. If it shows that the table was misread, all is read again at once."""
        table = self.table
        rule, start = self._pricing(table.rule, ask), self.passed.count
        try:
            kept = table.parts.scan(rule, parts)
        except Again:
            table.begin()
        except (Stopped, KeyboardInterrupt):
            self._add(table.seen.kept(), start)
            raise
        else:
            self.passed = joined([self.passed, kept.take(kept.rows[:0])])
            self._add(kept, start)
            if parts.stop < self.parts:
                return
            if table.accepts(self.passed, rule) and not self.lost:
                return self._close(self.passed, self.rows)
        self._hold(NO_ROWS)
        self.before = self.rows, self.instance
        kept = table.read(lambda rule: self._pricing(rule, ask))
        self._close(kept, kept.sets)

    def _add(self, kept: Kept, start: int) -> None:
        try:
            self._hold(united([self.rows, kept.sets.shifted(start)]))
        except InputError:
            # These rows do not go with the others, as with two currencies. The evidence will show why.
            self.lost = True

    def _close(self, kept: Kept, rows: Rows) -> None:
        self.passed, self.checked = kept, True
        self.unit = float(f"1e-{kept.places}") if kept.places <= _MOST_PLACES else 0.0
        self._hold(united([rows, self.table.spelling]))

    def _hold(self, rows: Rows) -> None:
        table, rule = self.table, self.table.rule
        cells = rows.table if len(rows.numbers) else rule.shape.table.select(rule.layout.columns)
        rule.make_room([Kept.of(cells)])
        instance = encode(cells, rule.layout, table.options.kind, rows=rows.numbers)
        self.rows = Rows(cells, rows.numbers).take(np.searchsorted(rows.numbers, instance.family.rows))
        self.instance = replace(
            instance, sets_in=self.passed.count - self.passed.blank, notices=table.notices
        )

    def _pricing(self, rule: Rule, ask: Ask) -> Pricing:
        family = self.instance.family
        prices = ask.prices if len(family) else np.zeros(family.n)
        listed = PriceList.of(self.rows.table, family, prices, (prices != 0) | rule.options.covers)
        given = {field.name: getattr(rule, field.name) for field in fields(rule)}
        if self.checked:
            given.update(checks=False, columns=rule.layout.columns)
        measures = not self.checked and self.passed.places <= _MOST_PLACES
        return Pricing(**given, listed=listed, ask=ask._replace(prices=prices[:0]), measures=measures)
