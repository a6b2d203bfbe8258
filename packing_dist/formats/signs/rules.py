"""Signs that a table holds spans, ranked choices, ratings in both directions or capacities."""

from itertools import pairwise

from packing_dist.formats.faults import listed, shown
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts
from packing_dist.formats.signs.excerpt import TableExcerpt
from packing_dist.formats.signs.marks import margin_rule, whole_numbers
from packing_dist.formats.tables import roles

_STARTS = roles.vocabulary(
    "start starts begin begins onset arrival arrive checkin pickup beginn début inicio"
)
_ENDS = roles.vocabulary("end ends finish stop offset until departure depart checkout dropoff ende fin")


def _as_members(excerpt: TableExcerpt) -> str:
    return f"If not, give --members {roles.flag_value(list(excerpt.cells))}."


def spans(excerpt: TableExcerpt) -> Doubts:
    """Of two neighbouring columns, the second is always later. They hold times, or are named as ends are."""
    for start, end in pairwise(excerpt.cells):
        is_named = bool(
            _STARTS.intersection(roles.words_of(start)) and _ENDS.intersection(roles.words_of(end))
        )
        if (is_named or _may_be_a_time(excerpt.cells[start][0])) and _ascend(excerpt, start, end, is_named):
            yield Doubt(
                f"{shown(start)} and {shown(end)} are read as members, so spans that overlap can both be "
                f"chosen. If they are the ends of a span, give --intervals {roles.flag_value([start, end])}. "
                f"{_as_members(excerpt)}"
            )
            return


def _may_be_a_time(cell: str) -> bool:
    return ":" in cell or cell.count("-") == 2 or cell.count(".") == 2


def _ascend(excerpt: TableExcerpt, start: str, end: str, is_named: bool) -> bool:
    """Whether nearly all rows end after they start. A series, such as day1 and day2, does not count."""
    from packing_dist.formats.moments import NUMBER, moment

    if not is_named and roles.stem(start) and roles.stem(start) == roles.stem(end) and end[-1].isdigit():
        return False
    rows, later = [row for row in zip(excerpt.cells[start], excerpt.cells[end], strict=True) if all(row)], 0
    for row in rows:
        first, second = map(moment, row)
        if first is None or second is None or first[0] != second[0]:
            continue
        try:
            ends = (
                [float(cell.replace(",", ".")) for cell in row]
                if first[0] == NUMBER
                else [first[1], second[1]]
            )
        except ValueError:
            continue
        later += ends[0] < ends[1]
    return later > 0 and 10 * later >= 9 * len(rows)


def ranked_choices(excerpt: TableExcerpt) -> Doubts:
    """A table without weights has a first column, and then columns with names such as "first choice"."""
    names = list(excerpt.cells)
    if (
        not excerpt.weighed
        and len(ranked := roles.choices(names)) > 1
        and len(excerpt.raw.table.schema) > len(ranked)
    ):
        yield Doubt(
            f"{listed(ranked)} are read as members of one set. If each row ranks its choices, give --layout "
            f"ranks --minimize --cover row. {_as_members(excerpt)}"
        )


def two_way_ratings(excerpt: TableExcerpt) -> Doubts:
    """Pairs of one universe come in both directions, with different weights."""
    if len(excerpt.cells) != 2 or excerpt.lists or excerpt.kind is not None:
        return
    weights = dict(zip(zip(*excerpt.cells.values(), strict=True), excerpt.weights.tolist(), strict=False))
    if sum(weights.get(pair[::-1], weight) != weight for pair, weight in weights.items()) >= 2 * SEVERAL:
        yield Doubt(
            "pairs are listed in both directions, and each row is read as a set of its own, so only one "
            "direction counts. If both do, give --cliques 2 --both-ways sum. If the columns are two sides, "
            f"give --kind matching. {_as_members(excerpt)}"
        )


def capacities(excerpt: TableExcerpt) -> Doubts:
    """A column with a name such as "seats" has one whole number for each member of another column."""
    cells = excerpt.cells
    for name in filter(margin_rule, cells):
        if not whole_numbers(excerpt.values[name]):
            continue
        owners = [other for other in cells if other != name and _settles(cells[other], cells[name])]
        if owners:
            owner = min(owners, key=lambda other: len(excerpt.values[other]))
            yield Doubt(
                f"the column {shown(name)} is read as a member. If it says how many sets each of "
                f"{shown(owner)} is for, give --{margin_rule(name)} {roles.flag_value([f'{owner}={name}'])}. "
                f"{_as_members(excerpt)}"
            )


def _settles(keys: list[str], values: list[str]) -> bool:
    """Whether keys recur, and always with the same value."""
    pairs = {(key, value) for key, value in zip(keys, values, strict=True) if value}
    return len(pairs) == len({key for key, _ in pairs}) and len(set(keys)) < len(keys)
