"""Listing the instances of a job, and grouping them into packs.

An instance's key identifies its input and options across runs. Its slot is its place in the results.
"""

import hashlib
import itertools
import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import fields, replace

import numpy as np

from packing_dist.batch.planning.groups import Groups
from packing_dist.batch.planning.inputs import Input
from packing_dist.batch.planning.job import Job
from packing_dist.batch.planning.packs import Pack
from packing_dist.batch.store.results import Numbering
from packing_dist.batch.store.rows import tickets
from packing_dist.batch.store.spill import NoRoom, Spill
from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools
from packing_dist.core.options import Options
from packing_dist.core.rules import with_files
from packing_dist.errors import InputError, log

_PACK_FILES, _PACK_BYTES = 100, 4 << 20
#: A group of this many rows is alone in its pack, and gets task graphs of its own.
_LARGE_ROWS = 1 << 19


class Agenda:
    """What a job must solve. Making one reads every input; `check` is called meanwhile, and may raise."""

    def __init__(self, job: Job, inputs: Sequence[Input], check: Callable[[], None]) -> None:
        self._job, self._check = job, check
        self._prefixed = job.group_by is not None and len(inputs) > 1
        self._asked = {options: _question(job, options) for options in job.variants}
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
                # The first row of each of the input's groups is below `rows`.
                instances, rows = (1, 1) if groups is None else (groups.count, groups.rows)
                for i, options in enumerate(job.variants):
                    self.numbering.bases[self._key(file, options)] = slot + i
                self.total += instances * self.numbering.stride
                slot += rows * self.numbering.stride
            on_failure.pop_all()

    def close(self) -> None:
        self._spill.close()

    def packs(self, done: I64) -> Iterator[Pack]:
        """All but the ascending slots that are `done`. Inputs are read no faster than the packs are taken."""
        yield from self._file_packs(done)
        for file in self._inputs:
            try:
                yield from self._group_packs(file, done) if file.name in self._groups else ()
            except NoRoom:
                raise
            except InputError as error:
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

    def _key(self, file: Input, options: Options) -> str:
        about = json.dumps([file.name, file.digest, self._prefixed, bool(file.problem)])
        return hashlib.sha256((about + self._asked[options]).encode()).hexdigest()[:32]

    def _file_packs(self, done: I64) -> Iterator[Pack]:
        """The inputs that are one instance each. So is one with a problem, which becomes its row."""
        waiting: list[tuple[Input, Options]] = []
        size = 0
        whole = (file for file in self._inputs if file.name not in self._groups)
        for file, options in itertools.product(whole, self._job.variants):
            if not _missing(self.numbering.bases[self._key(file, options)], done):
                continue
            if file.is_large(self._job.read.settings.batch):
                yield self._pack_of([(file, options)], large=True)
                continue
            waiting.append((file, options))
            size += file.size
            if len(waiting) >= _PACK_FILES or size >= _PACK_BYTES:
                yield self._pack_of(waiting)
                waiting, size = [], 0
        if waiting:
            yield self._pack_of(waiting)

    def _pack_of(self, instances: list[tuple[Input, Options]], large: bool = False) -> Pack:
        files, options = zip(*instances, strict=True)
        about = tickets([self._key(*each) for each in instances], [file.name for file in files], options)
        return Pack(about, options, self._job.read, files, large=large)

    def _group_packs(self, file: Input, done: I64) -> Iterator[Pack]:
        groups, stride = self._groups[file.name], self.numbering.stride
        first = self.numbering.bases[self._key(file, self._job.variants[0])]
        if np.ptp(np.searchsorted(done, [first, first + groups.rows * stride])) == groups.count * stride:
            return
        prefix = f"{file.name}:" if self._prefixed else ""
        for block, labels in groups.blocks():
            heads, large = block.heads, np.diff(block.starts) >= _LARGE_ROWS
            names = bridge.texts([prefix + label for label in labels] if prefix else labels)
            for i, options in enumerate(self._job.variants):
                one = tickets([self._key(file, options)], [""], [options])
                about = one.take(bridge.to_arrow(np.zeros_like(heads)))
                about = about.set_column(1, "group", bridge.to_arrow(heads)).set_column(2, "instance", names)
                pack = Pack(about, [options] * len(block), self._job.read, block=block)
                missing = _missing(first + i + heads * stride, done)
                if (missing & ~large).any():
                    yield pack.subset(np.flatnonzero(missing & ~large))
                for position in np.flatnonzero(missing & large).tolist():
                    yield replace(pack.subset([position]), large=True)


def _question(job: Job, options: Options) -> str:
    """The options that shape an answer. Defaults are left out, so that new options keep old keys valid."""
    asked = {
        field.name: value
        for each in (job.read, replace(options, time_limit=None, memory_limit=None))
        for field in fields(each)
        if (value := getattr(each, field.name)) != field.default
    }
    asked |= {name: with_files(asked[name], _by_content) for name in asked.keys() & {"capacity", "demand"}}
    return json.dumps(asked | {"group_by": job.group_by}, sort_keys=True, default=str)


def _by_content(figures: str) -> str:
    """A file of figures shapes the answer by what it holds."""
    if not os.path.isfile(path := os.path.expanduser(figures)):
        return figures
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _missing(slots: I64 | int, done: I64) -> Bools:
    return np.searchsorted(done, slots, "left") == np.searchsorted(done, slots, "right")
