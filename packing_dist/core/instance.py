"""An input as it was read: numbered sets, and the way back to the user's members and weights."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import MAX_PREC, Context, Decimal
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from packing_dist.core.family import Family
from packing_dist.result import ChosenSet, Number

#: What the numbers of one universe stand for. None where each member is its own number.
Labels: TypeAlias = pa.Array | list[Any] | None

_EXACT = Context(prec=MAX_PREC)


def number(value: Decimal) -> Number:
    """The plainest type that prints as exactly this value."""
    if value == value.to_integral_value():
        return int(value)
    return float(value) if Decimal(repr(float(value))) == value else value.normalize(_EXACT)


@dataclass(frozen=True)
class Scale:
    """How the integer weights of a family stand for the user's.

    An exact weight is the integer divided by ``10**decimals``. Where `originals` holds the user's weights (as
    floats or as plain decimal text, one for each set), the integer is the nearest multiple of ``2**-bits``.
    """

    decimals: int = 0
    bits: int = 0
    originals: pa.Array | None = None


@dataclass(frozen=True)
class Instance:
    """A family of sets, which may be empty, with what is needed to report on it in the user's terms."""

    family: Family
    kind: str
    #: One entry for a packing, and one for each coordinate of a matching.
    labels: tuple[Labels, ...]
    scale: Scale
    #: How many sets the input had. The family has fewer if it was reduced while it was read.
    sets_in: int
    #: For people: which columns were taken as members and as the weight.
    description: str = ""
    #: The names of the member columns, if each holds one member a row.
    columns: tuple[str, ...] = ()
    #: The options stored in a kernel file.
    stored: dict[str, Any] = field(default_factory=dict)
    #: Rows of the sets that have no member. Each holds an element of its own, which has no label.
    memberless: frozenset[int] = frozenset()

    @property
    def rounded(self) -> bool:
        """Whether the weights went to fixed point."""
        return self.scale.originals is not None

    @property
    def error(self) -> float:
        """The most by which rounding changed the weight of one set."""
        # Half a unit, and a little for text that passed through a float on its way.
        return math.ldexp(0.625, -self.scale.bits) if self.rounded else 0.0

    def value(self, scaled: int) -> Number:
        """A weight or a bound of the family, in the user's units."""
        if self.rounded:
            return math.ldexp(int(scaled), -self.scale.bits)
        if not self.scale.decimals:
            return int(scaled)
        return number(Decimal(int(scaled)).scaleb(-self.scale.decimals, _EXACT))

    def label(self, element: int) -> Any:
        """The member that an element stands for."""
        code, universe = divmod(int(element), len(self.labels))
        labels = self.labels[universe]
        if labels is None:
            return code
        return labels[code] if isinstance(labels, list) else labels[code].as_py()

    def chosen(self, rows: Iterable[int]) -> tuple[ChosenSet, ...]:
        """The sets in these rows, as the user wrote them."""
        family, sets = self.family, []
        for at in self._positions(rows):
            row = int(family.rows[at])
            elements = family.members[family.offsets[at] : family.offsets[at + 1]]
            members = () if row in self.memberless else tuple(map(self.label, elements.tolist()))
            sets.append(ChosenSet(row, members, self.weight_at(at)))
        return tuple(sets)

    def total(self, rows: Iterable[int]) -> Number:
        """The sum of the user's own weights in these rows."""
        return self.total_at(self._positions(rows))

    def total_at(self, positions: list[int]) -> Number:
        if self.scale.originals is None:
            return self.value(sum(map(self.family.weights.item, positions)))
        weights = [self.scale.originals[at].as_py() for at in positions]
        if pa.types.is_floating(self.scale.originals.type):
            return math.fsum(weights)
        return number(reduce(_EXACT.add, map(Decimal, weights), Decimal(0)))

    def _positions(self, rows: Iterable[int]) -> list[int]:
        return self.family.positions(np.fromiter(rows, np.int64)).tolist()

    def weight_at(self, position: int) -> Number:
        if self.scale.originals is None:
            return self.value(self.family.weights[position])
        weight = self.scale.originals[position].as_py()
        return number(Decimal(weight)) if isinstance(weight, str) else weight
