"""Judging a reading: the signs that an input was meant otherwise than the rules read it.

This is the one judge of tables, edge lists and matrices. A sign is a function that looks at an `Excerpt` and
yields doubts. What is plainly wrong is refused. What could be meant either way keeps its reading and gets a
notice. Both name the cause, and the flag that settles it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain
from typing import Any

from packing_dist.core.instance import Instance
from packing_dist.core.question import Question
from packing_dist.errors import InputError
from packing_dist.formats.notices import notice
from packing_dist.formats.signs import cells, columns, graphs, matrices, questions, rows, rules, shapes
from packing_dist.formats.signs.doubt import Doubts
from packing_dist.formats.signs.excerpt import Excerpt, Form

#: The signs that the input has another shape than one set a row. After one of them, only refusals are added.
_SHAPES = (shapes.named_sets, shapes.zeros_and_ones, shapes.measurements)
#: The signs that look at the question too.
_QUESTIONS = (questions.no_costs, questions.wrong_sense, questions.worst_ranks)
#: The signs in the order in which they speak, the forms of excerpt that each is for, and whether the user
#: overrules it by naming the member columns.
_SIGNS: tuple[tuple[Callable[[Any], Doubts], set[Form], bool], ...] = (
    (rules.spans, {"table"}, True),
    (rules.ranked_choices, {"table"}, True),
    (rules.two_way_ratings, {"table"}, True),
    (rules.capacities, {"table"}, True),
    (columns.other_role, {"table"}, True),
    (rows.labelled_total, {"table", "edges", "lines", "names"}, False),
    (rows.unlabelled_total, {"table", "edges", "lines"}, False),
    (rows.group_totals, {"table", "edges"}, False),
    (rows.transport_margin, {"lines"}, False),
    (rows.repeated_header, {"table", "edges"}, True),
    (rows.closing_remark, {"table"}, True),
    (columns.long_form, {"table"}, True),
    (columns.describes_the_set, {"table"}, True),
    (columns.labels_left_out, {"table"}, True),
    (columns.inner_weight, {"objects"}, False),
    (cells.nested_member, {"objects"}, False),
    (cells.unsplit_list, {"table"}, False),
    (cells.gap_mark, {"table", "choices", "edges", "lines", "objects"}, False),
    (cells.common_member, {"table", "objects"}, False),
    (cells.stray_word, {"edges"}, False),
    (cells.sliding_member, {"table"}, False),
    (cells.two_kinds_of_id, {"table"}, False),
    (cells.two_spellings, {"table", "choices", "edges", "lines", "objects", "cells"}, False),
    (rows.leading_counts, {"edges"}, False),
    (matrices.foreign_columns, {"costs"}, True),
    (matrices.foreign_row, {"costs"}, False),
    (cells.mixed_units, {"table", "edges", "costs"}, False),
    (cells.mixed_durations, {"table", "edges", "costs"}, False),
    (matrices.summary_line, {"costs"}, False),
    (matrices.likely_margins, {"costs"}, True),
    (matrices.one_group, {"costs"}, False),
    (graphs.square_of_numbers, {"edges", "attributes"}, True),
    (graphs.keys_as_weights, {"attributes"}, False),
    (graphs.unread_flag, {"edges", "attributes"}, True),
    (graphs.unread_weight, {"edges", "attributes"}, True),
    (graphs.listed_vertices, {"edges"}, True),
    (graphs.unmatched_labels, {"cells"}, True),
    (graphs.filled_in, {"cells"}, False),
)


_is_judging: ContextVar[bool] = ContextVar("judging", default=True)


@contextmanager
def unjudged() -> Iterator[None]:
    """Let this thread read without the signs, for a reading that was judged when it was solved."""
    token = _is_judging.set(False)
    try:
        yield
    finally:
        _is_judging.reset(token)


def judge(excerpt: Excerpt, only_refusals: bool = False) -> None:
    """Raise the notices that the signs call for, and the first refusal."""
    if not _is_judging.get():
        return
    of_shape = _SHAPES if excerpt.form in ("table", "objects") else ()
    shape = next((doubt for sign in of_shape for doubt in sign(excerpt)), None)
    named = bool(excerpt.options.members)
    signs = [sign for sign, forms, yields in _SIGNS if excerpt.form in forms and not (named and yields)]
    for doubt in chain([shape] if shape else [], (doubt for sign in signs for doubt in sign(excerpt))):
        place = excerpt.name if doubt.row is None or excerpt.where is None else excerpt.where(doubt.row)
        if doubt.refuses:
            raise InputError(f"{place}: {doubt.text}")
        if shape in (None, doubt) and not only_refusals:
            notice(f"{place}: {doubt.text}")


def judge_graph(graph: questions.GraphExcerpt, question: Question) -> None:
    """Raise the notices that depend on what is asked of a graph."""
    for doubt in questions.wishes_only(graph, question):
        notice(doubt.text)


def judge_question(instance: Instance, options: Question) -> None:
    """Raise the notices that depend on what is asked."""
    for sign in _QUESTIONS:
        for doubt in sign(instance, options):
            notice(doubt.text)
