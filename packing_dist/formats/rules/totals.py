"""The cells that ``--total`` adds up, as exact integers."""

import math
from decimal import Decimal

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.family import WEIGHT_LIMIT
from packing_dist.core.instance import Instance
from packing_dist.core.rules import Range, Total
from packing_dist.core.scale import EXACT, Scale
from packing_dist.errors import InputError
from packing_dist.formats.faults import Fault, shown
from packing_dist.formats.tables import numerals
from packing_dist.formats.tables.layout import find_column
from packing_dist.formats.tables.raw import RawTable, blank_cells
from packing_dist.formats.weights import OTHER_COLUMN, scale_weights


def total_of(by_set: RawTable, asked: Range, decimal: str | None) -> Total:
    name = find_column(by_set, asked.column, "--total")
    column = by_set.scalars(name, "--total")
    try:
        if (blank := blank_cells(column)).any():
            raise Fault(blank.argmax(), "--total needs a number here. Fill it in, with 0 for nothing.")
        cells, scale = numbers_in(
            column.cast(pa.int8()) if column.type == pa.bool_() else column, by_set, decimal
        )
        if scale.infinite is not None:
            raise Fault(np.abs(scale.infinite).argmax(), "--total needs a finite number here. Correct it.")
    except Fault as fault:
        raise InputError(f"{by_set.where(fault.position)}, column {shown(name)}: {fault.message}") from None
    return _total(name, cells, scale, asked)


def total_of_weights(instance: Instance, asked: Range) -> Total:
    """An input without columns has only its weights to add up."""
    if asked.column.casefold() != "weight":
        raise InputError(
            f"--total: there is no column {shown(asked.column)}. This input has only its weights to add up, "
            "under the name weight."
        )
    return _total("weight", instance.family.weights, instance.scale, asked)


def numbers_in(column: bridge.Column, raw: RawTable, decimal: str | None) -> tuple[I64, Scale]:
    """Cells that are written as weights may be."""
    try:
        plain = numerals.plain_numbers(column, decimal or numerals.decimal_mark(column, raw.semicolons))
        cells, scale = scale_weights(plain, lambda: len(column))
        if scale.originals is not None and pa.types.is_floating(plain.type):  # They count as they print.
            return scale_weights(plain.cast(pa.string()), lambda: len(column))
    except Fault as fault:
        message = fault.message.replace(OTHER_COLUMN, "Correct it.").replace(" with --weight", "")
        raise Fault(fault.position, message.replace("weight", "cell")) from None
    return cells, scale


def _total(name: str, cells: I64, scale: Scale, asked: Range) -> Total:
    is_exact = scale.originals is None and scale.infinite is None
    if not is_exact or np.abs(cells).sum(dtype=np.float64) >= WEIGHT_LIMIT:
        raise InputError(
            f"--total: the cells of {shown(name)} have too many digits to be added exactly. Round them, so "
            "that their sum has at most 18 digits."
        )

    def in_units(end: Decimal) -> Decimal:
        limit = Decimal(WEIGHT_LIMIT)
        return max(-limit, min(end.scaleb(scale.decimals, EXACT), limit))

    low = None if asked.low is None else math.ceil(in_units(asked.low))
    high = None if asked.high is None else math.floor(in_units(asked.high))
    return Total(name, cells, low, high, scale.decimals)
