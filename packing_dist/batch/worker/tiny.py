"""Solving many tiny groups in one compiled call, each with the answer that it would get alone.

The groups of a block are encoded together, so a neighbour can change how a group's weights are rounded and
how its members are typed. An answer is kept only where that provably makes no difference. The caller solves
the other groups one by one.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from packing_dist.batch.planning.blocks import Block, BlockReading
from packing_dist.batch.store.rows import MOST_P, Answers, as_json, column, printable
from packing_dist.batch.worker.tiny_sets import (
    as_lists,
    as_text,
    counts,
    is_whole,
    typed_as_alone,
    written_sets,
)
from packing_dist.core import bridge
from packing_dist.core.arrays import F64, I64, Bools
from packing_dist.core.check import check_own_covers, check_packings
from packing_dist.core.control import now
from packing_dist.core.family import Family
from packing_dist.core.instance import Instance
from packing_dist.core.options import CountOptions, Options
from packing_dist.core.question import ALL, SoundFor
from packing_dist.core.scale import is_short
from packing_dist.errors import InputError
from packing_dist.formats import Layout, encode
from packing_dist.search.tree.small import MOST_SETS, SmallAnswers, solve_small_groups

#: A cover or a count is tried for groups of up to this many sets. A 16 x 16 sudoku has no more.
MOST_WALKED = 4096
#: A rounded weight differs by fewer units than this from any finer rounding of the same weight.
_MARGIN = 2
#: The compiled search knows only a count. It proves its optimum, which satisfies any gap.
_TINY = SoundFor("p at_most minimize kind gap")
#: The walk through all packings also knows a cover. It takes larger groups, and counts.
_WALKED = SoundFor("p at_most minimize kind gap cover")


def suits_tiny(options: Options) -> bool:
    asked = options.plain if isinstance(options, CountOptions) else options
    # A member that is named for a cover may be missing from a group, which the group's own solve says.
    is_known = _WALKED.allows(asked) and not options.cover_members
    return options.method == "auto" and is_known and (options.p or 0) <= MOST_P


def load_compiled_search() -> None:
    """Load the compiled call if it is cached, while the launcher is still reading."""
    borders, none = np.zeros(1, np.int64), np.zeros(0, np.int64)
    solve_small_groups(Family(borders, none.astype(np.int32), none, none, 0), borders, None)


def solve_tiny(
    block: Block, options: Options, readings: Sequence[BlockReading] = (), need_sets: bool = False
) -> list[Answers]:
    """The answers of those groups that need no solve of their own.

    `readings` has one for each group, if they come from several files. With `need_sets`, groups in which
    nothing is chosen are left out too, since only a solve of their own says why.
    """
    layout = block.reading.layout
    if not suits_tiny(options) or layout is None or layout.set_column is not None:
        return []
    most = MOST_SETS if _TINY.allows(options) else MOST_WALKED
    tiny = np.flatnonzero((np.diff(block.starts) <= most) & (block.heads != block.unlabelled))
    found = _solve(block, layout, tiny, options, need_sets)
    solved = np.concatenate([tiny[:0], *(answers.positions for answers in found)])
    if 0 < len(solved) < len(tiny):  # Encoded without these groups, the others may be settled too.
        found += _solve(block, layout, np.setdiff1d(tiny, solved), options, need_sets)
    return [_with_notices(answers, readings or [block.reading]) for answers in found]


def _with_notices(answers: Answers, readings: Sequence[BlockReading]) -> Answers:
    said: dict[str, list[str | None]] = {
        "notices": [as_json(each.notices) for each in readings],
        "message": [printable(" ".join(each.remarks + each.notices)) or None for each in readings],
    }
    picks = bridge.to_arrow(answers.positions % len(readings))
    columns = {name: column(name, cells).take(picks) for name, cells in said.items()}
    return answers._replace(columns=answers.columns | columns)


def _solve(block: Block, layout: Layout, groups: I64, options: Options, need_sets: bool) -> list[Answers]:
    if not len(groups):
        return []
    started, part = now(), block.subset(groups)
    try:
        instance = encode(part.table, layout, options.kind)
        # Blank rows are no sets.
        starts = np.searchsorted(instance.family.rows, part.starts)
    except InputError:
        instance = None
    if instance is None or not np.diff(starts).all():  # Bisect, to isolate the groups with bad rows.
        halves = np.array_split(groups, 2) if len(groups) > 1 else []
        return [answers for half in halves for answers in _solve(block, layout, half, options, need_sets)]
    if options.covers and options.cover != ALL and instance.origins is not None:
        return []  # A member may be in that column in one group, and not in another.
    try:
        cover = instance.to_cover(options.cover, ())[0]
    except InputError:
        return []
    if isinstance(options, CountOptions):
        settled, columns = _counts(instance, starts, cover, options)
    else:
        settled, columns = _answers(instance, starts, cover, part, layout, options, need_sets)
    if len(part) > 1 and not _TINY.allows(options):
        settled &= typed_as_alone(instance, starts, layout)
    columns["seconds"] = bridge.to_arrow(np.full(len(part), round((now() - started) / len(part), 7)))
    keep = bridge.to_arrow(settled)
    answers = Answers(groups[settled], {name: cells.filter(keep) for name, cells in columns.items()})
    return [answers] if settled.any() else []


def _counts(
    instance: Instance, starts: I64, cover: Bools | None, options: Options
) -> tuple[Bools, dict[str, pa.Array]]:
    """Which groups are counted, and the fields of all groups' answers."""
    from packing_dist.search.covers.groups import count_groups

    finished, found = count_groups(instance.family, starts, cover, options)
    return finished & _weighs_as_alone(instance, starts), {
        "status": _either("infeasible", "optimal", found > 0),
        "count": as_text(found),
        "sets": as_lists(bridge.texts([]), np.zeros_like(starts)),
        "sets_in": bridge.to_arrow(np.diff(starts)),
    }


