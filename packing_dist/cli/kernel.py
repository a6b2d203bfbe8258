"""`packing-dist kernel`."""

import json
from typing import Annotated, Any

import typer

from packing_dist.cli import shared
from packing_dist.cli.display import live_progress
from packing_dist.cli.reading import READING
from packing_dist.cli.shared import EXIT_CODES, err, given, hidden, out, with_options
from packing_dist.result import FORMAT_VERSION, Status

_SHOWN = [
    "at_most",
    "minimize",
    "top",
    "kind",
    "most_sets",
    "reducer",
    "time_limit",
    "memory_limit",
    "scheduler",
    "workers",
]
#: The other flags of `solve` are taken only to be refused with a reason.
_FLAGS = {
    name: each if name in _SHOWN else hidden(each) for name, each in shared.SOLVING.items() if name != "p"
}


@with_options(*_FLAGS.values(), *READING)
def kernel(
    files: shared.Files,
    p: Annotated[int, typer.Option("-p", metavar="N", help="How many sets a solution has.")],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="OUT", help="A .csv, .parquet, .json, .mps or .lp file.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    **options: Any,
) -> None:
    """Write a small instance with the same optimum."""
    from packing_dist.api.kernelize import kernelize

    try:
        with live_progress() as progress:
            kept = kernelize(shared.one_input(files), p, output, progress=progress, **given(options))
    except (TimeoutError, MemoryError) as error:
        status = Status.TIME_LIMIT if isinstance(error, TimeoutError) else Status.MEMORY_LIMIT
        if as_json:
            print(json.dumps({"format_version": FORMAT_VERSION, "status": status, "message": str(error)}))
        err.print(f"{error} Nothing was written.", soft_wrap=True)
        raise typer.Exit(EXIT_CODES[status]) from None
    if as_json:
        counts = {"sets_in": kept.sets_in, "sets_after_kernel": len(kept.rows)}
        print(
            json.dumps(
                {"format_version": FORMAT_VERSION, "p": p, "kind": kept.kind, **counts, "output": output}
            )
        )
    else:
        out.print(f"Kept {len(kept.rows):,} of {kept.sets_in:,} sets in {output}", soft_wrap=True)
