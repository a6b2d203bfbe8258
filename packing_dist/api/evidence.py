"""What the input says of a set that a result claims."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from packing_dist.api.claims import Claim
from packing_dist.core.bridge import is_text
from packing_dist.core.instance import Instance
from packing_dist.formats.faults import shown
from packing_dist.result import ChosenSet
from packing_dist.result.json_text import spelling

#: A sum of binary floats is itself rounded, and each float is a little off the decimal that it prints as.
FLOAT_SLACK = Fraction(1, 2**51)


class Finding(NamedTuple):
    """What is wrong with a claimed set, and its true elements and weight as far as it has any."""

    faults: Sequence[str]
    elements: Sequence[int] = ()
    weight: Decimal | None = None
    #: How far a total may be off on account of this set.
    slack: Fraction = Fraction(0)


class Evidence(Protocol):
    #: It has the members' labels, and says which a cover must hold.
    instance: Instance
    #: Whether packings may be ranked within the tolerance for floats.
    rounded: bool
    #: What messages call a set, before its `name`.
    noun: str

    def name(self, chosen: Claim) -> str:
        """The same for two claimed sets exactly if they are one set of the input."""

    def examine(self, chosen: Claim, claim: Claim) -> Finding: ...


class RowEvidence:
    """An input whose sets are its rows."""

    noun = "Row"

    def __init__(self, instance: Instance) -> None:
        self.instance, self.rounded = instance, instance.scale.may_be_floats

    def name(self, chosen: Claim) -> str:
        return str(chosen["row"])

    def examine(self, chosen: Claim, claim: Claim) -> Finding:
        instance, family, row = self.instance, self.instance.family, chosen["row"]
        if row is None and "edges" in chosen:
            return Finding(
                ["A set has edges and no row. Give --cliques, --cycles or --chains, as for solve."]
            )
        at = int(family.rows.searchsorted(row)) if row is not None and 0 <= row < 2**63 else len(family)
        if at == len(family) or family.rows[at] != row:
            return Finding([f"Row {row} is not in the {'kernel' if instance.stored else 'input'}."])
        (actual,) = instance.chosen([row])
        said, held = (_spellings(members, instance.kind) for members in (chosen["members"], actual.members))
        faults = [f"Row {row} has the members {shown(held)} in the input, not {shown(said)}."] * (
            said != held
        )
        faults += _label_faults(chosen, actual, claim, instance)
        elements = family.members[family.offsets[at] : family.offsets[at + 1]].tolist()
        if not (weight := Decimal(str(actual.weight))).is_finite():
            faults.append(f"Row {row} weighs {weight} in the input, so it cannot be chosen.")
            return Finding(faults, elements)
        if chosen.get("weight", weight) != weight:
            faults.append(f"Row {row} weighs {actual.weight} in the input, not {chosen['weight']}.")
        binary = instance.scale.originals is not None and not is_text(instance.scale.originals.type)
        return Finding(faults, elements, weight, abs(Fraction(weight)) * FLOAT_SLACK * binary)


def _label_faults(chosen: Claim, actual: ChosenSet, claim: Claim, instance: Instance) -> Iterator[str]:
    """Columns are compared by their places, since a kernel has other names for them than its input."""
    if "name" in chosen and not instance.stored and spelling(chosen["name"]) != spelling(actual.name):
        yield f"Row {actual.row} has the name {shown(actual.name)} in the input, not {shown(chosen['name'])}."
    names = claim.get("stats", {}).get("columns", instance.coordinate_names)
    if "columns" in chosen and actual.columns is not None:
        named = dict(zip(instance.coordinate_names, names, strict=False))
        if chosen["columns"] != [named.get(column) for column in actual.columns]:
            yield f"Row {actual.row} has its members in the columns {shown(actual.columns)} of the input."


def _spellings(members: Any, kind: str) -> list[str]:
    texts = [spelling(member) for member in members if member is not None]
    return texts if kind == "matching" else sorted(texts)
