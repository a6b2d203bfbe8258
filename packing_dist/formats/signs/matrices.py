"""Signs that a matrix has a column which holds no costs, or was meant as a graph."""

from collections import Counter

import numpy as np

from packing_dist.formats.faults import listed
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts
from packing_dist.formats.signs.excerpt import MatrixExcerpt
from packing_dist.formats.tables import roles

#: Words that name a fact about a person or a place, where other columns are named for jobs.
_FACTS = roles.IDS | roles.vocabulary(
    "number num nummer code age year born phone mobile zip postcode badge timestamp date lat latitude lon "
    "lng longitude"
)
#: A column stands apart if its least number is this many times the usual greatest one of a column. Less will
#: do for the first, where ids and the like mostly stand.
_APART, _APART_IF_FIRST = 10, 3


def foreign_columns(excerpt: MatrixExcerpt) -> Doubts:
    """Columns of costs are named like an id or a fact, count the rows, or are on a scale of their own."""
    costs, names = excerpt.costs, [str(label) for label in excerpt.columns]
    if not excerpt.has_header or min(costs.shape) < 2:
        return
    full = ~np.isnan(costs).any(axis=0)
    found = full & (_stand_apart(costs) | _named_as_facts(names))
    found[0] |= len(costs) > SEVERAL and _counts_rows(costs) and _is_alone(names)
    if found.any() and not found.all():
        odd, rest = (
            [name for name, is_odd in zip(names, found, strict=True) if is_odd == w] for w in (True, False)
        )
        yield Doubt(
            f"the column{'s' * (len(odd) > 1)} {listed(list(map(repr, odd)))} {'are' if odd[1:] else 'is'} "
            "read as costs. If that is an id or another fact about the row, give --members "
            f"{roles.flag_value(rest)}. If not, give --members {roles.flag_value(names)}."
        )


def _named_as_facts(names: list[str]) -> np.ndarray:
    """A word that several names share marks a series, such as Year 1 and Year 2."""
    words = [_FACTS.intersection(roles.words_of(name)[-1:] + roles.words_of(name)[:1]) for name in names]
    stems = Counter(map(roles.stem, names))
    shared = Counter(word for each in words for word in each)
    return np.array(
        [
            any(shared[word] < max(len(names) / 2, 2) for word in each) and stems[roles.stem(name)] == 1
            for name, each in zip(names, words, strict=True)
        ]
    )


def _stand_apart(costs: np.ndarray) -> np.ndarray:
    """A column that repeats one huge number only bars its cells."""
    sizes = np.nan_to_num(np.abs(costs))
    least, greatest = sizes.min(axis=0), sizes.max(axis=0)
    usual = np.sort(greatest)[(len(greatest) - 1) // 2]
    apart = least > _APART * usual
    apart[0] |= min(costs.shape) >= SEVERAL and least[0] > _APART_IF_FIRST * greatest[1:].max()
    return apart & (least < greatest) & (usual > 0)


def _counts_rows(costs: np.ndarray) -> bool:
    return costs[0, 0] in (0, 1) and bool((np.diff(costs[:, 0]) == 1).all())


def _is_alone(names: list[str]) -> bool:
    return roles.stem(names[0]) not in map(roles.stem, names[1:])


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
            f"the row {rows[0]!r} and the column {rows[0]!r} are read as two members. If the matrix scores "
            "pairs within one group, give --cliques 2. If not, give --kind matching."
        )
