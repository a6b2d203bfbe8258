"""Checking and sieving a run of rows, and merging what is kept of neighbouring runs.

Rows travel as the input has them. Each task numbers their members afresh, so there is no global dictionary,
and sieves by the exact order of their weights, so no scale has to be agreed on before the end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats import Layout, RawTable, encode
from packing_dist.formats.pieces.digest import Rows, united
from packing_dist.formats.pieces.evidence import evidence
from packing_dist.loading.kept import Kept, Seen, joined
from packing_dist.loading.screen import Screen, can_screen, sieve_screen
from packing_dist.reducers.sieve import sieve

#: The memory that encoding, sieving and solving take for each byte of rows.
_WORKING_BYTES = 6


@dataclass(frozen=True, kw_only=True)
class Rule:
    """How rows are checked, and which are kept. It is the same for all pieces of an input."""

    layout: Layout
    options: Options
    #: The table without its rows: all its columns with their types, and the name of its first part.
    shape: RawTable
    #: The columns to fetch, where the others cannot change the reading. None for all.
    columns: list[str] | None
    #: The sieve is sound if no set of the input is larger.
    q: int
    control: Control
    seen: Seen
    #: Whether to gather evidence, and whether to keep sets.
    checks: bool = True
    keeps: bool = True

    @property
    def drops(self) -> bool:
        """Whether any set can be ruled out. With a cover, a light set may be needed for its members."""
        return self.options.p is not None and not self.options.covers

    @property
    def screens(self) -> bool:
        return self.drops and can_screen(self.shape.table.schema, self.layout)

    def is_misled(self, kept: Kept) -> bool:
        """Whether these rows have a larger set than the sieve allowed for."""
        return self.drops and kept.q > self.q

    def screen(self, kept: Kept) -> Screen | None:
        """What rules out further rows at little cost, as long as these stay."""
        witnesses = kept.take(np.flatnonzero(~kept.named)).table
        return sieve_screen(witnesses, self.layout, self.options) if self.screens and len(witnesses) else None

    def places(self, table: pa.Table) -> float:
        """The decimal places of a batch's weights, if they matter."""
        return 0

    def choose(self, kept: Kept, instance: Instance) -> Kept:
        """The representatives of these rows. `instance` has a set for each."""
        options, weights = self.options, instance.order()
        family = replace(instance.family, weights=-weights if options.minimize else weights)
        free = replace(family, rows=np.arange(len(kept))).where(~kept.named)
        free = sieve(free, max(options.p or 0, 1), self.control, top=options.top or 1, q=max(self.q, kept.q))
        return kept.take(np.union1d(free.rows, np.flatnonzero(kept.named)))

    def reduce(self, kept: Kept, choosing: bool = True) -> Kept:
        """Check the rows, and keep their representatives.

        A faulty row is only noted. Whether it is the table's first fault, or one at all, shows at the end.
        """
        if not len(kept):
            return kept
        asked: list[int] = []

        def place(position: int) -> str:
            asked.append(position)
            return ""

        try:
            instance = encode(kept.table, self.layout, self.options.kind, place=place)
        except InputError as error:
            if not asked:
                raise
            faulty = united([kept.faulty, kept.sets.take(np.array(asked[-1:]))])
            return replace(kept.take(kept.rows[:0]), faulty=faulty, fault=kept.fault or str(error))
        family = instance.family
        kept = replace(kept, blank=kept.blank + len(kept) - len(family), q=max(kept.q, family.q))
        kept = kept.take(family.rows)
        return self.choose(kept, instance) if choosing and self.drops and len(kept) else kept

    def evidence(self, raw: RawTable) -> Rows:
        positions: I64 = evidence(raw, self.layout)
        return Rows.of(raw.table).take(positions)

    def make_room(self, parts: Sequence[Kept]) -> None:
        self.control.reserve(
            _WORKING_BYTES * sum(part.table.nbytes for part in parts),
            f"The {sum(map(len, parts)):,} sets of {self.layout.name} that cannot be ruled out so far",
            "Give -p, so that the input can be sieved as it is read, or use more memory."
            if self.options.p is None and not self.options.covers
            else "Lower -p or --top, or use more memory.",
        )

    def join(self, parts: Sequence[Kept]) -> Kept:
        self.make_room(parts)
        kept = joined(parts)
        if len(kept.evidence.numbers) <= self.control.settings.scan.most_evidence:
            return kept
        firsts = evidence(replace(self.shape, table=kept.evidence.table), self.layout)
        return replace(kept, evidence=kept.evidence.take(firsts))

    def merge(self, parts: Sequence[Kept], at_least: int = 0) -> Kept:
        """`join`, and choose again if that gives `at_least` so many rows."""
        kept = self.join(parts)
        return kept if len(kept) < at_least or not self.drops or self.is_misled(kept) else self.reduce(kept)
