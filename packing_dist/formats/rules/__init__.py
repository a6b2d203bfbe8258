"""Resolving a question's capacities, demands, totals and intervals against an input."""

from collections.abc import Mapping
from dataclasses import replace

from packing_dist.core.instance import Instance
from packing_dist.core.question import Question
from packing_dist.core.rules import Rules, Uses
from packing_dist.errors import InputError
from packing_dist.formats.rules.figures import Figures
from packing_dist.formats.rules.spans import is_for_spans, spans_of
from packing_dist.formats.rules.totals import total_of, total_of_weights
from packing_dist.formats.rules.uses import uses_of
from packing_dist.formats.tables.raw import RawTable


def resolved(
    instance: Instance,
    question: Question,
    by_set: RawTable | None = None,
    figures: Mapping[Uses, Figures] | None = None,
    decimal: str | None = None,
) -> Instance:
    """The instance with its `rules`. Those of a model stay, unless the question gives a member others.

    `by_set` has a row for each set, if the input has columns. `figures` are those that the input holds.
    """
    figures, spans = figures or {}, None
    if by_set is None:
        if question.intervals:
            raise InputError("--intervals needs a table with one set a row, and columns for the two ends.")
        totals = [total_of_weights(instance, each) for each in question.total]
    else:
        totals = [total_of(by_set, each, decimal) for each in question.total]
        spans = spans_of(by_set, question, figures, decimal) if question.intervals else None
    capacity = [each for each in question.capacity if not is_for_spans(each, question)]
    least, most = uses_of(instance, capacity, question.demand, figures)
    own = instance.rules.totals if instance.rules else ()
    return replace(instance, rules=Rules(least, most, (*own, *totals), spans))
