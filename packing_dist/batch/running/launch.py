"""Running a batch, from taking the lock to writing the results, on this machine or detached."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress

import numpy as np
import pyarrow as pa

from packing_dist.batch.planning.agenda import Agenda
from packing_dist.batch.planning.inputs import Input
from packing_dist.batch.planning.job import Job
from packing_dist.batch.running.dispatch import Dispatcher
from packing_dist.batch.running.progress import show_progress
from packing_dist.batch.running.spare import release_room, reserve_room, save_last
from packing_dist.batch.running.spawning import workers
from packing_dist.batch.store import lock
from packing_dist.batch.store.folder import RunFolder
from packing_dist.batch.store.results import SavedRows, count, status_codes
from packing_dist.batch.store.status import Tally
from packing_dist.errors import log
from packing_dist.parallel.runner import Runner, open_runner

_SAVE_SECONDS = 0.25
_POLL_SECONDS = 1.0


def launch(job: Job, inputs: Sequence[Input], folder: RunFolder) -> Tally:
    """Do what is missing of a job. The tally's state says whether it finished."""
    folder.create()
    with lock.hold(folder) as check_lock, _Signals() as signals:
        if folder.read("run.json") is None:
            Tally("running").save(folder)
        folder.remove("cancel")
        run = BatchRun(job, folder, Tally("running"), check_lock, signals)
        with run.recorded(), open_runner(job.scheduler, job.workers) as runner:
            run.execute(inputs, runner)
        return run.tally


def _dispatcher(runner: Runner) -> type[Dispatcher]:
    if runner.client is None:
        return Dispatcher
    from packing_dist.batch.running.remote import ClusterDispatcher

    return ClusterDispatcher


class _Signals:
    """Treats SIGTERM like Ctrl-C. While `deferred`, the first of them only sets `received`."""

    def __init__(self) -> None:
        self.deferred = self.received = False

    def __enter__(self) -> "_Signals":
        ours = (
            [signal.SIGINT, signal.SIGTERM] if threading.current_thread() is threading.main_thread() else []
        )
        self._before = {number: signal.signal(number, self._handle) for number in ours}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _handle(self, *_: object) -> None:
        again, self.received = self.received, True
        if again or not self.deferred:
            raise KeyboardInterrupt


class _Cancelled(Exception):
    pass


class HandOver(Exception):
    """A detached run cannot go on here, and another worker will lead it."""


class BatchRun:
    """Solves what is missing of a job, and saves rows as they come. The caller holds the folder's lock."""

    def __init__(
        self,
        job: Job,
        folder: RunFolder,
        tally: Tally,
        check_lock: Callable[[], None],
        signals: _Signals | None = None,
        check_host: Callable[[], None] = lambda: None,
    ) -> None:
        self.job, self.folder, self.tally = job, folder, tally
        self._check_lock, self._signals = check_lock, signals or _Signals()
        self._check_host = check_host
        self._unsaved: list[pa.Table] = []
        self._saved_at = self._polled_at = -np.inf
        self._agenda: Agenda | None = None

    @contextmanager
    def recorded(self) -> Iterator[None]:
        """However the work inside ends, save what is done and say how it ended."""
        try:
            yield
            self._conclude("finished")
        except KeyboardInterrupt:
            self._conclude("interrupted")
        except _Cancelled:
            self._conclude("cancelled")
        except HandOver as reason:
            self._check_lock()
            self._save()
            self.tally.state, self.tally.message = "queued", str(reason)
            self.tally.save(self.folder)
            raise
        except Exception as error:
            self.tally.message = str(error)
            with suppress(Exception):  # The disk may be full, and the first error is the one to report.
                self._conclude("stopped")
            raise

    def execute(self, inputs: Sequence[Input], runner: Runner) -> None:
        job, tally = self.job, self.tally
        self.folder.remove_drafts()
        reserve_room(self.folder)
        if runner.client is None and job.group_by is not None:
            workers.prepare(min(runner.workers, 8))
        with closing(workers), closing(Agenda(job, inputs, self._poll)) as agenda:
            saved = SavedRows(self.folder, agenda.numbering, job.limits)
            done, tally.counts = saved.settled(job.retry_failed)
            tally.total, tally.reused, tally.last_part = agenda.total, len(done), saved.last_part
            del saved
            self.folder.write_json("plan.json", vars(agenda.numbering))
            self._agenda, tally.started = agenda, time.time()
            tally.save(self.folder)
            log.info("To solve: %s of %s.", f"{tally.total - tally.done:,}", f"{tally.total:,}")

            self._signals.deferred = True
            dispatcher = _dispatcher(runner)
            self._follow(dispatcher(agenda.packs(done), tally.total - tally.done, runner, job.retries))

    def _follow(self, dispatcher: Dispatcher) -> None:
        try:
            with show_progress() as show:
                for rows in dispatcher.run():
                    self._unsaved += rows
                    if time.monotonic() - self._saved_at >= _SAVE_SECONDS:
                        self._save()
                    self._poll()
                    show(self.tally)
        finally:
            self._unsaved += dispatcher.stop()

    def _save(self) -> None:
        if self._unsaved:
            rows, tally = pa.concat_tables(self._unsaved), self.tally
            tally.last_part = self.folder.write_part(tally.last_part, rows, self.job.limits)
            tally.counts += count(status_codes(rows))
            self._unsaved, self._saved_at = [], time.monotonic()

    def _poll(self) -> None:
        """Raise if the run must end here, and keep run.json fresh."""
        self._check_host()
        if self._signals.received:
            raise KeyboardInterrupt
        if time.monotonic() - self._polled_at >= _POLL_SECONDS:
            self._polled_at = time.monotonic()
            self._check_lock()
            if self.folder.read("cancel") is not None:
                raise _Cancelled
            if self._agenda is not None:
                self.tally.save(self.folder)

    def _conclude(self, state: str) -> None:
        self._check_lock()
        tally = self.tally
        tally.state = state
        if self._agenda is None:
            # Nothing was changed, so an earlier run's account of the folder is still true.
            stored = self.folder.state()
            if not stored["total"] or stored["run"] == tally.run:
                save_last(tally, self.folder)
            release_room(self.folder)
            return
        try:
            self._save()
            saved = SavedRows(self.folder, self._agenda.numbering)
            saved.write_results()
            tally.counts, tally.last_part = count(saved.statuses), saved.last_part
        except Exception as error:
            tally.state, tally.message = "stopped", tally.message or str(error)
            raise
        finally:
            save_last(tally, self.folder)
            release_room(self.folder)
