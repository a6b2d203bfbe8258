"""The margins of a pivot table: a last row and a last column that aggregate the others."""

import numpy as np

from packing_dist.core.arrays import F64
from packing_dist.formats.signs.marks import is_aggregate_label

#: Alone, only a label that spreadsheets write themselves is sure to be a margin.
_GRAND_TOTALS = ("grand total", "gesamtergebnis", "total général", "total general", "totale complessivo")
#: By what share of its cells' size a printed margin may be off.
_ROUNDED = 0.01


def margins(row: object, column: object, costs: F64) -> tuple[bool, bool]:
    """Whether the last row and the last column, which have these labels, are margins. A blank is NaN."""
    if min(costs.shape) < 2:
        return False, False
    found = is_margin(row, column, costs[:, :-1]), is_margin(column, row, costs[:-1].T)
    return (all(found), all(found)) if row == column else found


def is_margin(label: object, twin: object, lines: F64) -> bool:
    """Whether the last of these lines is a margin. `twin` is the label of the last line across them."""
    is_labelled = str(label).casefold() in _GRAND_TOTALS or (label == twin and is_aggregate_label(label))
    return is_labelled and len(lines) > 1 and _aggregates(lines)


def _aggregates(lines: F64) -> bool:
    """Whether the last line has the sums of the others, or else lies among them as means and extremes do."""
    filled = ~np.isnan(lines[:-1]).all(axis=0)
    others, last = lines[:-1, filled], lines[-1, filled]
    slack = _ROUNDED * np.nansum(np.abs(others), axis=0)
    is_sum = np.abs(np.nansum(others, axis=0) - last) <= slack
    is_among = (np.nanmin(others, axis=0) - slack <= last) & (last <= np.nanmax(others, axis=0) + slack)
    return bool(is_sum.all() or is_among.all())
