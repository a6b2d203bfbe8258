"""What the commands share: groups of options, consoles and exit codes."""

import copy
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import typer
from rich.console import Console

from packing_dist.core.options import KINDS, METHODS, REDUCERS
from packing_dist.result import Status

F = TypeVar("F", bound=Callable[..., Any])

EXIT_CODES = {
    Status.OPTIMAL: 0,
    Status.WITHIN_GAP: 0,
    Status.INFEASIBLE: 3,
    Status.TIME_LIMIT: 4,
    Status.MEMORY_LIMIT: 4,
    Status.INTERRUPTED: 130,
}

# Users' text is printed as it is, never read as markup.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def option(panel: str, name: str, kind: Any, help: str, metavar: str = "", *flags: str) -> inspect.Parameter:
    """The flag for the keyword `name`. Its default stays with the function that takes the keyword."""
    info = typer.Option(
        *(flags or ["--" + name.replace("_", "-")]), help=help, metavar=metavar or None, rich_help_panel=panel
    )
    annotation = Annotated[kind | None, info]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def hidden(flag: inspect.Parameter) -> inspect.Parameter:
    """The same flag, left out of the help."""
    kind, info = get_args(flag.annotation)
    info = copy.copy(info)
    info.hidden = True
    return flag.replace(annotation=Annotated[kind, info])


def with_options(*options: inspect.Parameter) -> Callable[[F], F]:
    """Show Typer these options in place of a command's ``**options``. See `given`."""

    def decorate(command: Any) -> Any:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        command.__signature__ = inspect.Signature([*own, *options])
        command.__annotations__ = {p.name: p.annotation for p in [*own, *options]}
        return command

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user typed."""
    return {name: value for name, value in options.items() if value is not None}


def one_input(files: list[str]) -> str | list[str | Path]:
    """Several files are the parts of one table, as a shell's unquoted glob gives them."""
    return files[0] if len(files) == 1 else [Path(file) if "://" not in file else file for file in files]


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="The sets: a file, folder, glob or URL, several of them, or - for standard input.",
    ),
]

_ASK, _HOW = "The question", "Method and limits"
P = option(_ASK, "p", int, "Choose exactly this many sets. Left out: any number.", "N", "-p")
AT_MOST = option(_ASK, "at_most", bool, "Allow fewer than p sets.")
MINIMIZE = option(_ASK, "minimize", bool, "Find the lightest packing.")
TOP = option(_ASK, "top", int, "List the K best packings.", "K")
KIND = option(_ASK, "kind", str, "Unless a packing, each column is its own universe.", "|".join(KINDS))
REQUIRE = option(_ASK, "require", list[str], "Rows that must be chosen, counted from 0.", "ROW,...")
FORBID = option(_ASK, "forbid", list[str], "Rows that must not be chosen.", "ROW,...")
COVER = option(_ASK, "cover", str, "Use every member, or every one of these columns, once.", "all|COL,...")
COVER_MEMBERS = option(_ASK, "cover_members", str, "Use each of these members once.", "A,B,...")
MOST_SETS = option(_ASK, "most_sets", bool, "As many sets as can be, and then the best weight.")
GAP = option(_ASK, "gap", str, "Stop once the bound is this close, such as 1% or 0.01.", "SHARE")
METHOD = option(_HOW, "method", str, "auto, or an algorithm of the paper.", "|".join(METHODS))
REDUCER = option(_HOW, "reducer", str, "How the paper's algorithms shrink families.", "|".join(REDUCERS))
NO_KERNEL = option(_HOW, "no_kernel", bool, "Start the paper's algorithms on the input as it is.")
TIME_LIMIT = option(_HOW, "time_limit", float, "Then stop with the best packing so far.", "SECONDS")
MEMORY_LIMIT = option(_HOW, "memory_limit", str, "Such as 4GB. Default: most of what is free.", "SIZE")
SCHEDULER = option(
    _HOW, "scheduler", str, "threads, processes, sync, a cluster's address or a scheduler file.", "WHERE"
)
WORKERS = option(_HOW, "workers", int, "Local threads or processes. Default: one a core.", "N")

QUESTION = (P, AT_MOST, MINIMIZE, TOP, KIND, REQUIRE, FORBID, COVER, COVER_MEMBERS, MOST_SETS, GAP)
SOLVING = (METHOD, REDUCER, NO_KERNEL, TIME_LIMIT, MEMORY_LIMIT, SCHEDULER, WORKERS)
