"""What a sign yields, and what the signs share."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from packing_dist.formats.signs.excerpt import Excerpt
from packing_dist.formats.tables import roles

#: A pattern must hold in this many rows or columns before it counts as more than chance.
SEVERAL = 3


class Doubt(NamedTuple):
    text: str
    refuses: bool = False
    #: The row of the excerpt that it is about.
    row: int | None = None


Doubts = Iterator[Doubt]


def without(excerpt: Excerpt, name: str) -> str:
    """The flag that names all member columns but this one."""
    return f"--members {roles.flag_value([other for other in excerpt.cells if other != name])}"


def whole_numbers(values: Any) -> list[int]:
    """The values, if all are whole numbers of an ordinary length. Otherwise none."""
    try:
        return [int(value[:30].removesuffix(".0")) for value in values]
    except ValueError:
        return []
