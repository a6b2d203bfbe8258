"""Scanning pieces in growing waves. Each is a tree reduction that starts from what earlier waves kept."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from packing_dist.core.arrays import I64
from packing_dist.errors import log
from packing_dist.formats.files.file import Unreadable
from packing_dist.formats.pieces.piece import Piece
from packing_dist.loading.parts import Failure, WarmStart, attempt, combine, named_rows, sift
from packing_dist.loading.row_filter import RowFilter
from packing_dist.loading.scan import deal_out
from packing_dist.loading.scanned import NOTHING, ScannedRows, ScanProgress
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import reduce_tree

_GROWTH = 16
_LARGEST_WAVE = 2048
#: A piece with more work than this is too large to send: the client reads it if workers cannot.
_MOST_CARRIED = 4
_MOST_IN_FLIGHT = 4


def _sift(
    index: int, piece: Piece, row_filter: RowFilter, named: I64, start: WarmStart
) -> ScannedRows | Failure:
    return attempt(index, sift, index, piece.batches(row_filter.columns), row_filter, named, start)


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
            kept = row_filter.merge([kept, self._run(row_filter, wave, WarmStart.of(kept, row_filter))])
            done, size = wave.stop, min(size * _GROWTH, _LARGEST_WAVE)
            row_filter.control.report(
                f"Read {done:,} of {total:,} pieces: kept {len(kept):,} of {kept.count:,} sets"
            )
        return kept

    def _counts(self, row_filter: RowFilter) -> Sequence[int]:
        if len(self.counts) < len(self.pieces):
            row_filter.control.report("Counting rows")
            counting = replace(row_filter, checks=False, keeps=False, progress=ScanProgress())
            self.counts = self._run(counting, range(len(self.pieces)), WarmStart()).counts
        return self.counts

    def _run(self, row_filter: RowFilter, wave: range, start: WarmStart) -> ScannedRows:
        def job(index: int, piece: Piece) -> Callable[[WarmStart], Any]:
            return partial(_sift, index, piece, row_filter, self.named[index])

        merge = partial(combine, row_filter)
        if self.carrying:
            found = reduce_tree(merge, self._carry(job, row_filter, wave, start), row_filter.sizes.fan_in)
        else:
            jobs = [job(index, self.pieces[index]) for index in wave]
            (found,) = deal_out("sift-piece", jobs, start, merge, self.runner, row_filter.control)
        if not isinstance(found, Failure):
            return found
        if isinstance(found.error, Unreadable) and self.runner.client is not None and not self.carrying:
            log.info(f"A worker cannot see this machine's {row_filter.layout.name}, so it is sent in pieces.")
            self.carrying = True
            return self._run(row_filter, wave, start)
        raise found

    def _carry(
        self, job: Callable[..., Any], row_filter: RowFilter, wave: range, start: WarmStart
    ) -> list[Any]:
        """Send a few pieces at a time, since the client and the scheduler hold them in memory."""
        parts: list[Any] = []
        pieces, control, step = self.pieces, row_filter.control, min(self.runner.workers, _MOST_IN_FLIGHT)
        for window in (wave[at : at + step] for at in range(0, len(wave), step)):
            if all(pieces[i].share <= _MOST_CARRIED for i in window):
                jobs = [job(i, pieces[i].carried()) for i in window]
                parts += deal_out("sent-piece", jobs, start, None, self.runner, control)
            else:
                parts += [job(i, pieces[i])(start) for i in window]
            control.report(f"Sent {window.stop:,} of {len(pieces):,} pieces to the workers")
            if any(isinstance(part, Failure) for part in parts):
                break
            row_filter.make_room(parts)
        return parts
