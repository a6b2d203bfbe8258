"""From packings as rows to packings in the user's terms."""

from decimal import Decimal
from typing import Any

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.check import check_packings
from packing_dist.core.instance import Instance
from packing_dist.core.question import Question
from packing_dist.core.scale import EXACT, number
from packing_dist.result import Number, Solution


def checked_solutions(
    instance: Instance, question: Question, rows: I64, borders: I64, cover: Bools | None
) -> tuple[list[Any], list[Solution]]:
    """Packing i has the ``rows[borders[i]:borders[i + 1]]``. Each passes the final check.

    Returns their exact totals, by which they can be ranked, and the packings.
    """
    family = instance.family
    # Where no row was dropped in reading, a set's row is its position.
    positions = rows if len(family) and family.rows[-1] == len(family) - 1 else family.positions(rows)
    if instance.rules is not None:  # The subproblem has merged the cover with the demands.
        cover = instance.to_cover(question.cover, question.cover_members)[0]
    check_packings(question, family, positions, borders, cover, instance.rules)
    exact, totals = instance.scale.totals(family.weights, positions, borders)
    packings = zip(totals, instance.chosen_each(rows, borders), strict=True)
    return exact, [Solution(with_constant(instance, total), sets) for total, sets in packings]


def with_constant(instance: Instance, total: Number) -> Number:
    return number(EXACT.add(Decimal(str(total)), instance.constant)) if instance.constant else total
