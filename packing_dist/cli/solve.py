"""`packing-dist solve`."""

from typing import Annotated, Any

import typer

from packing_dist.cli.display import live_progress, show
from packing_dist.cli.shared import (
    EXIT_CODES,
    METHOD,
    QUESTION,
    READING,
    AsJson,
    Files,
    given,
    one_input,
    with_options,
)
from packing_dist.cli.terminal import exit_now_if_busy


@with_options(*QUESTION, *READING, *METHOD)
def solve(
    files: Files,
    as_json: AsJson = False,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="OUT", help="Also write .json, .csv or .parquet.")
    ] = None,
    **options: Any,
) -> None:
    """Find the p disjoint sets that weigh most, and prove it."""
    from packing_dist.api.solve import solve as solve_input
    from packing_dist.formats.files.atomic import check_target
    from packing_dist.formats.writers.results import SUFFIXES, write_result
    from packing_dist.result.json_text import dumps

    data = one_input(files)
    if output is not None:
        check_target(output, SUFFIXES, data)
    with live_progress() as progress:
        result = solve_input(data, progress=progress, **given(options))
    # The file comes first, in case the pipe is closed; the answer is printed even if the disk is full.
    try:
        if output is not None:
            write_result(result, output)
    finally:
        if as_json:
            print(dumps(result.to_dict()))
        else:
            show(result)
    exit_now_if_busy(EXIT_CODES[result.status])
    raise typer.Exit(EXIT_CODES[result.status])
