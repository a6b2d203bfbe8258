"""From a binary model to sets: each variable is a set, whose members are the rows that are plain sums."""

import math
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools
from packing_dist.core.instance import Instance, Names
from packing_dist.core.rules import ANY, Rules, Total
from packing_dist.core.scale import EXACT
from packing_dist.errors import InputError
from packing_dist.formats.faults import shown
from packing_dist.formats.readers.model import TINY, LinearModel
from packing_dist.formats.sets import from_declared
from packing_dist.formats.weights import short_decimals

_RULE = (
    "Variables must be binary, and most rows plain sums of them. Give any other model to a general solver."
)
#: Each row with other coefficients than 1 takes a cell for every variable.
_MOST_TOTALS = 100
#: A float holds every whole number up to this.
_EXACT_SUM = 2**53
#: A bound this close to a whole number of its row's units is that number.
_FLOAT_ERROR = 1e-9
#: What the models that we write call the row that counts. It is the count even if p is 1.
_COUNT = "count"


class _Misfit(Exception):
    """Why the model is no set packing."""


def instance_of(model: LinearModel, name: str, format: str, maximize: bool | None) -> Instance:
    """A set's row is its variable's position in the model."""
    try:
        if not model.variables:
            raise _Misfit("the model has no variables")
        if model.quadratic:
            raise _Misfit("the objective is quadratic")
        model = _with_bounds_from_rows(model)
        is_constant = _constants(model)
        model, constant = _substituted(model, is_constant)
        model = _with_positive_rows(model)
        least, most = _uses(model)
        is_set = ~is_constant & (model.most >= 1) & ~_held(model, _sums(model) & (most == 0))
        count = _count_row(model, is_set)
        is_member, is_total = _member_rows(model, count)
        _require_binary(model, is_constant)
        totals = _totals(model, is_total, is_set)
    except _Misfit as misfit:
        raise InputError(f"{name}: {misfit}. {_RULE}") from None
    instance = _sets(model, is_set, is_member, is_constant, name)
    instance = _with_rules(instance, is_member, least, most, totals)
    minimize = model.minimize and not maximize
    asks: dict[str, Any] = {"minimize": minimize}
    if minimize:
        asks["states_sense"] = model.states_sense
    question = ["minimise" if minimize else "maximise"]
    if count is not None:
        asks |= {"p": int(model.upper[count]), "at_most": bool(model.lower[count] < model.upper[count])}
        question.append(f"{'at most' if asks['at_most'] else 'exactly'} {asks['p']:,} sets")
    if len(instance.must_cover):
        question.append(f"cover {len(instance.must_cover):,} of the members")
    if instance.rules is not None:
        question.append("with the rows' own capacities, demands and totals")
    description = f"{format} model; sets are variables and members are rows; {', '.join(question)}"
    names = Names(np.arange(len(model.variables)), model.variables)
    return replace(instance, description=description, asks=asks, constant=constant, names=names)


def _per_row(model: LinearModel, entries: Bools | slice = slice(None)) -> I64:
    """How many of these entries stand in each row."""
    return np.bincount(model.entry_rows[entries], minlength=len(model.rows))


def _held(model: LinearModel, rows: Bools) -> Bools:
    """Which variables stand in one of these rows."""
    return np.bincount(model.entry_variables[rows[model.entry_rows]], minlength=len(model.variables)) > 0


def _keeping(model: LinearModel, entries: Bools) -> LinearModel:
    names = ("entry_variables", "entry_rows", "entry_values")
    return replace(model, **{name: getattr(model, name)[entries] for name in names})


def _with_bounds_from_rows(model: LinearModel) -> LinearModel:
    """An equation ``x = c`` fixes a continuous variable. That is how Pyomo writes a constant in MPS."""
    fixes = (_per_row(model) == 1) & (model.lower == model.upper)
    entries = fixes[model.entry_rows] & model.continuous[model.entry_variables] & (model.entry_values == 1)
    variables, values = model.entry_variables[entries], model.upper[model.entry_rows[entries]]
    least, most = model.least.copy(), model.most.copy()
    np.maximum.at(least, variables, values)
    np.minimum.at(most, variables, values)
    return replace(model, least=least, most=most)


def _constants(model: LinearModel) -> Bools:
    """The fixed variables, but for binaries at 1: those are sets that must be chosen."""
    whole = model.integer & (model.least == np.rint(model.least)) & (model.least != 1)
    return (model.least == model.most) & np.isfinite(model.least) & (model.continuous | whole)


