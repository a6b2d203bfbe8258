"""Choosing how a large table is read: sieved, priced, or with all its sets kept."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from packing_dist.core.control import Stopped
from packing_dist.core.instance import Instance
from packing_dist.errors import InputError
from packing_dist.loading.priced import PricedTable
from packing_dist.loading.scanned import ScannedRows
from packing_dist.loading.source import Scannable, may_price
from packing_dist.loading.table import LargeTable
from packing_dist.result import Status

#: A table of at most this many pieces' worth of rows fits in memory, where the solver prices it faster.
MODEST_SHARE = 2
#: Pricing pays if the LP is far smaller than the table: few sets are chosen, or each member is in many.
_FEW_SETS = 1000
_SETS_PER_MEMBER = 4
#: The process that solves the LP needs about this much, however few sets it has.
_PRICING_BYTES = 100_000_000


def best_way(table: LargeTable, priced: bool) -> Instance | Scannable:
    options, row_filter = table.options, table.row_filter
    priced = priced and may_price(options) and (options.memory_limit or _PRICING_BYTES) >= _PRICING_BYTES
    if priced and table.control.settings.scan.always_price:
        return PricedTable(table)
    modest = table.parts.share <= MODEST_SHARE and options.memory_limit is None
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
