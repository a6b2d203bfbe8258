"""Scanning pieces in growing waves. Each is a tree reduction that starts from what earlier waves kept."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from packing_dist.core.arrays import I64
from packing_dist.errors import log
from packing_dist.formats.files.file import Unreadable
from packing_dist.formats.notices import gathered
from packing_dist.formats.pieces.piece import Piece
from packing_dist.loading.parts import Failure, attempt, combine, named_rows
from packing_dist.loading.row_filter import RowFilter
from packing_dist.loading.scan import deal_out
from packing_dist.loading.scanned import NOTHING, ScannedRows
from packing_dist.loading.sifting import WarmStart, sift
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import reduce_tree

_GROWTH = 16
_LARGEST_WAVE = 2048
#: A piece with more work than this is too large to send: the client reads it if workers cannot.
_MOST_CARRIED = 4
_MOST_IN_FLIGHT = 4


def _sift(index: int, piece: Piece, row_filter: RowFilter, named: I64, start: WarmStart) -> ScannedRows:
    return sift(piece.batches(row_filter.columns), row_filter, start, named, index)


def _count(index: int, piece: Piece, row_filter: RowFilter, named: I64, start: WarmStart) -> ScannedRows:
    count = 0
    with gathered():
        for raw in piece.batches(row_filter.layout.columns):
            row_filter.control.check()
            count += raw.table.num_rows
    return replace(NOTHING, count=count, counts=(count,))


Work = Callable[[int, Piece, RowFilter, I64, WarmStart], ScannedRows]


class Waves:
    """Reads pieces on a runner. If a worker cannot see a file, the client sends the bytes with the tasks."""

    def __init__(self, pieces: Sequence[Piece], runner: Runner) -> None:
        self.pieces, self.runner = pieces, runner
        self.carrying = False
        self.named = [NOTHING.rows] * len(pieces)
        self.counts: Sequence[int] = [piece.count for piece in pieces if piece.count is not None]

    def scan(self, row_filter: RowFilter, parts: range) -> ScannedRows:
        total = len(self.pieces)
        self.named = named_rows(row_filter, partial(self._counts, row_filter), total)
        kept, done, size = NOTHING, parts.start, row_filter.sizes.first_wave
        while done < parts.stop and not row_filter.is_misled(kept):
            wave = range(done, min(done + size, parts.stop))
            row_filter.progress.start(kept, done)
            kept = row_filter.merge(
                [kept, self._run(_sift, row_filter, wave, WarmStart.of(kept, row_filter))]
            )
            done, size = wave.stop, min(size * _GROWTH, _LARGEST_WAVE)
            row_filter.control.report(
                f"Read {done:,} of {total:,} pieces: kept {len(kept):,} of {kept.count:,} sets"
            )
        return kept

    def _counts(self, row_filter: RowFilter) -> Sequence[int]:
        if len(self.counts) < len(self.pieces):
            row_filter.control.report("Counting rows")
            self.counts = self._run(_count, row_filter, range(len(self.pieces)), WarmStart()).counts
        return self.counts

    def _run(self, work: Work, row_filter: RowFilter, wave: range, start: WarmStart) -> ScannedRows:
        def job(index: int, piece: Piece) -> Callable[[WarmStart], Any]:
            return partial(attempt, index, work, index, piece, row_filter, self.named[index])

        name, merge = f"{work.__name__.strip('_')}-piece", partial(combine, row_filter)
        if self.carrying:
            found = reduce_tree(merge, self._carry(job, row_filter, wave, start), row_filter.sizes.fan_in)
        else:
            jobs = [job(index, self.pieces[index]) for index in wave]
            (found,) = deal_out(name, jobs, start, merge, self.runner, row_filter.control)
        if not isinstance(found, Failure):
            return found
        if isinstance(found.error, Unreadable) and self.runner.client is not None and not self.carrying:
            log.info(f"A worker cannot see this machine's {row_filter.layout.name}, so it is sent in pieces.")
            self.carrying = True
            return self._run(work, row_filter, wave, start)
        raise found

    def _carry(
        self, job: Callable[..., Any], row_filter: RowFilter, wave: range, start: WarmStart
    ) -> list[Any]:
        """Send a few pieces at a time, since the client and the scheduler hold them in memory."""
        parts: dict[int, Any] = {}
        pieces, control, step = self.pieces, row_filter.control, min(self.runner.workers, _MOST_IN_FLIGHT)
        for window in (wave[at : at + step] for at in range(0, len(wave), step)):
            if sent := [i for i in window if pieces[i].share <= _MOST_CARRIED]:
                jobs = [job(i, pieces[i].carried()) for i in sent]
                parts.update(
                    zip(sent, deal_out("sent-piece", jobs, start, None, self.runner, control), strict=True)
                )
            parts.update({i: job(i, pieces[i])(start) for i in window if i not in sent})
            control.report(f"Sent {window.stop:,} of {len(pieces):,} pieces to the workers")
            if any(isinstance(parts[i], Failure) for i in window):
                break
            row_filter.make_room(list(parts.values()))
        return [parts[index] for index in sorted(parts)]