def _substituted(model: LinearModel, is_constant: Bools) -> tuple[LinearModel, Decimal]:
    """The model with its constants moved to the rows' bounds, and all that is added to the objective."""
    moved = is_constant[model.entry_variables]
    terms = model.entry_values[moved] * model.least[model.entry_variables[moved]]
    shift = np.bincount(model.entry_rows[moved], terms, len(model.rows))
    counted = is_constant & (model.least != 0)
    products = [(model.constant, 1.0), *zip(model.costs[counted], model.least[counted], strict=True)]
    if not np.isfinite(products).all():
        raise _Misfit("the objective's constant is not a finite number")
    constant = Decimal(0)
    for cost, value in products:
        constant = EXACT.fma(Decimal(str(cost)), Decimal(str(value)), constant)
    return _keeping(replace(model, lower=model.lower - shift, upper=model.upper - shift), ~moved), constant


def _with_positive_rows(model: LinearModel) -> LinearModel:
    """Rows such as ``-x - y >= -1``, turned round."""
    minus_ones = _per_row(model, model.entry_values == -1)
    turned = (minus_ones == _per_row(model)) & (minus_ones > 0)
    return replace(
        model,
        lower=np.where(turned, -model.upper, model.lower) + 0.0,
        upper=np.where(turned, -model.lower, model.upper) + 0.0,
        entry_values=np.where(turned[model.entry_rows], 1.0, model.entry_values),
    )


def _sums(model: LinearModel) -> Bools:
    """Which rows have no coefficient but 1."""
    return _per_row(model, model.entry_values != 1) == 0


def _count_row(model: LinearModel, is_set: Bools) -> int | None:
    """The first row that sums all sets, to at most or exactly some p. With 1 it is just a member."""
    held = _per_row(model, is_set[model.entry_variables])
    counts = _sums(model) & (held == is_set.sum()) & (_per_row(model) > 0)
    counts &= np.isfinite(model.upper) & (model.upper == np.rint(model.upper))
    counts &= (model.lower <= 0) | (model.lower == model.upper)
    rows = np.flatnonzero(counts & (model.upper > 1)).tolist()
    rows += [row for row in np.flatnonzero(counts & (model.upper == 1)).tolist() if model.rows[row] == _COUNT]
    return rows[0] if rows else None


def _member_rows(model: LinearModel, count: int | None) -> tuple[Bools, Bools]:
    """Which rows are members, and which are totals.

    Each other row is the count, bars its variables, or holds whatever is chosen. A row without variables
    whose bounds exclude 0 becomes a member that no set can cover.
    """
    lower, upper, is_sum = model.lower, model.upper, _sums(model)
    harmless = (lower <= 0) & ((upper == 0) | (upper == np.inf))
    is_empty = _per_row(model) == 0
    is_member = np.where(is_empty, (lower > 0) | (upper < 0) | (upper == 1), is_sum & ~harmless)
    is_total = ~is_sum & (np.isfinite(lower) | np.isfinite(upper))
    if count is not None:
        is_member[count] = False
    return is_member, is_total


def _uses(model: LinearModel) -> tuple[I64, I64]:
    """The least and the most uses of each row as a member."""
    least = np.ceil(_snapped(model.lower)).clip(0, ANY).astype(np.int64)
    most = np.floor(_snapped(model.upper)).clip(-1, ANY).astype(np.int64)
    sizes = _per_row(model)
    # A row that nothing satisfies keeps no set, and must be covered.
    never = (least > most) | (least > sizes)
    least[never], most[never] = 1, 0
    most[(most > 1) & (sizes <= 1)] = 1
    return least, most


def _snapped(ends: F64) -> F64:
    """Moving a constant or adding a range leaves a float's error in a bound that is meant to be whole."""
    whole = np.rint(ends)
    return np.where(np.isclose(ends, whole, rtol=0, atol=_FLOAT_ERROR), whole, ends)


