"""The `packing-dist` command. Each module imports the solver only when its command runs."""

import atexit
import gc
import io
import logging
import sys
from typing import Annotated

import typer

from packing_dist import __version__
from packing_dist.cli.batch import batch, cancel, report, status
from packing_dist.cli.count import count
from packing_dist.cli.generate import generate
from packing_dist.cli.kernel import kernel
from packing_dist.cli.shared import EXIT_CODES, err
from packing_dist.cli.solve import solve
from packing_dist.cli.verify import verify
from packing_dist.errors import ClusterError, InputError, log
from packing_dist.result import Status

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in solve, count, batch, status, report, cancel, kernel, verify, generate:
    app.command()(command)


@app.command("compile")
def compile_ahead() -> None:
    """Compile the whole solver now, so that no later solve waits for it."""
    from packing_dist.core.compiled import compile_all

    functions = compile_all()
    err.print(f"Compiled {functions} functions." if functions else "Everything was compiled already.")


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From many weighted sets or tuples, which p disjoint ones weigh most?"""


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        err.print(record.getMessage(), soft_wrap=True)


def main() -> None:
    # Imports make many objects and little garbage. Collecting it often, and at exit, slows a small solve.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    log.addHandler(_Notices())
    log.setLevel(logging.INFO)
    log.propagate = False
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # Redirected output on Windows lacks most letters.
            stream.reconfigure(errors="backslashreplace")
    try:
        # On Windows, Typer would expand even a quoted glob. The readers do that themselves.
        app(prog_name="packing-dist", windows_expand_args=False)
    except (InputError, ClusterError) as error:
        err.print(f"Error: {error}", soft_wrap=True)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(EXIT_CODES[Status.INTERRUPTED])
