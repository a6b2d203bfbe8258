"""`solve_many`, and the functions that it shares with the batch command."""

import os
import tempfile
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from packing_dist.batch.planning.finding import find_inputs
from packing_dist.batch.planning.job import Job, make_job
from packing_dist.batch.running.detach import detach
from packing_dist.batch.running.launch import launch
from packing_dist.batch.store.folder import RunFolder
from packing_dist.batch.store.results import empty_results
from packing_dist.batch.store.status import Tally
from packing_dist.core.settings import DEFAULT
from packing_dist.errors import InputError, log


def solve_many(
    inputs: Any, p: Any = None, *, out: str | os.PathLike[str] | None = None, **options: Any
) -> pa.Table | None:
    """Solve many instances, as ``packing-dist batch`` does. One that fails becomes a row with its reason.

    Parameters
    ----------
    inputs
        A file, folder, glob or TOML job; a table or data frame; a list or iterator of files and tables;
        or a mapping from names to files and tables.
    p
        One value or several, each solved for every instance. So are `method` and `reducer`.
    out
        The run folder, a path or an fsspec URL. Calling again with the same folder does only what is
        missing. Without one, nothing is kept.
    **options
        `group_by`, `count`, `retries`, `retry_failed`, `detach`, and the options of `solve`. Limits hold for
        each instance. With ``count=True`` each is counted as by `count`, into a column of that name.

    Returns
    -------
    pyarrow.Table or None
        The rows of results.parquet, or None with `detach`. A cancelled run returns those that it has.

    Raises
    ------
    KeyboardInterrupt
        After Ctrl-C or SIGTERM, once what is done has been saved.

    Examples
    --------
    >>> import pyarrow as pa
    >>> table = pa.table({"day": [1, 1, 2], "a": ["x", "y", "x"], "b": ["y", "z", "z"], "weight": [3, 5, 4]})
    >>> solve_many(table, p=1, group_by="day")["weight"].to_pylist()
    [5, 4]
    """
    settings = options.pop("_settings", DEFAULT)
    job = make_job(inputs, {**options, "p": p, "out": out}, settings)
    with tempfile.TemporaryDirectory(prefix="packing-dist-") as scratch:
        folder = run_folder(job) if job.out or job.detach else RunFolder(os.path.join(scratch, "run"))
        tally = start(job, folder, scratch)
        if job.detach:
            return None
        if tally.state == "interrupted":
            raise KeyboardInterrupt
        if tally.state != "finished":
            log.warning("The run was %s: %s.", tally.state, tally)
        results = folder.read("results.parquet") if tally.done else None
        return empty_results() if results is None else pq.ParquetFile(pa.BufferReader(results)).read()


def run_folder(job: Job) -> RunFolder:
    if job.out is None:
        raise InputError(
            "A batch needs a folder for its results. Give --out RUN, or set out in the job file."
        )
    return RunFolder(job.out, job.read.settings.batch)


def start(job: Job, folder: RunFolder, scratch: str | None = None) -> Tally:
    """Run or detach a job. Inputs that are in memory are written to `scratch` first."""
    return (detach if job.detach else launch)(job, find_inputs(job, scratch), folder)
