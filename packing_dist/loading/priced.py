"""A large table as sets that pricing goes through, and when that is better than the sieve."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Stopped
from packing_dist.core.instance import Instance
from packing_dist.errors import InputError
from packing_dist.formats import encode
from packing_dist.formats.pieces.digest import NO_ROWS, Rows, united
from packing_dist.loading.dual_filter import DualFilter, MemberDuals
from packing_dist.loading.parts import ReadAgain
from packing_dist.loading.row_filter import RowFilter
from packing_dist.loading.scanned import NOTHING, ScannedRows, joined
from packing_dist.loading.source import PricingRequest, Scannable, first_holders, may_price
from packing_dist.loading.table import LargeTable
from packing_dist.result import Status

#: Beyond this power of ten a float is no longer exact.
_MOST_PLACES = 22
#: A table of at most this many pieces' worth of rows fits in memory, where the solver prices it faster.
_MODEST_SHARE = 2
#: Pricing pays if the LP is far smaller than the table: few sets are chosen, or each member is in many.
_FEW_SETS = 1000
_SETS_PER_MEMBER = 4
#: The process that solves the LP needs about this much, however few sets it has.
_PRICING_BYTES = 100_000_000


class PricedTable(Scannable):
    """The first pass also checks the rows. It starts with the table's first rows held.

    `too_large` is the memory limit that ended a scan with the sieve, if one was tried.
    """

    def __init__(self, table: LargeTable, too_large: Stopped | None = None) -> None:
        self.table, self.too_large = table, too_large
        self.parts, self.unit = table.parts.count, 0.0
        self.first_fetch = table.control.settings.scan.first_fetch
        #: What the first pass has learnt so far, without its sets; and whether it is over.
        self.passed, self.checked = NOTHING, False
        #: Whether some fetched rows could not be held, so that the first pass must be made again.
        self.lost = False
        self.duals = np.zeros(0)
        self._hold(NO_ROWS)
        with suppress(InputError):  # The first pass finds the table's first fault.
            self._hold(table.first_sets)

    def held(self) -> Instance:
        return self.instance

    def fetch(self, parts: range, request: PricingRequest) -> float:
        self.duals = request.duals
        if not self.checked:
            self._check(parts, request)
        elif len(parts) == self.parts:
            kept = self.table.parts.scan(self._dual_filter(self.table.row_filter, request), parts)
            self._hold(united([self.rows, kept.sets]))
            return max(request.floor, kept.ceiling)
        return math.inf

    def keep(self, positions: I64) -> None:
        self._hold(self.rows.take(positions))

    def plain(self) -> Instance:
        if self.too_large is not None:
            raise self.too_large
        return self.table.sieved()

    def _check(self, parts: range, request: PricingRequest) -> None:
        """A wave of the first pass. If it shows that the table was misread, all is read again at once."""
        table = self.table
        row_filter, start = self._dual_filter(table.row_filter, request), self.passed.count
        try:
            kept = table.parts.scan(row_filter, parts)
        except ReadAgain:
            table.begin()
        except (Stopped, KeyboardInterrupt):
            self._add(table.progress.kept(), start)
            raise
        else:
            self.passed = joined([self.passed, kept.take(kept.rows[:0])])
            self._add(kept, start)
            if parts.stop < self.parts:
                return
            if table.accepts(self.passed, row_filter) and not self.lost:
                return self._close(self.passed, self.rows)
        self._hold(NO_ROWS)
        kept = table.read(lambda row_filter: self._dual_filter(row_filter, request))
        self._close(kept, kept.sets)

    def _add(self, kept: ScannedRows, start: int) -> None:
        try:
            self._hold(united([self.rows, kept.sets.shifted(start)]))
        except InputError:
            # These rows do not go with the others, as with two currencies. The evidence will show why.
            self.lost = True

    def _close(self, kept: ScannedRows, rows: Rows) -> None:
        self.passed, self.checked = kept, True
        self.unit = float(f"1e-{kept.places}") if kept.places <= _MOST_PLACES else 0.0
        self._hold(united([rows, self.table.spelling]))

    def _hold(self, rows: Rows) -> None:
        """Hold these rows. Their members are numbered afresh, and keep their duals."""
        table, row_filter = self.table, self.table.row_filter
        layout, kind = row_filter.layout, table.options.kind
        cells = rows.table if len(rows.numbers) else row_filter.shape.table.select(layout.columns)
        row_filter.make_room([ScannedRows.of(cells)])
        instance = encode(cells, layout, kind, rows=rows.numbers)
        rows = Rows(cells, rows.numbers).take(np.searchsorted(rows.numbers, instance.family.rows))
        duals = np.zeros(instance.family.n)
        if self.duals.any():
            duals = self._listed(self.duals != 0).of_elements(rows.table, instance.family, layout, kind)
        self.rows, self.duals = rows, np.where(np.isnan(duals), 0, duals)
        self.instance = replace(
            instance, sets_in=self.passed.count - self.passed.blank, notices=table.notices
        )

    def _listed(self, elements: Bools) -> MemberDuals:
        """The duals of these elements, in the form in which they travel."""
        family = self.instance.family
        holders = first_holders(family, elements)
        return MemberDuals(self.rows.take(holders).table, self.duals[family.take(holders).members])

    def _dual_filter(self, row_filter: RowFilter, request: PricingRequest) -> DualFilter:
        listed = self._listed((self.duals != 0) | row_filter.options.covers)
        given = {**vars(row_filter), "sieve": None}
        if self.checked:
            given.update(checks=False, columns=row_filter.layout.columns)
        measures = self.passed.places <= _MOST_PLACES
        return DualFilter(
            **given, listed=listed, request=request._replace(duals=np.zeros(0)), measures=measures
        )


def best_way(table: LargeTable, priced: bool) -> Instance | Scannable:
    """The table sieved, or with all its sets; or, if `priced` allows it and it pays, a source of them."""
    options, row_filter = table.options, table.row_filter
    priced = priced and may_price(options) and (options.memory_limit or _PRICING_BYTES) >= _PRICING_BYTES
    if priced and table.control.settings.scan.always_price:
        return PricedTable(table)
    modest = table.parts.share <= _MODEST_SHARE and options.memory_limit is None
    if (modest or priced) and (not row_filter.drops or _sieve_keeps_much(table)):
        if modest:
            return table.sieved(lambda row_filter: replace(row_filter, sieve=None))
        if _has_a_small_lp(table):
            return PricedTable(table)
    try:
        return table.sieved()
    except Stopped as stop:
        if not priced or stop.status != Status.MEMORY_LIMIT:
            raise
        too_large = Stopped(stop.status, stop.advice)  # Its traceback would hold on to the rows.
    return PricedTable(table, too_large)


def _sieve_keeps_much(table: LargeTable) -> bool:
    """Whether a trial on the first rows keeps many, as with a large p or q."""
    rows = table.control.settings.scan.trial_rows
    trial = table.first_sets.table[:rows]
    return len(trial) == rows and len(table.row_filter.checked(ScannedRows.of(trial))) > rows // 3


def _has_a_small_lp(table: LargeTable) -> bool:
    if table.row_filter.drops and (table.options.p or 0) <= _FEW_SETS:
        return True
    with suppress(InputError):
        family = table.instance(table.first_sets, 0).family
        return _SETS_PER_MEMBER * int(np.count_nonzero(np.bincount(family.members))) <= len(family)
    return False
