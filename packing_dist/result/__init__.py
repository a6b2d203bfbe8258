"""What a solve returns, and its forms as JSON, as a table and in a notebook."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import StrEnum
from html import escape
from typing import TYPE_CHECKING, Any

from packing_dist.result.cells import label_column, member_lists, number_column
from packing_dist.result.garbage import collection_paused
from packing_dist.result.json_text import dumps

if TYPE_CHECKING:
    import pyarrow as pa

FORMAT_VERSION = 1
#: Under this key, the metadata of a result's table holds the rest of the result as JSON.
METADATA_KEY = b"packing_dist.result"

_ROWS_DISPLAYED = 50

#: An int for whole weights, else a float; a Decimal only where no float prints as the exact value.
Number = int | float | Decimal


class Status(StrEnum):
    """Why a solve ended."""

    OPTIMAL = "optimal"
    WITHIN_GAP = "within_gap"
    INFEASIBLE = "infeasible"
    TIME_LIMIT = "time_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class ChosenSet:
    """A set of the input: its data row counted from 0, and its members and weight as the user wrote them.

    `name` is its cell in the column of names, if there is one. In a matching, `columns` has each
    member's column. A set that was found in a graph has no row, and `edges` lists the rows of its edges.
    """

    row: int | None
    members: tuple[Any, ...]
    weight: Number
    name: Any = field(default=None, repr=False, compare=False)
    columns: tuple[Any, ...] | None = field(default=None, repr=False, compare=False)
    edges: tuple[int, ...] | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        fields = {"row": self.row, "members": list(self.members), "weight": self.weight}
        if self.name is not None:
            fields["name"] = self.name
        for name, cells in ("columns", self.columns), ("edges", self.edges):
            if cells is not None:
                fields[name] = list(cells)
        return fields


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
    notices
        Doubts about how the input was read.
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
    notices: tuple[str, ...] = ()
    cover: tuple[str, ...] = ()
    cover_members: tuple[Any, ...] = ()
    most_sets: bool = False
    gap: float | None = None

    @collection_paused()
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
            "cover": list(self.cover),
            "cover_members": list(self.cover_members),
            "most_sets": self.most_sets,
            "gap": self.gap,
            "sets": [chosen.to_dict() for chosen in self.sets],
            "message": self.message,
            "notices": list(self.notices),
            "stats": self.stats,
        }
        if self.solutions is not None:
            fields["solutions"] = [solution.to_dict() for solution in self.solutions]
        return fields

    @collection_paused()
    def to_arrow(self) -> "pa.Table":
        """A row per chosen set: `row`, `members` and `weight`. With `top`, `solution` counts from 1.

        `name`, `columns` and `edges` follow where the sets have them.
        """
        import pyarrow as pa

        entries, rest = self._entries(), replace(self, sets=(), solutions=None).to_dict()
        columns = {
            "solution": pa.array([rank for rank, _, _ in entries], pa.int64()),
            "row": pa.array([chosen.row for _, _, chosen in entries], pa.int64()),
            "members": member_lists([chosen.members for _, _, chosen in entries]),
            "weight": number_column([chosen.weight for _, _, chosen in entries]),
        }
        for name, cells in self._further_cells().items():
            columns[name] = label_column(cells) if name == "name" else member_lists(cells)
        del rest["sets"]
        if self.solutions is None:
            del columns["solution"]
        else:
            rest["solutions"] = [{"weight": solution.weight} for solution in self.solutions]
        return pa.table(columns, metadata={METADATA_KEY: dumps(rest)})

    def to_pandas(self) -> Any:
        """The table of `to_arrow` as a pandas frame. Needs pandas."""
        frame = self.to_arrow().to_pandas()
        members = [chosen.members for _, _, chosen in self._entries()]
        return frame.assign(members=members) if members else frame

    def _in_columns(self, chosen: ChosenSet) -> tuple[Any, ...]:
        """A set's members. In a matching each stands at its own column's place, with None in the gaps."""
        names = self.stats.get("columns")
        if self.kind != "matching" or not names or chosen.columns is None or list(chosen.columns) == names:
            return chosen.members
        return tuple(map(dict(zip(chosen.columns, chosen.members, strict=True)).get, names))

    def _entries(self) -> list[tuple[int, Solution, ChosenSet]]:
        """Each chosen set, with its packing and that packing's rank."""
        packings = self.solutions or (() if self.weight is None else (Solution(self.weight, self.sets),))
        return [(rank, each, chosen) for rank, each in enumerate(packings, 1) for chosen in each.sets]

    def _further_cells(self) -> dict[str, list[Any]]:
        """By name, the optional fields that any chosen set has, for each of the `_entries`."""
        sets = [chosen for _, _, chosen in self._entries()]
        cells = {name: [getattr(chosen, name) for chosen in sets] for name in ("name", "columns", "edges")}
        return {name: each for name, each in cells.items() if any(cell is not None for cell in each)}

    def __str__(self) -> str:
        facts = []
        if self.weight is not None:
            facts.append(f"{len(self.sets):,} set{'s' * (len(self.sets) != 1)} of weight {self.weight}")
        if self.bound is not None and self.status != Status.OPTIMAL:
            facts.append(f"bound {self.bound}")
        if self.solutions and len(self.solutions) > 1:
            facts.append(f"the best of {len(self.solutions):,} listed")
        summary = f"{self.status}: {', '.join(facts) or 'no packing'}"
        return f"{summary}. {self.message}" if self.message else summary

    def _repr_html_(self) -> str:
        first = 0 if self.solutions else 2
        entries = self._entries()
        rows = [
            (rank, solution.weight, _place(chosen), _listed(self._in_columns(chosen)), chosen.weight)[first:]
            for rank, solution, chosen in entries[:_ROWS_DISPLAYED]
        ]
        parts = [f"<p>{escape(str(self))}</p>"]
        if rows:
            head = _html_row("th", ("solution", "total", "row", "members", "weight")[first:])
            body = "".join(_html_row("td", row) for row in rows)
            parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
        if len(entries) > len(rows):
            parts.append(f"<p>{len(entries) - len(rows):,} more rows: see <code>to_pandas()</code>.</p>")
        # These classes keep notebooks from typesetting labels such as $5 as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _listed(members: tuple[Any, ...]) -> str:
    return ", ".join("-" if member is None else str(member) for member in members)


def _place(chosen: ChosenSet) -> str:
    place = str(chosen.row) if chosen.edges is None else f"edges {_listed(chosen.edges)}"
    return place if chosen.name is None else f"{place} ({chosen.name})"


def _html_row(tag: str, cells: tuple[Any, ...]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"
