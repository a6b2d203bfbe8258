"""Keeps a window of packs running, and retries when a worker dies. `remote` extends this to a cluster."""

import concurrent.futures
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyarrow as pa

from packing_dist.batch.planning.packs import Pack, PackOutcome, Scheduling, unanswered
from packing_dist.batch.running.isolation import SLOW_SECONDS, solve_isolated
from packing_dist.batch.store.rows import ERROR, Answer, Answers, to_table
from packing_dist.core.bridge import to_numpy
from packing_dist.core.control import Control
from packing_dist.parallel.runner import Runner

_POLL_SECONDS = 0.1
_STOP_SECONDS = 3
_TASK_SECONDS = 0.25
#: The decay of the moving average of instances per second, with each task that ends.
_DECAY = 0.7


class Dispatcher:
    def __init__(self, packs: Iterator[Pack], instances: int, runner: Runner, retries: int) -> None:
        self._packs, self._runner, self._retries = packs, runner, retries
        self._control = Control()
        #: The threads for each instance. With fewer instances than workers, each gets several.
        self._share = runner.workers // max(instances, 1)
        self._threads = ThreadPoolExecutor(runner.workers, "packing-dist")
        self._running: dict[Future[PackOutcome], Pack] = {}
        self._queue: deque[Pack] = deque()
        #: Instances under which a worker died, each in a pack of its own.
        self._suspects: deque[Pack] = deque()
        self._left = instances
        self._recent_instances = self._recent_seconds = 0.0

    def run(self) -> Iterator[list[pa.Table]]:
        """The rows as they finish. Empty lists come in between, so that the caller can poll."""
        self._fill()
        while self._running:
            done, _ = concurrent.futures.wait(self._running, _POLL_SECONDS, FIRST_COMPLETED)
            for future in done:
                yield self._settle(future)
            self._fill()
            yield []

    def stop(self) -> list[pa.Table]:
        """End all tasks, and return the rows that they had finished."""
        self._control.cancel()
        done, waiting = concurrent.futures.wait(self._running, _STOP_SECONDS)
        for future in waiting:
            future.cancel()
        self._threads.shutdown(cancel_futures=True)
        ended = (future for future in done if not future.cancelled() and future.exception() is None)
        return [row for future in ended for row in _rows(self._running[future], future.result())]

    def _fill(self) -> None:
        while len(self._running) < 2 * self._runner.workers:
            pack = self._queue.popleft() if self._queue else next(self._packs, None)
            if pack is None:
                break
            if len(pack) > (most := self._pack_size()):
                self._queue.appendleft(pack.subset(np.arange(most, len(pack))))
                pack = pack.subset(np.arange(most))
            self._running[self._submit(pack)] = pack
        # Suspects run last and alone, so that they have all the memory and a crash harms no other instance.
        if self._suspects and not self._running:
            pack = self._suspects.popleft()
            self._running[self._submit(pack)] = pack

    def _pack_size(self) -> int:
        """Enough to hide a task's overhead, and few enough that rows are saved soon and no worker idles."""
        by_pace = _TASK_SECONDS * self._recent_instances / (self._recent_seconds or 1)
        return max(int(min(by_pace, self._left / self._runner.workers)), 1)

    def _submit(self, pack: Pack) -> Future[PackOutcome]:
        threads = self._runner.workers if pack.large else self._share
        scheduling = Scheduling("threads", threads) if threads > 1 else Scheduling()
        return self._threads.submit(solve_isolated, pack, scheduling, self._control.check)

    def _outcome(self, future: Future[PackOutcome]) -> PackOutcome:
        return future.result()

    def _settle(self, future: Future[PackOutcome]) -> list[pa.Table]:
        pack = self._running.pop(future)
        outcome = self._outcome(future)
        left = unanswered(pack, outcome.answers)
        culprit = left[0] if len(left) == 1 else outcome.culprit
        seconds = sum(to_numpy(answers.columns["seconds"]).sum() for answers in outcome.answers)
        if outcome.death is not None and culprit in left:
            left.remove(culprit)
            if pack.deaths < self._retries:
                self._suspects.append(replace(pack.subset([culprit]), deaths=pack.deaths + 1))
            else:
                tries = f" Tried {pack.deaths + 1} times." if pack.deaths else ""
                outcome.answers.append(Answers.of({culprit: Answer(ERROR, error=outcome.death + tries)}))
        elif outcome.culprit in left:
            left.remove(outcome.culprit)
            self._queue.appendleft(pack.subset([outcome.culprit]))
            seconds += SLOW_SECONDS
        # The rest goes back in halves, so that an unknown culprit is found by bisection.
        halves = left[len(left) // 2 :], left[: len(left) // 2]
        self._queue.extendleft(pack.subset(half) for half in halves if half)
        rows = _rows(pack, outcome)
        self._left -= (count := sum(map(len, rows)))
        self._recent_instances = _DECAY * self._recent_instances + count
        self._recent_seconds = _DECAY * self._recent_seconds + seconds
        return rows


def _rows(pack: Pack, outcome: PackOutcome) -> list[pa.Table]:
    return [to_table(pack.tickets, answers) for answers in outcome.answers]
