"""What a solve returns."""

from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from typing import Any

FORMAT_VERSION = 1

#: An int for whole weights, else a float; a Decimal only where no float prints as the exact value.
Number = int | float | Decimal


class Status(StrEnum):
    """Why a solve ended."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    TIME_LIMIT = "time_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class ChosenSet:
    """A set of the input: its data row counted from 0, and its members and weight as the user wrote them."""

    row: int
    members: tuple[Any, ...]
    weight: Number

    def to_dict(self) -> dict[str, Any]:
        return {"row": self.row, "members": list(self.members), "weight": self.weight}


@dataclass(frozen=True)
class Solution:
    """One of the `top` best packings."""

    weight: Number
    sets: tuple[ChosenSet, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"weight": self.weight, "sets": [chosen.to_dict() for chosen in self.sets]}


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer, and why the solve ended.

    Attributes
    ----------
    weight
        The total of `sets`, or None if no packing was found.
    bound
        No packing is better than this. It equals `weight` when optimal, and is None when infeasible or
        when the solve ended before the input was read.
    solutions
        With `top`, the best packings in order; else None.
    message
        Why the instance is infeasible, or advice after a limit.
    """

    status: Status
    weight: Number | None
    bound: Number | None
    p: int | None
    kind: str
    sets: tuple[ChosenSet, ...] = ()
    at_most: bool = False
    minimize: bool = False
    solutions: tuple[Solution, ...] | None = None
    message: str | None = None
    stats: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        fields = {
            "format_version": FORMAT_VERSION,
            "status": self.status.value,
            "weight": self.weight,
            "bound": self.bound,
            "p": self.p,
            "kind": self.kind,
            "at_most": self.at_most,
            "minimize": self.minimize,
            "sets": [chosen.to_dict() for chosen in self.sets],
            "message": self.message,
            "stats": self.stats,
        }
        if self.solutions is not None:
            fields["solutions"] = [solution.to_dict() for solution in self.solutions]
        return fields
