"""What the commands share: groups of options, consoles and exit codes."""

import copy
import inspect
import json
from collections.abc import Callable
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import typer

from packing_dist.cli.terminal import err as err
from packing_dist.cli.terminal import out as out
from packing_dist.core.options import Options
from packing_dist.core.question import Question
from packing_dist.core.reading import ReadOptions
from packing_dist.core.values import flag
from packing_dist.result import FORMAT_VERSION, Status

F = TypeVar("F", bound=Callable[..., Any])

EXIT_CODES = {
    Status.OPTIMAL: 0,
    Status.WITHIN_GAP: 0,
    Status.INFEASIBLE: 3,
    Status.TIME_LIMIT: 4,
    Status.MEMORY_LIMIT: 4,
    Status.INTERRUPTED: 130,
}


def option(panel: str, name: str, kind: Any, help: str, metavar: str = "", *flags: str) -> inspect.Parameter:
    """The flag for the keyword `name`. Its default stays with the function that takes the keyword."""
    info = typer.Option(*(flags or [flag(name)]), help=help, metavar=metavar or None, rich_help_panel=panel)
    annotation = Annotated[kind | None, info]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def hidden(parameter: inspect.Parameter) -> inspect.Parameter:
    """The same flag, left out of the help."""
    kind, info = get_args(parameter.annotation)
    info = copy.copy(info)
    info.hidden = True
    return parameter.replace(annotation=Annotated[kind, info])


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


def print_json(**fields: Any) -> None:
    print(json.dumps({"format_version": FORMAT_VERSION, **fields}))


AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="The sets: a file, folder, glob or URL, several of them, or - for standard input.",
    ),
]


def _flag_of(field: Field[Any], panel: str = "") -> inspect.Parameter:
    about, flags = field.metadata["option"], ["--header/--no-header"] if field.name == "header" else []
    panel = panel or (_HOW if about.feature == "" else "The question")
    return option(panel, field.name, about.typed, about.help, about.metavar, *flags)


_HOW = "Method and limits"
READING = [_flag_of(field, "Reading the input") for field in fields(ReadOptions)]
#: By keyword, the flags of a solve: one for each field of `Options`, and those that say where it runs.
SOLVING = {field.name: _flag_of(field) for field in fields(Options)} | {
    "scheduler": option(
        _HOW, "scheduler", str, "threads, processes, sync, a cluster's address or a scheduler file.", "WHERE"
    ),
    "workers": option(_HOW, "workers", int, "Local threads or processes. Default: one a core.", "N"),
}
QUESTION = [SOLVING[field.name] for field in fields(Question)]
METHOD = [each for each in SOLVING.values() if each not in QUESTION]
