"""Reducing one piece within a task: each batch is screened, and the rows that pass are sieved."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.formats import RawTable
from packing_dist.formats.faults import Place
from packing_dist.formats.pieces.piece import require_same_columns
from packing_dist.formats.tables import roles
from packing_dist.loading.rule import NOTHING, Kept, Rule
from packing_dist.loading.screen import Screen, can_screen, screen_of

#: Rows that wait before they are sieved: few where that renews a screen, else many.
SCREENED_ROWS = 1 << 16
UNSCREENED_ROWS = 1 << 19
_WAITING_BYTES = 64 << 20
#: More witnesses than this cost more to send and to look through than they save.
_MOST_WITNESSES = 1 << 18


@dataclass(frozen=True)
class Seed:
    """Rows that were kept earlier and can rule out later ones, and the screen that they give."""

    kept: Kept = NOTHING
    screen: Screen | None = None

    @classmethod
    def of(cls, kept: Kept, rule: Rule) -> "Seed":
        kept = replace(kept.take(np.flatnonzero(~kept.named)), blank=0)
        if not rule.options.p or not 0 < len(kept) <= _MOST_WITNESSES:
            return cls()
        return cls(
            kept, screen_of(kept.table, rule.layout, rule.options) if _screens(rule, kept.table) else None
        )


def _screens(rule: Rule, table: pa.Table) -> bool:
    return rule.one_each and bool(rule.options.p) and can_screen(table.schema, rule.layout)


def sift(batches: Iterable[RawTable], rule: Rule, seed: Seed, named: I64) -> Kept:
    """The rows to keep beside those of the seed. `named` rows are counted from the first of `batches`."""
    sifter, raw = _Sifter(rule, seed, named), None
    for raw in batches:
        rule.control.check()
        sifter.offer(raw)
    if raw is not None and rule.guessed:
        _refuse_a_total(raw, rule)
    # If little has passed a screen, it is sieved together with that of other pieces.
    sifter.settle(sieving=sifter.screen is None or sifter.starts[-1] >= SCREENED_ROWS)
    kept, before = rule.join(sifter.settled), seed.kept.count
    kept = kept.take(np.flatnonzero(kept.rows >= before))
    return replace(kept, rows=kept.rows - before, count=kept.count - before)


def _refuse_a_total(raw: RawTable, rule: Rule) -> None:
    """Refuse a total in the last row. A short batch is padded, as the check spares tables of two rows."""
    last, where = raw.table.num_rows - 1, raw.where
    if 0 <= last < 2:
        padded = raw.table.take(bridge.to_arrow(np.array([0, 0, last])))
        raw = replace(raw, table=padded, place=lambda _: where(last))
    roles.refuse_last_line(raw, rule.layout.members, rule.layout.weight)


class _Sifter:
    def __init__(self, rule: Rule, seed: Seed, named: I64) -> None:
        self.rule, self.screen, self.named = rule, seed.screen, named
        self.settled = [seed.kept]
        self.waiting: list[Kept] = []
        #: For each waiting batch: how many rows wait before it, and how it names the place of a row.
        self.starts = [0]
        self.places: list[Place] = []
        self.count = self.bytes = 0

    def offer(self, raw: RawTable) -> None:
        rule, count = self.rule, raw.table.num_rows
        if not count:
            return
        if raw.table.column_names != rule.layout.columns:
            require_same_columns(raw.name, raw.table.column_names, rule.first_name, rule.columns)
        table = raw.table.select(rule.layout.columns).replace_schema_metadata()
        named = self.named[(self.named >= self.count) & (self.named < self.count + count)] - self.count
        rows = np.arange(count) if self.screen is None else self.screen.survivors(table)
        if len(named):
            rows = np.union1d(rows, named)
        if len(rows) < count:
            table = table.take(bridge.to_arrow(rows))
        self.waiting.append(Kept(table, rows, np.isin(rows, named), count))
        self.starts.append(self.starts[-1] + len(rows))
        self.places.append(raw.place or (lambda _: rule.layout.name))
        self.count, self.bytes = self.count + count, self.bytes + table.nbytes
        if self._is_due(table):
            self.settle(sieving=True)
            if _screens(rule, table):
                self.screen = Seed.of(self.settled[0], rule).screen

    def _is_due(self, table: pa.Table) -> bool:
        waiting, settled = self.starts[-1], self.settled[0]
        if waiting < len(settled) and self.rule.options.p is not None:
            return False
        # A new screen pays once it would have seen twice the rows, or if far more pass than chance explains.
        seen = sum(part.count for part in self.waiting)
        outgrown = seen >= settled.count or waiting * settled.count > 4 * len(settled) * seen
        outgrown = outgrown and _screens(self.rule, table)
        return waiting >= (SCREENED_ROWS if outgrown else UNSCREENED_ROWS) or self.bytes >= _WAITING_BYTES

    def settle(self, sieving: bool) -> None:
        """Check the waiting rows and, if `sieving`, reduce them together with the settled ones."""
        if not self.waiting:
            return
        sieving = sieving and self.rule.options.p is not None
        earlier = self.settled if sieving else []
        before = sum(map(len, earlier))

        def place(position: int) -> str:
            if position < before:
                return self.rule.layout.name
            at = bisect_right(self.starts, position - before) - 1
            return self.places[at](int(self.waiting[at].rows[position - before - self.starts[at]]))

        kept = self.rule.reduce(self.rule.join([*earlier, *self.waiting]), place, sieving)
        self.settled = [kept] if sieving else [*self.settled, kept]
        self.waiting, self.starts, self.places, self.bytes = [], [0], [], 0
