"""Solving many tiny groups in one compiled call, each with the answer that it would get alone.

The groups of a block are encoded together, so a neighbour can change how a group's weights are rounded and
how its members are typed. An answer is kept only where that provably makes no difference. The caller solves
the other groups one by one.
"""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from packing_dist.batch.groups import Block
from packing_dist.batch.rows import Answer, as_json
from packing_dist.core.arrays import F64, I32, I64, Bools
from packing_dist.core.bridge import is_text, to_numpy
from packing_dist.core.control import now
from packing_dist.core.family import Family, gather
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.scale import is_short
from packing_dist.errors import InputError
from packing_dist.formats import encode
from packing_dist.search.tree.small import MOST_SETS, solve_small_groups

#: The rough copy of a weight is off by fewer units than this, and so is any finer rounding of it.
_MARGIN = 2
_WHOLE_NUMBER = re.compile(r"-?\d+([.,]0)?")


def solve_tiny(block: Block, options: Options) -> dict[int, Answer]:
    """The answers of those groups that need no solve of their own, by position."""
    plain = options.method == "auto" and options.top is None and not (options.covers or options.most_sets)
    if not plain or block.layout.set_column is not None:
        return {}
    tiny = np.flatnonzero((np.diff(block.starts) <= MOST_SETS) & (block.heads != block.unlabelled))
    answers = _solve(block, tiny, options)
    if 0 < len(answers) < len(tiny):  # The rest may get on without the neighbours that stood in their way.
        answers |= _solve(block, np.setdiff1d(tiny, list(answers)), options)
    return answers


def _solve(block: Block, groups: I64, options: Options) -> dict[int, Answer]:
    if not len(groups):
        return {}
    started = now()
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
    numbers = groups.tolist()
    return {numbers[g]: answer for g, answer in _answers(instance, starts, part, options, started).items()}


def _answers(
    instance: Instance, starts: I64, block: Block, options: Options, started: float
) -> dict[int, Answer]:
    family, p = instance.family, options.p
    if options.minimize:
        family = replace(family, weights=-family.weights)
    small = solve_small_groups(family, starts, p, options.at_most)
    positions = np.flatnonzero(small.chosen)
    borders = np.searchsorted(positions, starts)
    sets, plain_members = _written(instance, positions, block)

    settled = small.finished
    if len(block) > 1:
        settled = settled & (_counts(~plain_members, borders) == 0)
    if instance.rounded:
        settled = settled & _stands_out(family, starts, small.chosen, options)
    if instance.scale.infinite is not None:
        settled = settled & (_counts(instance.scale.infinite != 0, starts) == 0)
    if instance.scale.originals is not None and not is_text(instance.scale.originals.type) and len(block) > 1:
        settled = settled & _has_a_long_float(to_numpy(instance.scale.originals), starts)

    exact = p is not None and not options.at_most
    sizes = np.diff(starts)
    useful = sizes if exact else _counts(family.weights > 0, starts)
    by_count = (useful < (p or 0) if exact else useful == 0) | (p == 0)
    columns = (np.arange(len(block)), small.feasible, borders[:-1], borders[1:], by_count, sizes, useful)
    seconds = round((now() - started) / len(block), 7)
    answers, listed = {}, positions.tolist()
    for g, feasible, start, stop, counted, size, kept in np.column_stack(columns)[settled].tolist():
        weight = str(instance.scale.total(instance.family.weights, listed[start:stop])) if feasible else None
        answers[g] = Answer(
            "optimal" if feasible else "infeasible",
            weight,
            weight,
            f"[{', '.join(sets[start:stop])}]",
            seconds,
            proved_by="count" if counted else "search",
            sets_in=size,
            sets_after_kernel=kept,
        )
    return answers


def _written(instance: Instance, positions: I64, block: Block) -> tuple[list[str], Bools]:
    """For each set: its JSON, and whether its members would have these types alone too."""
    family = instance.family
    offsets, entries = gather(family.offsets, positions)
    elements, uses = np.unique(family.members[entries], return_inverse=True)
    labels = [instance.label(element) for element in elements.tolist()]
    members = np.array([as_json(label) for label in labels], object)[uses].tolist()
    weights = [instance.weight_at(at) for at in positions.tolist()]
    rows, borders = block.rows[family.rows[positions]].tolist(), pairwise(offsets.tolist())
    ends = _columns_of(instance, family.members[entries], offsets)
    sets = [
        f'{{"row": {row}, "members": [{", ".join(members[start:stop])}], "weight": {weight}{end}}}'
        for row, (start, stop), weight, end in zip(rows, borders, weights, ends, strict=True)
    ]
    # Alone, a group might have whole numbers only, and those come back as integers.
    untyped = block.layout.from_text or bool(block.layout.lists)
    whole = [
        (isinstance(label, float) and label.is_integer())
        or (untyped and isinstance(label, str) and _WHOLE_NUMBER.fullmatch(label) is not None)
        for label in labels
    ]
    return sets, _counts(np.array(whole, bool)[uses], offsets) == 0


def _columns_of(instance: Instance, elements: I32, offsets: I64) -> list[str]:
    """For each set of a matching, the JSON of its field `columns`."""
    if instance.kind != "matching":
        return [""] * (len(offsets) - 1)
    names = np.array(list(map(as_json, instance.coordinate_names)), object)
    cells = names[elements % len(names)].tolist()
    return [f', "columns": [{", ".join(cells[start:stop])}]' for start, stop in pairwise(offsets.tolist())]


def _has_a_long_float(weights: F64, starts: I64) -> Bools:
    """For each group, whether it is rounded alone too. Short floats alone are summed as decimals."""
    return np.array(
        [
            any(w % 1 and not is_short(w) for w in map(weights.item, range(start, stop)))
            for start, stop in pairwise(starts.tolist())
        ]
    )


def _counts(flags: Bools, borders: I64) -> I64:
    """How many flags are set from each border up to the next."""
    return np.diff(np.searchsorted(np.flatnonzero(flags), borders))


def _stands_out(family: Family, starts: I64, chosen: Bools, options: Options) -> Bools:
    """For each group, whether its packing is the only best one under any finer rounding.

    Let S still be best after its sets lose `_MARGIN` and all others gain it. Under weights that differ from
    ours by less, S gains on every other packing in each set that they do not share, so it beats them all.
    """
    handicapped = replace(family, weights=family.weights + np.where(chosen, -_MARGIN, _MARGIN))
    again = solve_small_groups(handicapped, starts, options.p, options.at_most)
    return again.finished & (_counts(again.chosen != chosen, starts) == 0)
