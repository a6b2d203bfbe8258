"""The commands `batch`, `status`, `report` and `cancel`."""

import json
import shlex
from typing import TYPE_CHECKING, Annotated, Any

import typer

from packing_dist.cli import shared
from packing_dist.cli.shared import EXIT_CODES, READING, err, given, option, out, with_options
from packing_dist.result import Status

if TYPE_CHECKING:
    from packing_dist.batch.store.status import Tally

_BATCH = "The batch"
_OPTIONS = (
    option(_BATCH, "out", str, "The run folder: a path or an fsspec URL.", "RUN", "--out", "-o"),
    option(_BATCH, "p", list[str], "One or several values, such as 3 or 2,5-8.", "N,...", "-p"),
    option(_BATCH, "method", list[str], "One or several of auto, wsp, wdm and dm.", "NAME,..."),
    option(_BATCH, "reducer", list[str], "One or several of greedy, rank and separating.", "NAME,..."),
    option(_BATCH, "group_by", str, "Each value of this column is an instance.", "COL"),
    option(_BATCH, "count", bool, "Count each instance's packings, and do not solve it."),
    option(_BATCH, "retries", int, "More tries for an instance whose worker dies. Default: 1.", "N"),
    option(_BATCH, "retry_failed", bool, "Solve again what ended in an error or at a limit."),
    option(_BATCH, "detach", bool, "Hand the batch to the cluster and return."),
)
_OWN = {each.name for each in _OPTIONS}
_OF_SOLVE = [each for each in (*shared.QUESTION, *shared.METHOD, *READING) if each.name not in _OWN]

RunArgument = Annotated[str, typer.Argument(metavar="RUN", help="The --out folder of a batch.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print the run's status as one JSON object.")]


@with_options(*_OPTIONS, *_OF_SOLVE)
def batch(
    inputs: Annotated[
        list[str], typer.Argument(metavar="JOB.toml | INPUT...", help="A job, or files, folders and globs.")
    ],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the work and change nothing.")] = False,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Solve many instances. The same command again does only what is missing."""
    from packing_dist.batch.running.spawning import workers

    if not (dry_run or options["scheduler"] or options["detach"]):
        workers.prepare(1)
    from packing_dist.batch.api import run_folder, start
    from packing_dist.batch.planning.job import make_job
    from packing_dist.batch.reports.preview import preview

    job = make_job(inputs, given(options))
    if dry_run:
        for line in preview(job):
            print(line)
        return
    folder = run_folder(job)
    tally = start(job, folder)
    _show(tally, as_json)
    place = shlex.quote(folder.place)
    if job.detach:
        advice = f"Detached. Follow it with `packing-dist status {place}`, or stop it with `cancel`."
    elif tally.state != "finished":
        advice = "What is done is saved. Run the same command again for the rest."
    else:
        advice = f"The results are in {folder.place}. For an overview: packing-dist report {place}"
        advice += "\nThe column `error` says why instances failed. --retry-failed repeats them." * bool(
            tally.failed
        )
    err.print(advice, soft_wrap=True)
    raise typer.Exit(0 if job.detach else _exit_code(tally))


def status(run: RunArgument, as_json: JsonFlag = False) -> None:
    """Show how far a batch is, during the run or after it."""
    from packing_dist.batch.store.folder import RunFolder
    from packing_dist.batch.store.status import read_status

    tally = read_status(RunFolder(run))
    _show(tally, as_json)
    if tally.state not in ("queued", "running", "finished") and not as_json:
        start = "Put that right, then run" if tally.state == "stopped" else "Run"
        err.print(f"{start} the `batch` command again for the rest.")


def report(run: RunArgument) -> None:
    """Write report.html, one page about a batch, into its folder."""
    from packing_dist.batch.reports.page import write_report
    from packing_dist.batch.store.folder import RunFolder

    print(write_report(RunFolder(run)))


def cancel(run: RunArgument) -> None:
    """Stop a batch, detached or not. What is done is kept."""
    from packing_dist.batch.store import status
    from packing_dist.batch.store.folder import RunFolder

    tally = status.cancel(RunFolder(run))
    _show(tally, as_json=False)
    if tally.state == "running":
        err.print("The run has been asked to stop, and has not yet.")
        raise typer.Exit(1)


def _show(tally: "Tally", as_json: bool) -> None:
    if as_json:
        print(json.dumps(tally.to_dict()))
        return
    out.print(
        f"{tally.state.capitalize()}: {tally if tally.total else 'no instances counted yet'}.", soft_wrap=True
    )
    if tally.message:
        out.print(tally.message, soft_wrap=True)


def _exit_code(tally: "Tally") -> int:
    if tally.state != "finished":
        return EXIT_CODES[Status.INTERRUPTED]
    if tally.counts["error"] or tally.done < tally.total:
        return 1
    return EXIT_CODES[Status.TIME_LIMIT] if tally.failed else 0
