"""A table that is read in pieces, and yet as it would be read whole.

Its first rows suggest a layout. While tasks keep rows by that layout, they also send back rows of evidence
and rows that they could not encode. Those join the `Digest`. If it then has another layout, the pieces are
read again.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats import Layout, RawTable, encode
from packing_dist.formats.pieces.digest import NO_ROWS, Digest, Rows, united
from packing_dist.loading.loaded import judged
from packing_dist.loading.parts import Parts, ReadAgain
from packing_dist.loading.row_filter import RowFilter
from packing_dist.loading.scan import SieveFilter
from packing_dist.loading.scanned import NOTHING, ScannedRows, ScanProgress

#: If the first rows are refused, later ones may settle the doubt. They are searched in up to so many pieces.
_MOST_PIECES_IN_DOUBT = 256
#: Once a limit has stopped the reading, a packing is sought among no more sets than this.
_MOST_AFTER_A_STOP = 1 << 19


class LargeTable:
    def __init__(self, parts: Parts, options: Options, control: Control) -> None:
        self.parts, self.reading, self.options, self.control = parts, parts.reading, options, control
        #: Rows that are kept only so that members are spelt as in the whole table.
        self.spelling = NO_ROWS
        self.notices: tuple[str, ...] = ()
        self.progress, self.is_settled = ScanProgress(), False
        self.begin()

    def begin(self) -> None:
        """Find the first filter. Late rows may settle what the first ones leave in doubt."""
        while True:
            with suppress(ReadAgain):
                self.digest = Digest(self.parts.head(), self.reading, self.options.kind)
                self.row_filter = self._filter_for(self._first_layout())
                return

    def read(self, adapt: Callable[[RowFilter], RowFilter]) -> ScannedRows:
        """What is kept of all rows, by the filter that `adapt` makes of the table's."""
        while True:
            row_filter = adapt(self.row_filter)
            try:
                if self.accepts(kept := self.parts.scan(row_filter, range(self.parts.count)), row_filter):
                    return kept
            except ReadAgain:
                self.begin()

    def sieved(self, adapt: Callable[[RowFilter], RowFilter] = lambda row_filter: row_filter) -> Instance:
        kept = self.read(adapt)
        return self.instance(kept.sets, kept.count - kept.blank)

    def accepts(self, kept: ScannedRows, row_filter: RowFilter) -> bool:
        """Whether all rows were read rightly by this filter. If not, the table has another now."""
        if row_filter.is_misled(kept):
            self.row_filter = replace(self.row_filter, sieve=SieveFilter.of(self.options, kept.q))
            return False
        if self.is_settled and not kept.fault:
            return True
        layout = self._layout(kept)
        if layout != row_filter.layout:
            self.row_filter = self._filter_for(layout)
            return False
        instance = self._judge(kept)
        self.notices = instance.notices
        if kept.fault:
            raise InputError(self.parts.where(int(kept.faulty.numbers[0]), kept.counts) + kept.fault)
        if _has_spellings(self.digest.table(), layout, instance):
            table, numbers = kept.evidence
            self.spelling = Rows(table.select(layout.columns), numbers)
        self.is_settled = True
        return True

    def instance(self, rows: Rows, sets_in: int) -> Instance:
        table, numbers = united([rows, self.spelling])
        instance = encode(table, self.row_filter.layout, self.options.kind, rows=numbers)
        return replace(instance, sets_in=sets_in, notices=self.notices)

    def so_far(self) -> tuple[Instance, int] | None:
        """The best sets among the rows that were read before a stop, and how many rows those are."""
        kept, first = self.progress.kept(), self.first_sets
        if len(kept) > _MOST_AFTER_A_STOP:
            kept = replace(kept.take(np.arange(_MOST_AFTER_A_STOP)), count=int(kept.rows[_MOST_AFTER_A_STOP]))
        rows, count = (
            (kept.sets, kept.count) if kept.count >= len(first.numbers) else (first, len(first.numbers))
        )
        with suppress(InputError, pa.ArrowException):
            return self.instance(rows, count), count
        return None

    @property
    def first_sets(self) -> Rows:
        table = self.digest.head.table.select(self.row_filter.layout.columns).replace_schema_metadata()
        return Rows.of(table)

    def _first_layout(self) -> Layout:
        if (layout := self.digest.layout()) is not None:
            return layout
        kept = NOTHING
        if self.parts.count <= _MOST_PIECES_IN_DOUBT:
            row_filter = replace(self._filter_for(self.digest.any_layout()), keeps=False)
            kept = self.parts.scan(row_filter, range(self.parts.count))
        return self._layout(kept)

    def _layout(self, kept: ScannedRows) -> Layout:
        """The layout with this further evidence. If there is none, judging raises the table's refusal."""
        self.digest.add(kept.evidence, kept.faulty)
        if (layout := self.digest.layout()) is None:
            self._judge(kept)
        assert layout is not None
        return layout

    def _judge(self, kept: ScannedRows) -> Instance:
        digest = self.digest.table(lambda row: self.parts.where(row, kept.counts))
        return judged(partial(self.parts.read, digest, kept.notices), self.options, self.reading)

    def _filter_for(self, layout: Layout) -> RowFilter:
        head, q = self.digest.head, len(layout.members)
        if layout.lists or any(bridge.is_list(head.table[name].type) for name in layout.members):
            with suppress(InputError):
                q = encode(head.table, layout, self.options.kind).family.q
        return RowFilter(
            layout=layout,
            options=self.options,
            shape=replace(
                head,
                table=head.table.take(bridge.to_arrow(NO_ROWS.numbers)),
                name=self.parts.first_name,
                place=None,
            ),
            columns=None if self.reading.members is None else layout.columns,
            sieve=SieveFilter.of(self.options, q),
            control=self.control,
            progress=self.progress,
        )


def _has_spellings(raw: RawTable, layout: Layout, instance: Instance) -> bool:
    """Whether some cells keep the others from being read as integers, as x does with 3."""
    typed_text = not layout.from_text and not layout.lists
    if typed_text and all(bridge.is_text(raw.table[name].type) for name in layout.members):
        return False
    return any(
        isinstance(labels, pa.Array) and not pa.types.is_integer(labels.type) for labels in instance.labels
    )
