"""`packing-dist verify`."""

from typing import Annotated, Any

import typer

from packing_dist.cli import shared
from packing_dist.cli.shared import READING, given, out, with_options
from packing_dist.core.question import FROM_THE_RESULT
from packing_dist.errors import InputError

_FAULTS_SHOWN = 20
_QUESTION = [each for each in shared.QUESTION if each.name not in FROM_THE_RESULT]


@with_options(*_QUESTION, *READING)
def verify(
    files: shared.Files,
    result: Annotated[str, typer.Argument(metavar="RESULT.json", help="What solve --json or -o wrote.")],
    as_json: shared.AsJson = False,
    **reading: Any,
) -> None:
    """Check a result's members, disjointness, count, cover and weight, but not its optimality."""
    from packing_dist.api.verify import verify as verify_result

    if result == "-" and "-" in files:
        raise InputError("Only one of FILE and RESULT.json can be standard input. Save the other to a file.")
    verdict = verify_result(shared.one_input(files), result, **given(reading))
    faults = verdict.faults
    if as_json:
        shared.print_json(valid=verdict.valid, **vars(verdict), optimality_checked=False)
        raise typer.Exit(0 if verdict else 1)
    if faults:
        lines = ["Invalid:", *(f"  {fault}" for fault in faults[:_FAULTS_SHOWN])]
        lines += [f"  ...and {len(faults) - _FAULTS_SHOWN:,} more."] * (len(faults) > _FAULTS_SHOWN)
    elif verdict.packings:
        each = f" in each of {verdict.packings:,} solutions" * (verdict.packings > 1)
        lines = [
            f"Valid: the sets are in the input and fit together, and their count and weight are right{each}."
        ]
    else:
        lines = [
            "Nothing to check: the result holds no packing, and verify cannot tell whether there is one."
        ]
    out.print(
        "\n".join([*lines, f"Read as: {verdict.input}", "This does not check optimality."]), soft_wrap=True
    )
    raise typer.Exit(0 if verdict else 1)
