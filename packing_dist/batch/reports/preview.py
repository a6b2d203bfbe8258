"""Listing the instances that a batch would solve, for --dry-run."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from packing_dist.batch.planning.agenda import Agenda
from packing_dist.batch.planning.finding import find_inputs
from packing_dist.batch.planning.job import Job
from packing_dist.batch.planning.packs import Pack
from packing_dist.batch.store.folder import RunFolder
from packing_dist.batch.store.results import SavedRows


def preview(job: Job) -> Iterator[str]:
    """A line for each instance that a run would solve, then a count."""
    with closing(Agenda(job, find_inputs(job), lambda: None)) as agenda:
        done = np.zeros(0, np.int64)
        if job.out is not None:
            done, _ = SavedRows(RunFolder(job.out), agenda.numbering, job.limits).settled(job.retry_failed)
        for pack in agenda.packs(done):
            yield from _lines(pack)
        yield f"{agenda.total - len(done):,} to solve, {len(done):,} already done."


def _lines(pack: Pack) -> Iterator[str]:
    for i, name in enumerate(pack.tickets["instance"].to_pylist()):
        options = pack.options[i]
        method = options.method if options.reducer == "greedy" else f"{options.method}/{options.reducer}"
        p = "any" if options.p is None else options.p
        line = f"{name if name.isprintable() else repr(name)}\tp={p}\t{method}"
        yield f"{line}\t{pack.inputs[i].problem}" if pack.inputs and pack.inputs[i].problem else line
