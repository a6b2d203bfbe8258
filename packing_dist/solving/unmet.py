"""Why no packing keeps the capacities, demands, totals and spans, in words."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from packing_dist.core.constraints import Constraints, uses_of
from packing_dist.core.instance import Instance
from packing_dist.core.scale import EXACT
from packing_dist.solving.subproblem import Subproblem

_NAMED = 8


def why_unmet(instance: Instance, subproblem: Subproblem) -> str:
    """The first count that rules out every packing. Figures are those that required rows leave."""
    rules = subproblem.constraints
    if rules is None:  # They came down to disjoint sets and a cover.
        family, once = subproblem.family, np.ones(subproblem.family.n, np.int64)
        rules = Constraints(
            family.rows, once * (False if subproblem.cover is None else subproblem.cover), once
        )
    for reasons in _members, _places, _groups, _totals:
        for reason in reasons(instance, subproblem, rules):
            return reason
    asked = ["the capacities", *["the demands"] * bool(rules.least.any())]
    asked += [f"the total of {total.column!r}" for total in rules.totals]
    asked += ["the intervals"] * bool(rules.overlaps) + [f"p = {subproblem.p:,}"] * subproblem.exact
    return f"a complete search found no choice that keeps {' and '.join(asked)}"


def _members(instance: Instance, subproblem: Subproblem, rules: Constraints) -> Iterator[str]:
    for most, limit in (
        (rules.most, "its capacity is {:,}"),
        (uses_of(subproblem.family), "only {:,} can hold it"),
    ):
        for element in np.flatnonzero(rules.least > most)[:1].tolist():
            needs = f"the member {instance.named(element)} has a demand of {rules.least[element]:,}"
            yield f"{needs}, but {limit.format(most[element]).replace('only 0', 'no set')}"
    if subproblem.exact and subproblem.p > len(subproblem.family):
        yield f"p is {subproblem.p:,}, and only {len(subproblem.family):,} sets can be chosen"


def _places(instance: Instance, subproblem: Subproblem, rules: Constraints) -> Iterator[str]:
    """Where each set has one member of each column, all columns are used equally often."""
    family, p = subproblem.family, subproblem.p
    places, q = np.minimum(rules.most, uses_of(family)), family.coordinates
    if instance.kind == "matching" and q and (family.sizes == q).all():
        names = instance.coordinate_names
        have, need = ([int(each[at::q].sum()) for at in range(q)] for each in (places, rules.least))
        scarce, needy = int(np.argmin(have)), int(np.argmax(need))
        offer = f"the capacities of column {names[scarce]!r} give {have[scarce]:,} places"
        demand = f"the demands of column {names[needy]!r} need {need[needy]:,}"
        if have[scarce] < need[needy]:
            yield f"{offer}, and {demand}"
        if subproblem.exact and have[scarce] < p:
            yield f"{offer}, and p is {p:,}"
        if need[needy] > p:
            yield f"{demand} sets, and p is {p:,}"
    if subproblem.exact and (needed := int(np.sort(family.sizes)[:p].sum())) > places.sum():
        yield f"the capacities give {places.sum():,} places, and {p:,} sets need at least {needed:,}"


def _groups(instance: Instance, subproblem: Subproblem, rules: Constraints) -> Iterator[str]:
    """In two columns: members that together need more than all their partners have, by Hall's condition.

    Only the partners of one member at a time are tried.
    """
    family = subproblem.family
    if family.coordinates != 2 or instance.kind != "matching" or (family.sizes != 2).any():
        return
    tails, heads = family.members, family.members.reshape(-1, 2)[:, ::-1].ravel()
    needy = np.flatnonzero(rules.least)
    for element in needy[np.argsort(uses_of(family)[needy], kind="stable")][: 10**7 // (len(tails) + 1)]:
        partners = np.unique(heads[tails == element])
        confined = np.setdiff1d(needy, tails[~np.isin(heads, partners)])
        if (need := rules.least[confined].sum()) > (have := rules.most[partners].sum()):
            wanting, wanted = (
                ", ".join([*map(instance.named, each[:_NAMED].tolist()), *["..."] * (len(each) > _NAMED)])
                for each in (confined, partners)
            )
            yield f"{wanting} need {need:,} places, and can only go with {wanted}, with {have:,} in all"


def _totals(instance: Instance, subproblem: Subproblem, rules: Constraints) -> Iterator[str]:
    for total in rules.totals:
        cells = np.sort(total.cells[rules.places_of(subproblem.family)])
        for sign, end, word in (1, total.high, "least"), (-1, total.low, "most"):
            extreme = (sign * cells)[::sign][: subproblem.p]
            reach = sign * sum((extreme if subproblem.exact else extreme[extreme < 0]).tolist())
            if end is not None and sign * reach > sign * end:
                found, asked = (
                    f"{Decimal(int(each)).scaleb(-total.decimals, EXACT):f}" for each in (reach, end)
                )
                yield f"the total of {total.column!r} is at {word} {found}, and its range ends at {asked}"
