"""Listing the instances that a batch would solve, for --dry-run."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from packing_dist.batch.agenda import Agenda
from packing_dist.batch.folder import RunFolder
from packing_dist.batch.job import Job
from packing_dist.batch.launch import settled
from packing_dist.batch.listing import find_inputs
from packing_dist.batch.results import Saved
from packing_dist.batch.rows import Ticket


def preview(job: Job) -> Iterator[str]:
    """A line for each instance that a run would solve, then a count."""
    with closing(Agenda(job, find_inputs(job), lambda: None)) as agenda:
        done = np.zeros(0, np.int64)
        if job.out is not None:
            done, _ = settled(Saved(RunFolder(job.out), agenda.numbering, job.limits), job)
        for ticket, problem in agenda.unreadable(done):
            yield f"{_line(ticket)}\t{problem}"
        for pack in agenda.packs(done):
            yield from map(_line, pack.tickets)
        yield f"{agenda.total - len(done):,} to solve, {len(done):,} already done."


def _line(ticket: Ticket) -> str:
    name, options = ticket.instance, ticket.options
    method = options.method if options.reducer == "greedy" else f"{options.method}/{options.reducer}"
    p = "any" if options.p is None else options.p
    return f"{name if name.isprintable() else repr(name)}\tp={p}\t{method}"
