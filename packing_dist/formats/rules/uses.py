"""The least and the most uses of each element."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.instance import Instance
from packing_dist.core.rules import EVERY, Uses
from packing_dist.errors import InputError
from packing_dist.formats.faults import shown
from packing_dist.formats.notices import notice
from packing_dist.formats.rules.figures import Figures, figures_of
from packing_dist.result.json_text import spelling

NOT_GIVEN = -1


def uses_of(
    instance: Instance, capacity: Sequence[Uses], demand: Sequence[Uses], in_input: Mapping[Uses, Figures]
) -> tuple[I64, I64]:
    least, most = (
        _given(instance, "demand", demand, in_input),
        _given(instance, "capacity", capacity, in_input),
    )
    if own := instance.rules:
        least = np.where(least == NOT_GIVEN, own.least, least)
        most = np.where(most == NOT_GIVEN, np.maximum(own.most, least), most)
    least = np.maximum(least, 0)
    most = np.where(most == NOT_GIVEN, np.maximum(least, 1), most)
    if len(beyond := np.flatnonzero(least > most)):
        at = int(beyond[0])
        raise InputError(
            f"{instance.named(at)} has the demand {least[at]} and the capacity {most[at]}. Lower --demand "
            "or raise --capacity."
        )
    return least, most


def _given(instance: Instance, rule: str, given: Sequence[Uses], in_input: Mapping[Uses, Figures]) -> I64:
    for_all, by_column = np.full((2, instance.family.n), NOT_GIVEN, np.int64)
    for uses in given:
        is_for_all = uses.column == EVERY
        elements = instance.all_members() if is_for_all else instance.elements_of(uses.column, f"--{rule}")
        if isinstance(uses.figure, int):
            counts = np.full(len(elements), uses.figure)
        else:
            counts = by_label(rule, instance.labels_of(elements), figures_of(rule, uses, in_input))
            elements, counts = elements[counts != NOT_GIVEN], counts[counts != NOT_GIVEN]
        found = for_all if is_for_all else by_column
        if len(twice := elements[(found[elements] != NOT_GIVEN) & (found[elements] != counts)]):
            raise InputError(
                f"--{rule}: {instance.named(int(twice[0]))} stands in {shown(uses.column)} and in another "
                "column, with different figures. If each column is its own universe, give --kind matching."
            )
        found[elements] = counts
    return np.where(by_column == NOT_GIVEN, for_all, by_column)


def by_label(rule: str, labels: Sequence[Any], figures: Figures) -> I64:
    """The figure of each label, or `NOT_GIVEN`. A figure for something else may be a slip of the pen."""
    texts = list(map(spelling, labels))
    known = set(texts)
    strangers = [
        each for each, count in figures.of.items() if each not in known and count + (rule != "demand")
    ]
    if strangers:
        said = f"{figures.place(strangers[0])}: {shown(strangers[0])} has a {rule}, but is not in the input"
        if rule == "demand":
            raise InputError(f"{said}, so that cannot be met. Spell it as the input does, or delete it.")
        notice(f"{said} (members like it: {len(strangers):,}). Spell it as the input does, or delete it.")
    return np.array([figures.of.get(text, NOT_GIVEN) for text in texts], np.int64)