def _total(model: LinearModel, row: int, is_set: Bools) -> Total:
    entries = np.flatnonzero((model.entry_rows == row) & is_set[model.entry_variables])
    values, start = model.entry_values[entries], f"the row {shown(model.rows[row])} does not fit:"
    exact = short_decimals(values)
    if (np.abs(values) == TINY).any() or exact is None or np.abs(exact[0]).sum(dtype=float) >= _EXACT_SUM:
        is_tiny = np.abs(values).min() == TINY
        at = entries[
            np.abs(values).argmin() if is_tiny else np.argmax([len(repr(v)) for v in values.tolist()])
        ]
        size = "a tiny coefficient" if is_tiny else f"the coefficient {_plain(model.entry_values[at])}"
        variable = shown(model.variables[model.entry_variables[at]])
        raise _Misfit(f"{start} {variable} has {size}, and the sum needs too many digits to be exact")
    cells, decimals = np.zeros(len(is_set), np.int64), exact[1]
    cells[model.entry_variables[entries]] = exact[0]
    low, high = (float(Decimal(str(end[row])).scaleb(decimals)) for end in (model.lower, model.upper))
    low, high = _snapped(np.array([low, high])).clip(-_EXACT_SUM, _EXACT_SUM).tolist()
    return Total(
        model.rows[row],
        cells[is_set],
        math.ceil(low) if low > -_EXACT_SUM else None,
        math.floor(high) if high < _EXACT_SUM else None,
        decimals,
    )


def _totals(model: LinearModel, is_total: Bools, is_set: Bools) -> tuple[Total, ...]:
    if (count := int(is_total.sum())) > _MOST_TOTALS:
        raise _Misfit(f"{count:,} rows have other coefficients than 1, and the limit is {_MOST_TOTALS}")
    return tuple(_total(model, row, is_set) for row in np.flatnonzero(is_total).tolist())


def _plain(value: float) -> str:
    return str(value).removesuffix(".0")


def _span(lower: float, upper: float) -> str:
    if lower == upper:
        return f"exactly {_plain(lower)}"
    ends = ("at least", lower), ("at most", upper)
    return " and ".join(f"{words} {_plain(end)}" for words, end in ends if not np.isinf(end)) or "unbounded"


def _require_binary(model: LinearModel, is_constant: Bools) -> None:
    """An integer that is not negative is binary if its bound or one of its rows keeps it below 2."""
    capped = (model.most < 2) | _held(model, _sums(model) & (model.upper < 2 - _FLOAT_ERROR))
    ranged = (model.least > -1) & (model.least <= 1) & (model.most >= 0) & (model.least <= model.most)
    if not (fits := is_constant | model.integer & capped & ranged).all():
        at = int(fits.argmin())
        kind = "an integer" if model.integer[at] else "semi-" * (not model.continuous[at]) + "continuous"
        span = _span(model.least[at], model.most[at])
        raise _Misfit(f"the variable {shown(model.variables[at])} is not binary: it is {kind}, {span}")


def _sets(model: LinearModel, is_set: Bools, is_member: Bools, is_constant: Bools, name: str) -> Instance:
    """A variable that must be 1 gets a member of its own, such as "x = 1", which must be covered."""
    forced = np.flatnonzero(~is_constant & (model.least > 0))
    own = len(model.rows) + np.arange(len(forced))
    labels = [*model.rows, *(f"{model.variables[at]} = 1" for at in forced)]
    variables = np.concatenate([model.entry_variables, forced])
    elements = np.concatenate([model.entry_rows, own])
    kept = np.flatnonzero(is_set[variables] & np.append(is_member, np.ones(len(own), bool))[elements])
    kept = kept[np.argsort(variables[kept], kind="stable")]
    rows = np.flatnonzero(is_set)
    instance = from_declared(
        np.append(np.searchsorted(variables[kept], rows), len(kept)),
        elements[kept],
        np.append(np.flatnonzero(is_member), own),
        labels,
        model.costs[rows] + 0.0,
        lambda at: f"{name}, variable {shown(model.variables[rows[at]])}",
        rows,
    )
    return replace(instance, sets_in=len(model.variables), must_cover=own)


def _with_rules(
    instance: Instance, is_member: Bools, least: I64, most: I64, totals: tuple[Total, ...]
) -> Instance:
    """Rows that must hold exactly one set are a cover. Only the other kinds of row need `Rules`."""
    is_plain = is_member & (most <= 1)
    instance = replace(
        instance, must_cover=np.append(np.flatnonzero(is_plain & (least > 0)), instance.must_cover)
    )
    if not len(rows := np.flatnonzero(is_member & ~is_plain)) and not totals:
        return instance
    rules = Rules(np.zeros(instance.family.n, np.int64), np.ones(instance.family.n, np.int64), totals)
    rules.least[rows], rules.most[rows] = least[rows], most[rows]
    return replace(instance, rules=rules)
