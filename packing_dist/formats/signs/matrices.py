"""Signs that a matrix has a column or a row which holds no costs, or was meant as a graph."""

from itertools import compress

import numpy as np

from packing_dist.formats.faults import listed, shown
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts
from packing_dist.formats.signs.excerpt import MatrixExcerpt
from packing_dist.formats.signs.marks import is_aggregate_label, total_labels
from packing_dist.formats.tables import roles

#: A column stands apart if its least number is this many times the usual greatest one of a column. Less will
#: do for the first, where ids and the like mostly stand.
_APART, _APART_IF_FIRST = 10, 3
#: So many first lines show whether their labels are a series, and how many values the costs take.
_FIRST_LINES = 20
#: A mean may be rounded to the last digit where its costs span this many units of that digit.
_FINE = 20
#: It takes this many rows for a column to number or rank them by more than chance.
_RANKED = 6
#: A line that sums up the others must be one of this many that their values could form.
_ODDS = 500


def foreign_columns(excerpt: MatrixExcerpt) -> Doubts:
    """Columns are named like an id, rank the rows, precede the labels, or have their own scale or type."""
    costs, names = excerpt.costs, [str(label) for label in excerpt.columns]
    if not excerpt.has_header or min(costs.shape) < 2:
        return
    found = _stand_apart(costs) | np.isin(names, [*roles.facts(names), *excerpt.strays])
    for at in _ranking(costs):
        found[at] |= _is_alone(names, at)
    for at, name in enumerate(names):
        found[at] |= name.casefold() in roles.NOTES and 2 * np.isnan(costs[:, at]).sum() > len(costs)
    found[: excerpt.before_labels] |= 2 * excerpt.before_labels < len(names)
    odd, rest = (list(compress(names, chosen)) for chosen in (found, ~found))
    if odd and rest:
        subject = (
            f"the columns {listed(map(shown, odd))} are" if odd[1:] else f"the column {shown(odd[0])} is"
        )
        yield Doubt(
            f"{subject} read as costs. If that is an id or another fact about the row, give --members "
            f"{roles.flag_value(rest)}. If not, give --members {roles.flag_value(names)}."
        )


def foreign_row(excerpt: MatrixExcerpt) -> Doubts:
    """The first or the last row is named like an id, or has a scale of its own."""
    costs, labels = excerpt.costs, excerpt.rows
    if excerpt.kind is not None or min(costs.shape) < SEVERAL or not isinstance(labels[0], str):
        return
    apart, facts = _stand_apart(costs.T), roles.facts([*labels[:_FIRST_LINES], *labels[_FIRST_LINES:][-1:]])
    for end in 0, -1:
        if (apart[end] and apart.sum() == 1) or labels[end] in facts:
            yield Doubt(
                f"the row {shown(labels[end])} is read as costs. If it has an id or another fact about each "
                "column, delete it. If not, give --kind matching."
            )


def summary_line(excerpt: MatrixExcerpt) -> Doubts:
    """The last row or column has the means, the least or the greatest of the others, under any label."""
    if excerpt.kind is not None or min(excerpt.costs.shape) < SEVERAL:
        return
    if any(likely_margins(excerpt)):
        return
    axes = [("row", excerpt.rows[-1], excerpt.costs), ("column", excerpt.columns[-1], excerpt.costs.T)]
    for noun, label, lines in axes[: 1 if excerpt.options.members else 2]:
        # `labelled_total` speaks of the usual labels.
        if (
            isinstance(label, str)
            and not total_labels([label])
            and _sums_up(lines[:-1], lines[-1], excerpt.unit)
        ):
            yield Doubt(
                f"the {noun} {shown(label)} is read as costs. If it sums up the others, delete it. If not, "
                "give --kind matching."
            )


def likely_margins(excerpt: MatrixExcerpt) -> Doubts:
    """The last row and column are called All, and lie among the others as means of several records do."""
    costs, label = excerpt.costs, excerpt.rows[-1]
    # `labelled_total` speaks of the other labels of totals.
    if label != excerpt.columns[-1] or not is_aggregate_label(label) or total_labels([label]):
        return
    if min(costs.shape) > 1 and _ends_among(costs) and _ends_among(costs.T):
        yield Doubt(
            f"the row and the column {shown(label)} are read as costs. If they sum up the others, delete "
            f"them. If not, give --members {roles.flag_value(list(map(str, excerpt.columns)))}."
        )


def _ends_among(lines: np.ndarray) -> bool:
    least, greatest, last = np.fmin.reduce(lines[:-1]), np.fmax.reduce(lines[:-1]), lines[-1]
    return bool((np.isnan(least) | ((least <= last) & (last <= greatest))).all() and (least < greatest).any())


def _sums_up(others: np.ndarray, last: np.ndarray, unit: float) -> bool:
    least, greatest = np.fmin.reduce(others), np.fmax.reduce(others)
    places = int((least < greatest).sum())
    if places < 2 or not ((least <= last) & (last <= greatest)).all() or (others == last).all(axis=1).any():
        return False
    if last.min() == last.max() or len(np.unique(others[:_FIRST_LINES])) ** min(places, _FIRST_LINES) < _ODDS:
        return False
    slack = np.where(greatest - least >= _FINE * unit, unit / 2, 0) + 1e-9 * np.abs(last)
    is_mean = (np.abs(np.nanmean(others, axis=0) - last) <= slack).all()
    return bool(is_mean or (last == least).all() or (last == greatest).all())


def _stand_apart(costs: np.ndarray) -> np.ndarray:
    """A column that repeats one huge number only bars its cells."""
    sizes = np.nan_to_num(np.abs(costs))
    least, greatest = sizes.min(axis=0), sizes.max(axis=0)
    usual = np.sort(greatest)[(len(greatest) - 1) // 2]
    apart = least > _APART * usual
    apart[0] |= min(costs.shape) >= SEVERAL and least[0] > _APART_IF_FIRST * greatest[1:].max()
    return apart & (least < greatest) & (usual > 0)


def _ranking(costs: np.ndarray) -> list[int]:
    """The columns that number the rows, in any order. Where most costs are as small, all are preferences."""
    count = len(costs)
    if count < _RANKED:
        return []
    first = costs.min(axis=0)
    spans = np.flatnonzero(np.isin(first, (0, 1)) & (costs.max(axis=0) == first + count - 1)).tolist()
    found = [at for at in spans if (np.diff(np.sort(costs[:, at])) == 1).all()]
    if not found or 2 * (costs > count).sum() > costs.size - count * len(found):
        return found
    return [0] * bool(found == [0] and (np.diff(costs[:, 0]) == 1).all())


def _is_alone(names: list[str], at: int) -> bool:
    return list(map(roles.stem, names)).count(roles.stem(names[at])) == 1


def one_group(excerpt: MatrixExcerpt) -> Doubts:
    """The rows and the columns have the same names, and each pair has one score, as in a distance table."""
    costs, rows = excerpt.costs, excerpt.rows
    if excerpt.kind is not None or len(rows) < SEVERAL or not isinstance(rows[0], str):
        return
    if list(rows) != list(excerpt.columns):
        return
    above = np.triu_indices(len(rows), 1)
    upper, lower = costs[above], costs.T[above]
    if np.array_equal(upper, lower, equal_nan=True) or np.isnan(upper).all() or np.isnan(lower).all():
        yield Doubt(
            f"the row {shown(rows[0])} and the column {shown(rows[0])} are read as two members. If the "
            "matrix scores pairs within one group, give --cliques 2. If not, give --kind matching."
        )
