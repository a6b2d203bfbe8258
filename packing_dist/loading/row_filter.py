"""The filter of a table's rows. It checks them, sieves them, and merges what neighbouring tasks kept.

Rows travel as the input has them. Each task numbers their members afresh, so there is no global dictionary,
and sieves by the exact order of their weights, so no scale has to be agreed on before the end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.settings import ScanSettings
from packing_dist.errors import InputError
from packing_dist.formats import Layout, RawTable, encode
from packing_dist.formats.pieces.digest import NO_ROWS, Rows, united
from packing_dist.formats.pieces.evidence import evidence
from packing_dist.formats.pieces.types import conformed
from packing_dist.loading.scan import SieveFilter
from packing_dist.loading.scanned import ScannedRows, ScanProgress, joined
from packing_dist.loading.screen import Screen, can_screen, sieve_screen
from packing_dist.reducers.sieve import SIEVE

#: The memory that encoding, sieving and solving take for each byte of rows.
_WORKING_BYTES = 6
#: Rows of this size wait no longer for the filter, however few they are.
_WAITING_BYTES = 64 << 20


@dataclass(frozen=True, kw_only=True)
class RowFilter:
    """How rows are checked, and which are kept. It is the same for all pieces of an input."""

    layout: Layout
    options: Options
    #: The table without its rows: all its columns with their types, and the name of its first part.
    shape: RawTable
    #: The columns to fetch, where the others cannot change the reading. None for all.
    columns: list[str] | None
    #: None keeps every row.
    sieve: SieveFilter | None
    control: Control
    progress: ScanProgress
    #: Whether to gather evidence, and whether to keep sets.
    checks: bool = True
    keeps: bool = True

    @property
    def drops(self) -> bool:
        """Whether any set can be ruled out."""
        return self.sieve is not None

    @property
    def sizes(self) -> ScanSettings:
        return self.control.settings.scan

    @property
    def screens(self) -> bool:
        return self.drops and can_screen(self.shape.table.schema, self.layout)

    def is_misled(self, kept: ScannedRows) -> bool:
        """Whether these rows have a larger set than the sieve allowed for."""
        return self.sieve is not None and kept.q > self.sieve.q

    def screen(self, kept: ScannedRows) -> Screen | None:
        """A quick test that drops further rows before they are encoded. It is sound while these stay."""
        if self.sieve is None or not self.screens or kept.named.all():
            return None
        witnesses = kept.take(np.flatnonzero(~kept.named)).table
        return sieve_screen(witnesses, self.layout, self.options.kind, self.sieve)

    def places(self, table: pa.Table) -> float:
        """The decimal places of a batch's weights, if they matter."""
        return 0

    def select(self, kept: ScannedRows, instance: Instance) -> ScannedRows:
        """The rows that stay, if the filter `drops`. `instance` has a set for each row."""
        assert self.sieve is not None
        return kept.take(self.sieve.select(instance, self.control, kept.named))

    def screened(self, raw: RawTable, screen: Screen | None, named: I64) -> ScannedRows:
        """The rows of a batch that pass the screen or are `named`, with the evidence of all its rows."""
        raw, count = self._conformed(raw), raw.table.num_rows
        telling = Rows.of(raw.table).take(evidence(raw, self.layout)) if self.checks else NO_ROWS
        table, named = raw.table.select(self.layout.columns), named[(named >= 0) & (named < count)]
        rows = np.arange(count * self.keeps) if screen is None else screen.survivors(table)
        if len(named) and self.keeps:
            rows = np.union1d(rows, named)
        passed = table.take(bridge.to_arrow(rows)) if len(rows) < count else table
        return ScannedRows(
            passed, rows, np.isin(rows, named), count, evidence=telling, places=self.places(table)
        )

    def _conformed(self, raw: RawTable) -> RawTable:
        schema = self.shape.table.schema
        if self.columns is not None and raw.table.column_names == self.columns:
            schema = pa.schema(map(schema.field, self.columns))
        raw = conformed(raw, schema, self.shape.name)
        return replace(raw, table=raw.table.combine_chunks().replace_schema_metadata())

    def is_due(self, kept: ScannedRows, waiting: Sequence[ScannedRows]) -> bool:
        passed, read = sum(map(len, waiting)), sum(part.count for part in waiting)
        if passed < len(kept):
            return False
        # A new screen pays once it would rest on twice the rows, or if far more pass than chance explains.
        outgrown = read >= kept.count or passed * kept.count > 4 * len(kept) * read
        if passed >= (self.sizes.screened_rows if outgrown and self.screens else self.sizes.unscreened_rows):
            return True
        return sum(part.table.nbytes for part in waiting) >= _WAITING_BYTES

    def reduce(self, kept: ScannedRows, waiting: Sequence[ScannedRows], selects: bool = True) -> ScannedRows:
        """Check the waiting rows and, if it `selects`, filter them together with the kept ones."""
        if selects and self.drops:
            return self.checked(self.join([kept, *waiting]))
        return self.join([kept, self.checked(self.join(waiting), selects=False)])

    def checked(self, kept: ScannedRows, selects: bool = True) -> ScannedRows:
        """Encode the rows to check them and, if it `selects`, drop those that are not needed.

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
        return self.select(kept, instance) if selects and self.drops and len(kept) else kept

    def make_room(self, parts: Sequence[ScannedRows]) -> None:
        self.control.reserve(
            _WORKING_BYTES * sum(part.table.nbytes for part in parts),
            f"The {sum(map(len, parts)):,} sets of {self.layout.name} that cannot be ruled out so far",
            "Give -p, so that the input can be sieved as it is read, or use more memory."
            if self.options.p is None and SIEVE.allows(self.options)
            else "Lower -p or --top, or use more memory.",
        )

    def join(self, parts: Sequence[ScannedRows]) -> ScannedRows:
        self.make_room(parts)
        kept = joined(parts)
        if len(kept.evidence.numbers) <= self.sizes.most_evidence:
            return kept
        firsts = evidence(replace(self.shape, table=kept.evidence.table), self.layout)
        return replace(kept, evidence=kept.evidence.take(firsts))

    def merge(self, parts: Sequence[ScannedRows], at_least: int = 0) -> ScannedRows:
        """`join`, and filter again if that gives `at_least` so many rows."""
        kept = self.join(parts)
        return kept if len(kept) < at_least or not self.drops or self.is_misled(kept) else self.checked(kept)