def _answers(
    instance: Instance,
    starts: I64,
    cover: Bools | None,
    block: Block,
    layout: Layout,
    options: Options,
    need_sets: bool,
) -> tuple[Bools, dict[str, pa.Array]]:
    """Which groups are settled, and the fields of all groups' answers."""
    family, p = instance.family, options.p
    if options.minimize:
        family = replace(family, weights=-family.weights)
    if cover is None:
        small = solve_small_groups(family, starts, p, options.at_most)
    else:
        from packing_dist.search.covers.groups import solve_groups

        small = solve_groups(family, starts, cover, options)
    positions = np.flatnonzero(small.chosen)
    borders = np.searchsorted(positions, starts)
    _check(options, family, small, positions, borders)
    if cover is not None:
        check_own_covers(family, starts, small.chosen, cover, small.feasible)
    sets, plain_members = written_sets(instance, positions, block.rows_at(family.rows[positions]), layout)

    settled = small.finished & (np.diff(borders) >= need_sets) & _weighs_as_alone(instance, starts)
    if len(block) > 1:
        settled &= counts(~plain_members, borders) == 0
    if instance.rounded and cover is None:
        settled &= _is_robust_optimum(family, starts, small.chosen, options)

    sizes = np.diff(starts)
    useful = sizes if options.exact or cover is not None else counts(family.weights > 0, starts)
    by_count = (useful < (p or 0) if options.exact else useful == 0) | (p == 0)
    totals = _totals(instance, positions, borders, small.feasible)
    return settled, {
        "status": _either("infeasible", "optimal", small.feasible),
        "weight": totals,
        "bound": totals,
        "sets": as_lists(sets, borders),
        "proved_by": _either("search", "count", by_count),
        "sets_in": bridge.to_arrow(sizes),
        "sets_after_kernel": bridge.to_arrow(useful),
    }


def _check(options: Options, family: Family, small: SmallAnswers, positions: I64, borders: I64) -> None:
    """Pass all packings through the final check. Unfinished and infeasible groups have none."""
    sizes = np.diff(borders)
    packed = small.finished & (small.feasible | (sizes > 0))
    check_packings(options, family, positions[np.repeat(packed, sizes)], np.append(0, sizes[packed].cumsum()))


def _either(no: str, yes: str, flags: Bools) -> pa.Array:
    return bridge.texts([no, yes]).take(bridge.to_arrow(flags.astype(np.int8)))


def _totals(instance: Instance, positions: I64, borders: I64, feasible: Bools) -> pa.Array:
    """The weight of each group's packing, summed from the sets that were checked."""
    weights = instance.family.weights
    if is_whole(instance):
        # The running sum may wrap around, but each group's total fits, so the differences are exact.
        return as_text(np.diff(np.append(0, weights[positions].cumsum())[borders]), feasible)
    totals = instance.scale.totals(weights, positions, borders)[1]
    return column(
        "weight", [str(total) if has else None for total, has in zip(totals, feasible, strict=True)]
    )


def _weighs_as_alone(instance: Instance, starts: I64) -> Bools:
    """For each group, whether its weights are all finite, and would be summed in the same way alone."""
    scale, same = instance.scale, np.ones(len(starts) - 1, np.bool_)
    if scale.infinite is not None:
        same &= counts(scale.infinite != 0, starts) == 0
    if scale.originals is not None and not bridge.is_text(scale.originals.type) and len(same) > 1:
        same &= _has_a_long_float(bridge.to_numpy(scale.originals), starts)
    return same


def _has_a_long_float(weights: F64, starts: I64) -> Bools:
    """For each group, whether it is rounded alone too. Short floats alone are summed as decimals."""
    return np.array(
        [
            any(w % 1 and not is_short(w) for w in map(weights.item, range(start, stop)))
            for start, stop in pairwise(starts.tolist())
        ]
    )


def _is_robust_optimum(family: Family, starts: I64, chosen: Bools, options: Options) -> Bools:
    """For each group, whether its packing is the only best one under any finer rounding.

    Let S still be best after its sets lose `_MARGIN` and all others gain it. Under weights that differ from
    ours by less, S gains on every other packing in each set that they do not share, so it beats them all.
    """
    handicapped = replace(family, weights=family.weights + np.where(chosen, -_MARGIN, _MARGIN))
    again = solve_small_groups(handicapped, starts, options.p, options.at_most)
    return again.finished & (counts(again.chosen != chosen, starts) == 0)
