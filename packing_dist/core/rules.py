"""Capacities, demands, totals and intervals: as users give them, and as a reading resolves them.

The functions here take an option's name and its value, as those of `values` do. Each also takes what it
returns, and what `as_json` makes of that.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

from packing_dist.core import values
from packing_dist.errors import InputError

if TYPE_CHECKING:
    from packing_dist.core.arrays import I64

#: The features of a question that this module is about.
RULES = ("capacity", "demand", "total", "intervals")
#: Stands for every member, in place of a column.
EVERY = "all"
#: The capacity that users call "any". No input has so many sets.
ANY = 2**40


class Uses(NamedTuple):
    """A capacity or a demand. That of a column goes before that of `EVERY` member."""

    column: str
    #: One number; the name of a column or a file that has each member's; or pairs of a member and its own.
    figure: int | str | tuple[tuple[Any, int], ...]


class Range(NamedTuple):
    """What the chosen sets' cells in a column may add up to. None is an open end."""

    column: str
    low: Decimal | None
    high: Decimal | None


class Total(NamedTuple):
    """A `Range` with its column's cells. All numbers are whole, in units of ``10**-decimals``."""

    column: str
    cells: "I64"
    low: int | None
    high: int | None
    decimals: int = 0


class Spans(NamedTuple):
    """Set i holds its place from ``starts[i]`` up to, but without, ``ends[i]``. Only their order counts."""

    starts: "I64"
    ends: "I64"
    #: Numbers from 0.
    places: "I64"
    #: For each place, how many chosen spans may overlap.
    most: "I64"


@dataclass(frozen=True)
class Rules:
    """A question's rules for one instance. Arrays by set follow the positions of the instance's family."""

    #: For each element, the least and the most uses. A cover is not yet among them.
    least: "I64"
    most: "I64"
    totals: tuple[Total, ...] = ()
    spans: Spans | None = None


def uses(name: str, value: Any) -> tuple[Uses, ...]:
    """From ``2``, ``"reviewer=4"``, a mapping by column, a Series by member, or a list of these."""
    found = [Uses(column, _figure(name, figure)) for column, figure in _by_column(name, value)]
    return _once_each(name, found)


def ranges(name: str, value: Any) -> tuple[Range, ...]:
    """From ``"salary=..50000"``, a mapping from columns to such text or to pairs, or a list of these."""
    return _once_each(name, [_range(column, ends) for column, ends in _by_column(name, value)])


def span_columns(name: str, value: Any) -> tuple[str, ...]:
    columns = tuple(map(str, values.names(name, value)))
    if len(columns) not in (0, 2, 3) or len(set(columns)) < len(columns):
        raise InputError(f"--intervals takes two or three columns, as START,END[,PLACE], not {value!r}.")
    return columns


def as_json(value: Any) -> Any:
    """A field of the question as a result or a run folder holds it."""
    if not isinstance(value, tuple):
        return value
    if value and isinstance(value[0], Uses):
        return {column: _figure_as_json(figure) for column, figure in value}
    if value and isinstance(value[0], Range):
        return {each.column: range_text(each.low, each.high) for each in value}
    return list(value)


def with_files(found: tuple[Uses, ...], change: Callable[[str], str]) -> tuple[Uses, ...]:
    """With a `change` to each figure that may name a file."""
    return tuple(Uses(column, change(each) if isinstance(each, str) else each) for column, each in found)


def range_text(low: Decimal | None, high: Decimal | None) -> str:
    return "..".join("" if end is None else f"{end:f}" for end in (low, high))


def _figure_as_json(figure: Any) -> Any:
    if isinstance(figure, tuple):
        return [[member, _figure_as_json(each)] for member, each in figure]
    return "any" if figure == ANY else figure


def _by_column(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Uses):
        yield value
    elif isinstance(value, Range):
        yield value.column, value[1:]
    elif isinstance(value, Mapping):
        yield from ((_column(name, column), figure) for column, figure in value.items())
    elif isinstance(value, list | tuple):
        yield from (pair for each in value for pair in _by_column(name, each))
    elif isinstance(value, str) and "=" in value:
        column, _, figure = value.partition("=")
        yield _column(name, column), figure
    elif value is not None:
        yield EVERY, value


def _column(name: str, column: Any) -> str:
    if not (text := str(column).strip()):
        raise InputError(f"{values.flag(name)} names no column before its '='.")
    return EVERY if text.lower() == EVERY else text


def _once_each(name: str, found: list[Any]) -> tuple[Any, ...]:
    columns = [each.column for each in found]
    if twice := [column for column in columns if columns.count(column) > 1]:
        raise InputError(f"{values.flag(name)} is given twice for {twice[0]!r}. Give it once.")
    return tuple(found)


def _figure(name: str, figure: Any) -> int | str | tuple[tuple[Any, int], ...]:
    if isinstance(figure, os.PathLike):
        return str(os.fspath(figure))
    if isinstance(figure, str) and figure.strip().lower() not in ("", "any") and _number(figure) is None:
        return figure.strip()
    pairs = list(figure.items()) if hasattr(figure, "items") else figure
    if not isinstance(pairs, list | tuple):
        return _count(name, figure)
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise InputError(f"{values.flag(name)} takes a number, or a mapping from members to numbers.")
    members = values.names(name, [member for member, _ in pairs])
    return tuple(zip(members, (_count(name, each) for _, each in pairs), strict=True))


def _count(name: str, figure: Any) -> int:
    if name == "capacity" and str(figure).strip().lower() == "any":
        return ANY
    number = _number(figure)
    if number is None or number < 0 or number != number.to_integral_value():
        also = ", or any" * (name == "capacity")
        raise InputError(f"{values.flag(name)} must be a whole number, 0 or more{also}, not {figure!r}.")
    return min(int(number), ANY)


def _number(value: Any) -> Decimal | None:
    """A finite number that a float could be near to. A float counts as the decimal that it prints as."""
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        return None
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        return None
    return number if number.is_finite() and abs(number.adjusted()) < 400 else None


def _range(column: str, given: Any) -> Range:
    ends = given.split("..") if isinstance(given, str) and "..." not in given else given
    if column != EVERY and isinstance(ends, list | tuple) and len(ends) == 2:
        written = [end is not None and str(end).strip() != "" for end in ends]
        low, high = map(_number, ends)
        if any(written) and written == [low is not None, high is not None]:
            if low is not None and high is not None and low > high:
                raise InputError(f"--total {column}={range_text(low, high)} starts above its end.")
            return Range(column, low, high)
    raise InputError(
        f"--total takes a column and a range, such as cost=..900, cost=10.. or cost=5..5, not {given!r}."
    )
