"""Reducing one piece within a task: each batch is screened, and the rows that pass are sieved or priced."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.formats import RawTable
from packing_dist.formats.notices import gathered
from packing_dist.formats.pieces.digest import NO_ROWS
from packing_dist.formats.pieces.types import conformed
from packing_dist.loading.kept import NOTHING, Kept
from packing_dist.loading.rule import Rule
from packing_dist.loading.screen import Screen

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
        if not rule.drops:
            return cls()
        free = kept.take(np.flatnonzero(~kept.named)[: len(kept) * (len(kept) <= _MOST_WITNESSES)])
        free = Kept(free.table, free.rows, free.named, free.count, q=free.q, ceiling=free.ceiling)
        return cls(free, rule.screen(free))


def sift(batches: Iterable[RawTable], rule: Rule, seed: Seed, named: I64, piece: int) -> Kept:
    """The rows to keep beside those of the seed. `named` rows are counted from the first of `batches`."""
    sifter, seeded = _Sifter(rule, seed, named), seed.kept.count
    with gathered() as notices:
        for raw in batches:
            rule.control.check()
            if raw.table.num_rows:
                sifter.offer(raw)
                rule.seen.note(piece, [*sifter.settled, *sifter.waiting], seeded, done=False)
    # If little has passed a screen, it is sieved together with that of other pieces.
    sifter.settle(
        choosing=sifter.screen is None or sum(map(len, sifter.waiting)) >= sifter.sizes.screened_rows
    )
    kept = replace(rule.join(sifter.settled).after(seeded), counts=(sifter.count,), notices=tuple(notices))
    rule.seen.note(piece, [kept], 0, done=True)
    return kept


class _Sifter:
    def __init__(self, rule: Rule, seed: Seed, named: I64) -> None:
        self.rule, self.screen, self.named = rule, seed.screen, named
        self.settled = [seed.kept]
        self.waiting: list[Kept] = []
        self.count, self.sizes = 0, rule.control.settings.scan

    def offer(self, raw: RawTable) -> None:
        rule, count = self.rule, raw.table.num_rows
        raw = self._conformed(raw)
        evidence = rule.evidence(raw) if rule.checks else NO_ROWS
        table = raw.table.select(rule.layout.columns)
        named = self.named[(self.named >= self.count) & (self.named < self.count + count)] - self.count
        rows = np.arange(count * rule.keeps) if self.screen is None else self.screen.survivors(table)
        if len(named) and rule.keeps:
            rows = np.union1d(rows, named)
        passed = table.take(bridge.to_arrow(rows)) if len(rows) < count else table
        self.waiting.append(
            Kept(passed, rows, np.isin(rows, named), count, evidence=evidence, places=rule.places(table))
        )
        self.count += count
        if self._is_due():
            self.settle(choosing=True)
            self.screen = (
                rule.screen(self.settled[0]) if len(self.settled[0]) <= _MOST_WITNESSES else self.screen
            )

    def _conformed(self, raw: RawTable) -> RawTable:
        shape, columns = self.rule.shape, self.rule.columns
        schema = shape.table.schema
        if columns is not None and raw.table.column_names == columns:
            schema = pa.schema(map(schema.field, columns))
        raw = conformed(raw, schema, shape.name)
        return replace(raw, table=raw.table.combine_chunks().replace_schema_metadata())

    def _is_due(self) -> bool:
        waiting, settled = sum(map(len, self.waiting)), self.settled[0]
        if waiting < len(settled) and self.rule.drops:
            return False
        # A new screen pays once it would have seen twice the rows, or if far more pass than chance explains.
        seen = sum(part.count for part in self.waiting)
        outgrown = seen >= settled.count or waiting * settled.count > 4 * len(settled) * seen
        if waiting >= (
            self.sizes.screened_rows if outgrown and self.rule.screens else self.sizes.unscreened_rows
        ):
            return True
        return sum(part.table.nbytes for part in self.waiting) >= _WAITING_BYTES

    def settle(self, choosing: bool) -> None:
        """Check the waiting rows and, if `choosing`, reduce them together with the settled ones."""
        if not self.waiting:
            return
        choosing = choosing and self.rule.drops
        kept = self.rule.reduce(self.rule.join([*self.settled * choosing, *self.waiting]), choosing)
        self.settled, self.waiting = [kept] if choosing else [*self.settled, kept], []
        if not choosing:
            self.rule.make_room(self.settled)
