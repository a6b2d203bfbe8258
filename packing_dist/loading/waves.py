"""Sieving pieces in growing waves. Each is a tree reduction that starts from what earlier waves kept."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from packing_dist.core.arrays import I64
from packing_dist.errors import log
from packing_dist.formats.files.file import Unreadable
from packing_dist.formats.notices import gathered
from packing_dist.formats.pieces.piece import Piece
from packing_dist.loading.kept import NOTHING, Kept
from packing_dist.loading.parts import Failure, attempt, combine, named_rows
from packing_dist.loading.rule import Rule
from packing_dist.loading.sifting import Seed, sift
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks, reduce_tree

GROWTH = 16
LARGEST_WAVE = 2048
#: A piece with more work than this is too large to send: the client reads it if workers cannot.
_MOST_CARRIED = 4
_MOST_IN_FLIGHT = 4


def _sift(index: int, piece: Piece, rule: Rule, named: I64, seed: Seed) -> Kept:
    return sift(piece.batches(rule.columns), rule, seed, named, index)


def _count(index: int, piece: Piece, rule: Rule, named: I64, seed: Seed) -> Kept:
    count = 0
    with gathered():
        for raw in piece.batches(rule.layout.columns):
            rule.control.check()
            count += raw.table.num_rows
    return replace(NOTHING, count=count)


Work = Callable[[int, Piece, Rule, I64, Seed], Kept]


class Waves:
    """Reads pieces on a runner. If a worker cannot see a file, the client sends the bytes with the tasks."""

    def __init__(self, pieces: Sequence[Piece], runner: Runner) -> None:
        self.pieces, self.runner = pieces, runner
        self.carrying = False
        self.named = [NOTHING.rows] * len(pieces)
        self.counts = [piece.count for piece in pieces if piece.count is not None]

    def sift(self, rule: Rule, parts: range) -> Kept:
        total = len(self.pieces)
        self.named = named_rows(rule, partial(self._counts, rule), total)
        kept, done, size = NOTHING, parts.start, rule.control.settings.scan.first_wave
        while done < parts.stop and not rule.is_misled(kept):
            wave = range(done, min(done + size, parts.stop))
            rule.seen.start(kept, done)
            (found,) = self._run(_sift, rule, wave, Seed.of(kept, rule), merged=True)
            kept = rule.merge([kept, found])
            done, size = wave.stop, min(size * GROWTH, LARGEST_WAVE)
            rule.control.report(
                f"Read {done:,} of {total:,} pieces: kept {len(kept):,} of {kept.count:,} sets"
            )
        return kept

    def _counts(self, rule: Rule) -> list[int]:
        if len(self.counts) < len(self.pieces):
            rule.control.report("Counting rows")
            parts = self._run(_count, rule, range(len(self.pieces)), Seed(), merged=False)
            self.counts = [part.count for part in parts]
        return self.counts

    def _run(self, work: Work, rule: Rule, wave: range, seed: Seed, merged: bool) -> list[Kept]:
        if self.carrying:
            parts = self._carry(work, rule, wave, seed)
            parts = (
                [reduce_tree(partial(combine, rule), parts, fan_in=rule.control.settings.scan.fan_in)]
                if merged
                else parts
            )
        elif len(self.pieces) == 1 and self.runner.client is None:
            parts = [self._here(work, rule, 0, seed)]
        else:
            parts = self._compute(work, rule, {index: self.pieces[index] for index in wave}, seed, merged)
        failure = next((part for part in parts if isinstance(part, Failure)), None)
        if failure is None:
            return parts
        if isinstance(failure.error, Unreadable) and self.runner.client is not None and not self.carrying:
            log.info(f"A worker cannot see this machine's {rule.layout.name}, so it is sent in pieces.")
            self.carrying = True
            return self._run(work, rule, wave, seed, merged)
        raise failure

    def _here(self, work: Work, rule: Rule, index: int, seed: Seed) -> Any:
        return attempt(index, work, index, self.pieces[index], rule, self.named[index], seed)

    def _carry(self, work: Work, rule: Rule, wave: range, seed: Seed) -> list[Any]:
        """A few pieces at a time, since the client and the scheduler hold them in memory."""
        parts: dict[int, Any] = {}
        step = min(self.runner.workers, _MOST_IN_FLIGHT)
        for window in (wave[at : at + step] for at in range(0, len(wave), step)):
            sent = {i: self.pieces[i].carried() for i in window if self.pieces[i].share <= _MOST_CARRIED}
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                parts.update(
                    zip(sent, self._compute(work, rule, sent, seed, False) if sent else [], strict=True)
                )
            parts.update({i: self._here(work, rule, i, seed) for i in window if i not in sent})
            rule.control.report(f"Sent {window.stop:,} of {len(self.pieces):,} pieces to the workers")
            if any(isinstance(parts[i], Failure) for i in window):
                break
            rule.make_room(list(parts.values()))
        return [parts[index] for index in sorted(parts)]

    def _compute(
        self, work: Work, rule: Rule, pieces: dict[int, Piece], seed: Seed, merged: bool
    ) -> list[Any]:
        tasks, name = Tasks(), f"{work.__name__.strip('_')}-piece"
        # Dask spreads tasks that share an input only if they are many. A few would queue where the input is.
        start = tasks.add("seed", lambda: seed) if len(pieces) > 2 * self.runner.workers else seed
        jobs = (partial(attempt, i, work, i, piece, rule, self.named[i]) for i, piece in pieces.items())
        parts = [tasks.add(name, job, start) for job in jobs]
        if merged:
            parts = [
                tasks.reduce(
                    "merge-pieces", partial(combine, rule), parts, fan_in=rule.control.settings.scan.fan_in
                )
            ]
        return tasks.compute(self.runner, parts, rule.control)
