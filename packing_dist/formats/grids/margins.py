"""The margins of a pivot table: a last row and a last column that aggregate the others."""

from collections.abc import Callable
from typing import Any

import numpy as np

from packing_dist.core.arrays import F64
from packing_dist.formats.signs.marks import is_aggregate_label

#: Only spreadsheets write these labels, so a line with one needs no twin, and its figures fit by no chance.
_GRAND_TOTALS = ("grand total", "gesamtergebnis", "total général", "total general", "totale complessivo")
#: Under another label, the figures must be one of this many that the table's values could form.
_ODDS = 1000
_MOST_DECIMALS = 6

Aggregate = Callable[..., Any]


def _count(costs: F64, axis: int | None) -> Any:
    return np.isfinite(costs).sum(axis=axis)


_AGGREGATES: tuple[Aggregate, ...] = (np.nansum, np.nanmean, np.nanmin, np.nanmax, np.nanmedian, _count)


def margins(row: object, column: object, costs: F64) -> tuple[bool, bool]:
    """Whether the last row and the last column, which have these labels, are margins. A blank is NaN."""
    if row == column and is_aggregate_label(row) and min(costs.shape) > 1:
        both = any(_has_both(each, costs, _is_grand(row)) for each in _AGGREGATES)
        return both, both
    return is_margin(row, None, costs), is_margin(column, None, costs.T)


def is_margin(label: object, twin: object, lines: F64) -> bool:
    """Whether the last of these lines is a margin. `twin` labels a last line across them that is not read."""
    if len(lines) < 2 or not (_is_grand(label) or (label == twin and is_aggregate_label(label))):
        return False
    return any(
        _fits(each, lines) and (_is_grand(label) or _is_no_chance(each, lines, _distinct(lines[-1])))
        for each in _AGGREGATES
    )


def _is_grand(label: object) -> bool:
    return str(label).casefold() in _GRAND_TOTALS


def _has_both(aggregate: Aggregate, costs: F64, is_sure: bool) -> bool:
    """Whether one aggregate gives the last row, the last column, and their corner unless that is blank."""
    if not (_fits(aggregate, costs[:, :-1]) and _fits(aggregate, costs[:-1].T)):
        return False
    has_corner = not np.isnan(costs[-1, -1])
    if has_corner and not _fits(aggregate, np.append(costs[:-1, :-1], costs[-1, -1])[:, None]):
        return False
    figures = _distinct(costs[-1, :-1]) + has_corner
    if not np.array_equal(costs, costs.T, equal_nan=True):  # A mirror image proves nothing more.
        figures += _distinct(costs[:-1, -1])
    return is_sure or _is_no_chance(aggregate, costs, figures)


def _fits(aggregate: Aggregate, lines: F64) -> bool:
    """Whether the last line has this aggregate of the others in every place."""
    filled = ~np.isnan(lines[:-1]).all(axis=0)
    if not filled.any() or np.nan_to_num(lines[-1, ~filled]).any():
        return False
    others, last = lines[:-1, filled], lines[-1, filled]
    with np.errstate(all="ignore"):
        return bool(np.allclose(aggregate(others, axis=0), last, 1e-9, _slack(aggregate, lines)))


def _slack(aggregate: Aggregate, lines: F64) -> float:
    """How far rounding to the table's last digit may move an aggregate. Whole cells are taken as exact."""
    if aggregate not in (np.nansum, np.nanmean, np.nanmedian):
        return 0.0
    values = lines[np.isfinite(lines)]
    decimals = next((d for d in range(_MOST_DECIMALS) if (values.round(d) == values).all()), _MOST_DECIMALS)
    if aggregate is np.nansum:
        return len(lines) * 10.0**-decimals / 2 if decimals else 0.0
    return 10.0**-decimals if decimals else 0.5


def _is_no_chance(aggregate: Aggregate, costs: F64, figures: int) -> bool:
    """Whether so many different figures, each drawn from the table's values, would hardly all fit."""
    choices = float(_distinct(costs))
    if slack := _slack(aggregate, costs):
        choices = min(choices, (np.nanmax(costs) - np.nanmin(costs)) / (4 * slack))
    return choices > 1 and figures * np.log(choices) >= np.log(_ODDS)


def _distinct(costs: F64) -> int:
    return len(np.unique(costs[np.isfinite(costs)]))
