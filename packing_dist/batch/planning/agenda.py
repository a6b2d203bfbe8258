"""Listing the instances of a job, and grouping them into packs.

An instance's key identifies its input and options across runs. Its slot is its place in the results.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import fields, replace

import numpy as np

from packing_dist.batch.planning.groups import Groups
from packing_dist.batch.planning.inputs import Input
from packing_dist.batch.planning.job import Job
from packing_dist.batch.planning.packs import Pack
from packing_dist.batch.store.results import Numbering
from packing_dist.batch.store.rows import Ticket, Tickets
from packing_dist.batch.store.spill import NoRoom, Spill
from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools
from packing_dist.core.options import Options
from packing_dist.errors import InputError, log
from packing_dist.formats.files import compression

_PACK_FILES, _PACK_BYTES = 100, 4 << 20
#: A group of this many rows is alone in its pack, and gets task graphs of its own.
_LARGE_ROWS = 1 << 19
_COMPRESSED = (*compression.SUFFIXES, ".lz4", ".parquet", ".pq")


class Agenda:
    """What a job must solve. Making one reads every input; `check` is called meanwhile, and may raise."""

    def __init__(self, job: Job, inputs: Sequence[Input], check: Callable[[], None]) -> None:
        self._job, self._check = job, check
        self._prefixed = job.group_by is not None and len(inputs) > 1
        self._asked = [_question(job, options) for options in job.variants]
        self._spill = Spill()
        self._inputs: list[Input] = []
        self._groups: dict[str, Groups] = {}
        self.numbering = Numbering({}, len(job.variants))
        self.total = 0
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            slot = 0
            for file in inputs:
                check()
                self._inputs.append(file := self._grouped(file.digested()))
                groups = self._groups.get(file.name)
                # Every `Ticket.group` of the input is below `rows`.
                instances, rows = (1, 1) if groups is None else (groups.count, groups.rows)
                self.numbering.bases.update((key, slot + i) for i, key in enumerate(self._keys(file)))
                self.total += instances * self.numbering.stride
                slot += rows * self.numbering.stride
            on_failure.pop_all()

    def close(self) -> None:
        self._spill.close()

    def unreadable(self, done: I64) -> list[tuple[Ticket, str]]:
        """The instances that no worker need look at, and why. `done` are the ascending slots to leave out."""
        return [
            (ticket, file.problem)
            for file in self._inputs
            if file.problem
            for ticket in self._tickets(file, done)
        ]

    def packs(self, done: I64) -> Iterator[Pack]:
        """Everything else that is not `done`. Inputs are read no faster than the packs are taken."""
        readable = (file for file in self._inputs if not file.problem)
        if self._job.group_by is None:
            yield from self._file_packs(readable, done)
        else:
            for file in readable:
                try:
                    yield from self._group_packs(file, done)
                except InputError as error:
                    if isinstance(error, NoRoom):
                        raise
                    log.warning("Leaving the rest of %s unsolved: %s", file.name, error)

    def _grouped(self, file: Input) -> Input:
        """Find the groups of an input under --group-by. If that fails, it comes back with the problem."""
        if self._job.group_by is not None and not file.problem:
            try:
                self._groups[file.name] = Groups(file, self._job, self._spill, self._check)
            except InputError as error:
                if isinstance(error, NoRoom) or not self._prefixed:  # There is nothing else to solve.
                    raise
                return replace(file, problem=str(error))
        return file

    def _keys(self, file: Input) -> list[str]:
        about = json.dumps([file.name, file.digest, self._prefixed, bool(file.problem)])
        return [hashlib.sha256((about + asked).encode()).hexdigest()[:32] for asked in self._asked]

    def _tickets(self, file: Input, done: I64) -> Iterator[Ticket]:
        for key, options in zip(self._keys(file), self._job.variants, strict=True):
            if _missing(np.array([self.numbering.bases[key]]), done)[0]:
                yield Ticket(key, 0, file.name, options)

    def _file_packs(self, inputs: Iterator[Input], done: I64) -> Iterator[Pack]:
        tickets: list[Ticket] = []
        files: list[Input] = []
        size, settings = 0, self._job.read.settings.batch
        for file in inputs:
            compressed = file.path.lower().endswith(_COMPRESSED)
            for ticket in self._tickets(file, done):
                if file.size >= (settings.large_compressed_bytes if compressed else settings.large_bytes):
                    yield Pack([ticket], self._job.read, [file], large=True)
                    continue
                tickets.append(ticket)
                files.append(file)
                size += file.size
                if len(files) >= _PACK_FILES or size >= _PACK_BYTES:
                    yield Pack(tickets, self._job.read, files)
                    tickets, files, size = [], [], 0
        if tickets:
            yield Pack(tickets, self._job.read, files)

    def _group_packs(self, file: Input, done: I64) -> Iterator[Pack]:
        groups, keys, stride = self._groups[file.name], self._keys(file), self.numbering.stride
        first = self.numbering.bases[keys[0]]
        if np.ptp(np.searchsorted(done, [first, first + groups.rows * stride])) == groups.count * stride:
            return
        prefix = f"{file.name}:" if self._prefixed else ""
        for block, labels in groups.blocks():
            heads, large = block.heads, np.diff(block.starts) >= _LARGE_ROWS
            names = bridge.texts([prefix + label for label in labels] if prefix else labels)
            for key, options in zip(keys, self._job.variants, strict=True):
                missing = _missing(self.numbering.bases[key] + heads * stride, done)
                for positions in (
                    np.flatnonzero(missing & ~large),
                    *np.flatnonzero(missing & large)[:, None],
                ):
                    if len(positions):
                        tickets = Tickets(
                            key, heads[positions], names.take(bridge.to_arrow(positions)), options
                        )
                        alone = bool(large[positions[0]])
                        yield Pack(tickets, self._job.read, block=block.subset(positions), large=alone)


def _question(job: Job, options: Options) -> str:
    """The options that shape an answer. Defaults are left out, so that new options keep old keys valid."""
    asked = {
        field.name: value
        for each in (job.read, replace(options, time_limit=None, memory_limit=None))
        for field in fields(each)
        if (value := getattr(each, field.name)) != field.default
    }
    return json.dumps(asked | {"group_by": job.group_by}, sort_keys=True, default=str)


def _missing(slots: I64, done: I64) -> Bools:
    return np.searchsorted(done, slots, "left") == np.searchsorted(done, slots, "right")
