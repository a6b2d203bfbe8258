"""Judging a reading: the signs that an input was meant otherwise than the rules read it.

Each sign looks at a `Glance` and yields doubts. What is plainly wrong is refused. What could be meant either
way keeps its reading and gets a notice. Both name the cause, and the flag that settles it.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats.notices import notice
from packing_dist.formats.signs import cells, columns, rows, shapes
from packing_dist.formats.signs.doubt import Doubts
from packing_dist.formats.signs.glance import Glance, TableGlance


def _is_table(glance: Glance) -> bool:
    return isinstance(glance, TableGlance)


def _is_guessed(glance: Glance) -> bool:
    return isinstance(glance, TableGlance) and glance.options.members is None


def _holds_objects(glance: Glance) -> bool:
    return bool(glance.objects)


def _always(glance: Glance) -> bool:
    return True


#: Each sign with the inputs that it is for. After a sign of another shape, only refusals are added.
_SHAPES = (shapes.named_sets, shapes.zeros_and_ones, shapes.measurements)
_SIGNS: tuple[tuple[Callable[[Any], Doubts], Callable[[Glance], bool]], ...] = (
    (columns.other_role, _is_guessed),
    (rows.labelled_total, _is_table),
    (rows.unlabelled_total, _is_table),
    (rows.group_totals, _is_table),
    (rows.remark, _is_guessed),
    (columns.long_form, _is_guessed),
    (columns.describes_the_set, _is_guessed),
    (columns.labels_left_out, _is_guessed),
    (columns.inner_weight, _holds_objects),
    (cells.nested_member, _holds_objects),
    (cells.unsplit_list, _is_table),
    (cells.gap_mark, _always),
    (cells.sliding_member, _is_table),
    (cells.two_kinds_of_id, _is_table),
    (cells.two_spellings, _always),
)


def judge(glance: Glance) -> None:
    """Raise the notices that the signs call for, and the first refusal."""
    shape = next((doubt for sign in _SHAPES for doubt in sign(glance)), None)
    signs = [sign for sign, applies in _SIGNS if applies(glance)]
    for doubt in chain([shape] if shape else [], (doubt for sign in signs for doubt in sign(glance))):
        text = f"{glance.name if doubt.row is None else glance.where(doubt.row)}: {doubt.text}"
        if doubt.refuses:
            raise InputError(text)
        if shape in (None, doubt):
            notice(text)


def judge_question(instance: Instance, options: Options) -> None:
    """Among sets of one size that all weigh 1, no packing of p is lighter than another: costs were missed."""
    family = instance.family
    if not options.minimize or len(family) < 2 or "every weight 1" not in instance.description:
        return
    if (family.sizes == family.q).all():
        notice(
            "Every set weighs 1, so --minimize has no costs to compare. Name their column with --weight, or "
            "give --layout matrix if the input is a matrix of costs."
        )
