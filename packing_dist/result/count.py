"""What a count returns. It is printed as a Decimal, since Python prints no int of over 4,300 digits."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from packing_dist.result import FORMAT_VERSION, Status
from packing_dist.result.json_text import dumps


@dataclass(frozen=True, kw_only=True, repr=False)
class Count:
    """How many packings meet the question, and why the count ended.

    Attributes
    ----------
    count
        The exact number if `status` is ``optimal``, and 0 if it is ``infeasible``. After a limit or Ctrl-C,
        the packings that were counted until then.
    message
        Why the question contradicts itself, or advice after a limit.
    notices
        Doubts about how the input was read.
    """

    status: Status
    count: int
    message: str | None = None
    notices: tuple[str, ...] = ()
    #: The question, as a solve's JSON records it.
    question: dict[str, Any] = field(default_factory=dict)
    stats: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status.value,
            "count": self.count,
            **self.question,
            "message": self.message,
            "notices": list(self.notices),
            "stats": self.stats,
        }

    def _to_json(self) -> str:
        return dumps(self.to_dict() | {"count": Decimal(self.count)})

    def __str__(self) -> str:
        found = f"{Decimal(self.count):,} packing{'s' * (self.count != 1)}"
        is_complete = self.status in (Status.OPTIMAL, Status.INFEASIBLE)
        summary = found if is_complete else f"{self.status}: at least {found}"
        return f"{summary}. {self.message}" if self.message else summary

    def __repr__(self) -> str:
        return f"Count(status={self.status.value!r}, count={Decimal(self.count)})"
