"""`packing-dist count`."""

from contextlib import nullcontext
from typing import Annotated, Any

import typer

from packing_dist.cli.display import live_progress
from packing_dist.cli.shared import (
    EXIT_CODES,
    READING,
    SOLVING,
    AsJson,
    Files,
    given,
    hidden,
    one_input,
    with_options,
)
from packing_dist.cli.terminal import exit_now_if_busy, out
from packing_dist.core.options import NOT_IN_A_COUNT

# The flags that a count does not take are still parsed, so that it can say why.
_OF_SOLVE = [hidden(each) if name in NOT_IN_A_COUNT else each for name, each in SOLVING.items()]
_OUTPUT_HELP = "Also list them in .csv, .json, .jsonl or .parquet."


@with_options(*_OF_SOLVE, *READING)
def count(
    files: Files,
    as_json: AsJson = False,
    output: Annotated[str | None, typer.Option("--output", "-o", metavar="OUT", help=_OUTPUT_HELP)] = None,
    **options: Any,
) -> None:
    """Count the packings that meet the question, whatever they weigh."""
    from packing_dist.api.count import count as count_input
    from packing_dist.formats.writers.packings import packings_to

    data = one_input(files)
    with (
        nullcontext() if output is None else packings_to(output, data) as writer,
        live_progress() as progress,
    ):
        found = count_input(data, progress=progress, _lister=writer, **given(options))
        if writer is not None:
            writer.end(found)
    if as_json:
        print(found._to_json())
    else:
        stats = found.stats
        if stats["sets_in"] is not None:
            out.print(f"Read {stats['sets_in']:,} sets: {stats['input']}", soft_wrap=True)
        if stats.get("first_set"):
            out.print(f"As understood, {stats['first_set']}", soft_wrap=True)
        out.print(f"Counted for {sum(stats['seconds'].values()):.2f} s.\n{found}", soft_wrap=True)
    exit_now_if_busy(EXIT_CODES[found.status])
    raise typer.Exit(EXIT_CODES[found.status])
