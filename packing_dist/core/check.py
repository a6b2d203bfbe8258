"""The final check, which every packing passes before it leaves the solver."""

from itertools import pairwise

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.family import Family, gather
from packing_dist.core.question import Question, SoundFor
from packing_dist.core.rules import RULES, Rules

#: A packing is never let through for a question with a feature that the check does not know.
_CHECKED = SoundFor("p at_most minimize top kind require forbid cover most_sets gap")
_CHECKED_WITH_RULES = SoundFor(*_CHECKED.features, *RULES)


def check_packings(
    question: Question,
    family: Family,
    chosen: I64,
    borders: I64,
    cover: Bools | None = None,
    rules: Rules | None = None,
) -> None:
    """Raise unless each packing is disjoint, has as many sets as asked, and holds what it must and may.

    Packing i has the sets at the positions ``chosen[borders[i]:borders[i + 1]]`` of the family. `cover`
    marks the elements that each must hold. With `rules`, it must keep those in place of being disjoint.
    """
    (_CHECKED if rules is None else _CHECKED_WITH_RULES).require(question, "The final check")
    sizes = np.diff(borders)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    offsets, entries = gather(family.offsets, chosen)
    members, holders = family.members[entries], np.repeat(owners, np.diff(offsets))

    def count(packings: I64) -> I64:
        return np.bincount(packings, minlength=len(sizes))

    if rules is None:
        uses = np.sort(holders * family.n + members)
        wrong = count(uses[1:][uses[1:] == uses[:-1]] // max(family.n, 1)) > 0
    else:
        wrong = np.array([_breaks(rules, family, chosen[a:b], cover) for a, b in pairwise(borders)], np.bool_)
    if question.p is not None:
        wrong |= sizes != question.p if question.exact else sizes > question.p
    if cover is not None and rules is None:
        wrong |= count(holders[cover[members]]) != np.count_nonzero(cover)
    for named, expected in (question.require, len(question.require)), (question.forbid, 0):
        if named:
            wrong |= count(owners[np.isin(family.rows[chosen], named)]) != expected
    if wrong.any():
        rows = family.rows[chosen[owners == wrong.argmax()]].tolist()
        raise _fault(rows)


def _breaks(rules: Rules, family: Family, chosen: I64, cover: Bools | None) -> bool:
    uses = np.bincount(family.members[gather(family.offsets, chosen)[1]], minlength=family.n)
    if len(np.unique(chosen)) < len(chosen) or (uses < rules.least).any() or (uses > rules.most).any():
        return True
    if cover is not None and not uses[cover].all():
        return True
    for _, cells, low, high, _ in rules.totals:
        total = sum(cells[chosen].tolist())
        if (low is not None and total < low) or (high is not None and total > high):
            return True
    if (spans := rules.spans) is None:
        return False
    times, places = np.append(spans.ends[chosen], spans.starts[chosen]), np.tile(spans.places[chosen], 2)
    order = np.lexsort((times, places))  # At one moment, ends come before starts.
    return bool((np.cumsum(np.repeat([-1, 1], len(chosen))[order]) > spans.most[places[order]]).any())


def check_own_covers(family: Family, starts: I64, chosen: Bools, cover: Bools, packed: Bools) -> None:
    """For groups side by side, which end at `starts`: raise unless the chosen sets of each `packed` group
    hold every element of `cover` that any of its sets holds."""
    held = np.zeros(family.n, np.bool_)
    for g in np.flatnonzero(packed).tolist():
        group = family.slice(starts[g], starts[g + 1])
        mine = chosen[starts[g] : starts[g + 1]]
        held[group.members] = False
        held[group.members[mine.repeat(group.sizes)]] = True
        if (cover[group.members] > held[group.members]).any():
            raise _fault(group.rows[mine].tolist())


def _fault(rows: list[int]) -> RuntimeError:
    return RuntimeError(f"A fault in packing-dist: the rows {rows} are no packing. Please report it.")
