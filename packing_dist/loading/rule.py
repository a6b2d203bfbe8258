"""Sieving a run of rows, and merging what is kept of neighbouring runs.

Rows travel as the input has them. Each task numbers their members afresh, so there is no global dictionary,
and sieves by the exact order of their weights, so no scale has to be agreed on before the end.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.formats import Layout, RawTable, ReadOptions, encode
from packing_dist.formats.faults import Place, explained, no_rows, placed
from packing_dist.formats.tables import numerals
from packing_dist.reducers.sieve import sieve

#: The memory that encoding, sieving and solving take for each byte of rows.
_WORKING_BYTES = 6


@dataclass(frozen=True)
class Kept:
    """The representatives of `count` consecutive rows."""

    table: pa.Table
    #: Counted from the first of those rows.
    rows: I64
    #: Which are required or forbidden. These always stay, and stand in for no other row.
    named: Bools
    count: int = 0
    #: How many of the `count` rows hold no set.
    blank: int = 0
    #: The size of the largest set among them.
    q: int = 0
    #: Their decimal mark, if the layout left it open.
    decimal: str | None = None

    @classmethod
    def of(cls, table: pa.Table) -> "Kept":
        return cls(table, np.arange(table.num_rows), np.zeros(table.num_rows, np.bool_), table.num_rows)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, positions: I64) -> "Kept":
        if len(positions) == len(self):
            return self
        table = self.table.take(bridge.to_arrow(positions))
        return replace(self, table=table, rows=self.rows[positions], named=self.named[positions])


NOTHING = Kept.of(pa.Table.from_arrays([], []))


@dataclass(frozen=True)
class Rule:
    """How rows are checked and sieved. It is the same for all pieces of an input."""

    layout: Layout
    options: Options
    #: The columns of the input's first part, and what messages call that part.
    columns: tuple[str, ...]
    first_name: str
    #: The sieve is sound if no set of the input is larger.
    q: int
    #: Each member column holds one member a row.
    one_each: bool
    #: The user did not name the member columns.
    guessed: bool
    control: Control

    @classmethod
    def of(
        cls, head: RawTable, layout: Layout, reading: ReadOptions, options: Options, control: Control
    ) -> "Rule":
        """The rule that the input's first rows suggest."""
        one_each = not layout.lists and not any(
            bridge.is_list(head.table[name].type) for name in layout.members
        )
        q = (
            len(layout.members)
            if one_each
            else encode(head.table, layout, options.kind, place=head.place).family.q
        )
        names = tuple(head.table.column_names)
        return cls(layout, options, names, head.name, q, one_each, reading.members is None, control)

    def revised(self, kept: Kept) -> "Rule | None":
        """The rule to start again with, if these rows show that the first ones misled."""
        if kept.decimal is None and (kept.q <= self.q or self.options.p is None):
            return None
        layout = replace(self.layout, decimal=kept.decimal or self.layout.decimal)
        return replace(self, q=max(self.q, kept.q), layout=layout)

    def make_room(self, parts: Sequence[Kept]) -> None:
        self.control.reserve(
            _WORKING_BYTES * sum(part.table.nbytes for part in parts),
            f"The {sum(map(len, parts)):,} sets of {self.layout.name} that cannot be ruled out so far",
            "Give -p, so that the input can be sieved as it is read, or use more memory."
            if self.options.p is None
            else "Lower -p or --top, or use more memory.",
        )

    def join(self, parts: Sequence[Kept]) -> Kept:
        """Concatenate the parts that were kept of consecutive runs of rows."""
        self.make_room(parts)
        starts = np.cumsum([0, *(part.count for part in parts)])
        tables = [part.table for part in parts if len(part)] or [NOTHING.table]
        failure = f"{self.layout.name}: the parts disagree on a column's type"
        with explained(failure, "Make them alike.", (pa.ArrowInvalid, pa.ArrowTypeError)):
            table = pa.concat_tables(tables, promote_options="permissive")
        return Kept(
            table,
            np.concatenate([part.rows + start for part, start in zip(parts, starts, strict=False)]),
            np.concatenate([part.named for part in parts]),
            count=int(starts[-1]),
            blank=sum(part.blank for part in parts),
            q=max(part.q for part in parts),
            decimal=next((part.decimal for part in parts if part.decimal), None),
        )

    def reduce(self, kept: Kept, place: Place | None = None, sieving: bool = True) -> Kept:
        """Check the rows, and keep their representatives."""
        if not len(kept):
            return kept
        layout, options, place = self.layout, self.options, place or (lambda _: self.layout.name)
        if layout.decimal is None and layout.weight is not None:
            with placed(place):
                mark = kept.decimal or numerals.decimal_mark(kept.table[layout.weight], semicolons=True)
            layout, kept = replace(layout, decimal=mark), replace(kept, decimal=mark)
        instance = encode(kept.table, layout, options.kind, place=place)
        family = instance.family
        kept = replace(kept, blank=kept.blank + len(kept) - len(family), q=max(kept.q, family.q))
        if options.p is None or not sieving:
            return kept.take(family.rows)
        weights, named = instance.order(), kept.named[family.rows]
        free = replace(family, weights=-weights if options.minimize else weights).where(~named)
        free = sieve(free, max(options.p, 1), self.control, top=options.top or 1, q=max(self.q, kept.q))
        return kept.take(np.sort(np.concatenate([free.rows, family.rows[named]])))

    def merge(self, parts: Sequence[Kept], at_least: int = 0) -> Kept:
        """`join`, and sieve again if that gives `at_least` so many rows."""
        kept = self.join(parts)
        return (
            kept
            if len(kept) < at_least or self.options.p is None or self.revised(kept)
            else self.reduce(kept)
        )


def sifted_instance(rule: Rule, sift_all: Callable[[Rule], Kept]) -> Instance:
    """The instance of what `sift_all` keeps of the input. It may stop as soon as the rule needs revising."""
    while (revised := rule.revised(kept := sift_all(rule))) is not None:
        rule = revised
    if not len(kept):
        raise no_rows(rule.layout.name)
    with explained(f"{rule.layout.name} holds damaged cells", "Write it again.", pa.ArrowInvalid):
        kept.table.validate(full=True)
    instance = encode(kept.table, rule.layout, rule.options.kind, rows=kept.rows)
    return replace(instance, sets_in=kept.count - kept.blank)
