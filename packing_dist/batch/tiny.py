"""Many tiny groups in one compiled call, each with exactly the answer that it would get alone.

The groups of a block are encoded together, so a neighbour can change how a group's weights are rounded and
how its members are typed. An answer is kept only where that provably makes no difference. The caller solves
the other groups one by one.
"""

import re
from dataclasses import replace

import numpy as np

from packing_dist.arrays import I64, Bools
from packing_dist.batch.groups import Block
from packing_dist.batch.rows import Answer, as_json
from packing_dist.errors import InputError
from packing_dist.family import Family
from packing_dist.formats import encode
from packing_dist.formats.bridge import is_text
from packing_dist.instance import Instance
from packing_dist.options import Options
from packing_dist.result import ChosenSet, Status
from packing_dist.search.small import MOST_SETS, solve_small_groups

#: A weight rounded with the block and one rounded with its group alone differ by fewer units than this.
_MARGIN = 2
_WHOLE_NUMBER = re.compile(r"-?\d+([.,]0)?")


def solve_tiny(block: Block, options: Options) -> dict[int, Answer]:
    """The answers of those groups that need no solve of their own, by position."""
    if options.method != "auto" or options.top is not None or block.layout.set_column is not None:
        return {}
    tiny = np.flatnonzero((np.diff(block.starts) <= MOST_SETS) & (block.heads != block.unlabelled))
    answers = _solve(block, tiny, options)
    if answers:  # The rest may get on without the neighbours that stood in their way.
        answers |= _solve(block, np.setdiff1d(tiny, list(answers)), options)
    return answers


def _solve(block: Block, groups: I64, options: Options) -> dict[int, Answer]:
    if not len(groups):
        return {}
    part = block if len(groups) == len(block) else block.subset(groups)
    try:
        instance = encode(part.table, part.layout, options.kind)
        # Blank rows are no sets.
        starts = np.searchsorted(instance.family.rows, part.starts)
    except InputError:
        instance = None
    if instance is None or not np.diff(starts).all():  # Halving corners the groups that are at fault.
        if len(groups) == 1:
            return {}
        first, second = np.array_split(groups, 2)
        return _solve(block, first, options) | _solve(block, second, options)
    return {int(groups[g]): answer for g, answer in _answers(instance, starts, part, options).items()}


def _answers(instance: Instance, starts: I64, block: Block, options: Options) -> dict[int, Answer]:
    family, p = instance.family, options.p
    if options.minimize:
        family = replace(family, weights=-family.weights)
    small = solve_small_groups(family, starts, p, options.at_most)
    settled = small.finished
    if instance.rounded:
        settled = settled & _stands_out(family, starts, small.chosen, options)
    exact = p is not None and not options.at_most
    sizes = np.diff(starts)
    useful = sizes if exact else np.add.reduceat(family.weights > 0, starts[:-1], dtype=np.int64)
    by_count = (useful < p if exact else useful == 0) | (p == 0)

    positions = family.rows[small.chosen]
    borders = np.searchsorted(positions, block.starts).tolist()
    rows, chosen = block.rows[positions].tolist(), instance.chosen(positions)
    answers = {}
    for g in np.flatnonzero(settled).tolist():
        status, weight, listed = Status.INFEASIBLE, None, []
        if small.feasible[g]:
            mine = slice(borders[g], borders[g + 1])
            if len(block) > 1 and not _reads_the_same_alone(chosen[mine], instance, block):
                continue
            status, weight = Status.OPTIMAL, as_json(instance.total(positions[mine]))
            listed = [
                each.to_dict() | {"row": row} for each, row in zip(chosen[mine], rows[mine], strict=True)
            ]
        answers[g] = Answer(
            status.value,
            weight,
            weight,
            as_json(listed),
            proved_by="count" if by_count[g] else "search",
            sets_in=int(sizes[g]),
            sets_after_kernel=int(useful[g]),
        )
    return answers


def _stands_out(family: Family, starts: I64, chosen: Bools, options: Options) -> Bools:
    """For each group, whether its packing is the only best one under any finer rounding.

    Let S still be best after its sets lose `_MARGIN` and all others gain it. Under weights that differ from
    ours by less, S gains on every other packing in each set that they do not share, so it beats them all.
    """
    handicapped = replace(family, weights=family.weights + np.where(chosen, -_MARGIN, _MARGIN))
    again = solve_small_groups(handicapped, starts, options.p, options.at_most)
    return again.finished & ~np.logical_or.reduceat(again.chosen != chosen, starts[:-1])


def _reads_the_same_alone(sets: tuple[ChosenSet, ...], instance: Instance, block: Block) -> bool:
    """Whether these sets and their total would be written the same with no other group around."""
    typed_by_content = block.layout.from_text or block.layout.lists
    for each in sets:
        for member in each.members:
            # Alone, the group might have whole numbers only, which come back as integers.
            if isinstance(member, float) and member.is_integer():
                return False
            if isinstance(member, str) and typed_by_content and _WHOLE_NUMBER.fullmatch(member):
                return False
    originals = instance.scale.originals
    if originals is None or is_text(originals.type):  # Text is summed exactly, rounded or not.
        return True
    # Short floats alone are summed as the decimals that they print as. One long float rules that out.
    return any(isinstance(w, float) and w % 1 and float(f"{w:.15g}") != w for w in (s.weight for s in sets))
