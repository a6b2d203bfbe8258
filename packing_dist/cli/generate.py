"""`packing-dist generate`."""

from contextlib import suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any

import typer

from packing_dist.cli.shared import err, given, option, with_options
from packing_dist.errors import InputError

_WHAT, _WHERE = "The instance", "Output"


@with_options(
    option(_WHAT, "sets", str, "How many, such as 5000 or 1e8. Default: 10000.", "N"),
    option(
        _WHAT, "elements", str, "Default: 1000. An assignment has N in each coordinate, 10 by default.", "N"
    ),
    option(_WHAT, "q", int, "Members of a set. Default: 3.", "N", "-q"),
    option(_WHAT, "p", int, "Sets to plant. Default: 10.", "N", "-p"),
    option(_WHAT, "max_weight", str, "Default: 1e6, and 100 in an assignment.", "N"),
    option(_WHAT, "seed", int, "Default: 0.", "N"),
    option(_WHAT, "text", bool, "Label members e0, e1, ... in place of numbers."),
    option(
        _WHERE, "output", Path, "A .csv or .parquet file. Default: standard output.", "OUT", "-o", "--output"
    ),
    option(_WHERE, "parts", int, "Make OUT a folder of this many files.", "N"),
    option(_WHERE, "format", str, "Default: by OUT's name, and Parquet in a folder.", "csv|parquet"),
)
def generate(
    family: Annotated[str, typer.Argument(help="uniform, hubs, additive, assignment, planted or blocks.")],
    **options: Any,
) -> None:
    """Write a seeded random instance of any size."""
    from packing_dist.generate import Recipe, write

    path, parts, format = (options.pop(name) for name in ("output", "parts", "format"))
    options = given(options)
    for name in options.keys() & {"sets", "elements", "max_weight"}:
        options[name] = _count(name, options[name])
    recipe = Recipe(family, **options)
    write(recipe, path, parts=parts, format=format)
    if path is not None:
        err.print(f"Wrote {len(recipe):,} sets to {path}.", soft_wrap=True)
    if family == "planted":
        err.print(f"The optimum at -p {recipe.shape.p} is {recipe.planted()[0]}.")


def _count(name: str, text: str) -> int:
    with suppress(InvalidOperation):
        number = Decimal(text)
        if number.is_finite() and number.adjusted() < 30 and number == number.to_integral_value():
            return int(number)
    raise InputError(f"--{name.replace('_', '-')} must be a whole number such as 5000 or 1e8, not {text!r}.")
