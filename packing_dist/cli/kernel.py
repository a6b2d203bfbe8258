"""`packing-dist kernel`."""

from typing import Annotated, Any

import typer

from packing_dist.cli import shared
from packing_dist.cli.display import live_progress
from packing_dist.cli.shared import EXIT_CODES, READING, err, given, hidden, out, with_options
from packing_dist.cli.terminal import exit_now_if_busy
from packing_dist.core.options import KERNEL
from packing_dist.result import Status

#: These flags of `solve` are taken only to be refused with a reason.
_REFUSED = {each.name for each in shared.QUESTION} - KERNEL.features | {"method", "no_kernel"}
_FLAGS = [hidden(each) if name in _REFUSED else each for name, each in shared.SOLVING.items() if name != "p"]


@with_options(*_FLAGS, *READING)
def kernel(
    files: shared.Files,
    p: Annotated[int, typer.Option("-p", metavar="N", help="How many sets a solution has.")],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="OUT", help="A .csv, .parquet, .json, .mps or .lp file.")
    ],
    as_json: shared.AsJson = False,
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
            shared.print_json(status=status, message=str(error))
        err.print(f"{error} Nothing was written.", soft_wrap=True)
        exit_now_if_busy(EXIT_CODES[status])
        raise typer.Exit(EXIT_CODES[status]) from None
    except KeyboardInterrupt:
        exit_now_if_busy(EXIT_CODES[Status.INTERRUPTED])
        raise
    if as_json:
        shared.print_json(
            p=p, kind=kept.kind, sets_in=kept.sets_in, sets_after_kernel=len(kept.rows), output=output
        )
    else:
        out.print(f"Kept {len(kept.rows):,} of {kept.sets_in:,} sets in {output}", soft_wrap=True)
