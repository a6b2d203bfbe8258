"""The guard, which gives the caller its turn back at the time limit or at Ctrl-C, whatever the work does.

Engines poll their `Control`, but a parser cannot, and an engine may fail to. So the work runs on a thread of
its own while the caller watches the clock. Work that does not stop in time is left behind, and the caller
answers from what it has published so far, such as an `Incumbent`. Python cannot end a thread, so that one
runs on until its next look at the control, or until the process exits.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from packing_dist.core.control import Control, Stopped, now
from packing_dist.result import Status

T = TypeVar("T")

_POLL_SECONDS = 0.02
#: How long work may take to notice that it must stop, and to hand in what it has.
_GRACE_SECONDS = 0.4

_enclosing: ContextVar["_Guard | None"] = ContextVar("guard", default=None)
_abandoned: set["_Guard"] = set()


def guarded(work: Callable[[], T], control: Control) -> T:
    """What `work` returns or raises, unless it outlasts the time limit or Ctrl-C by more than a moment.

    Then `control` is cancelled and `Stopped` is raised while the work may still be running, so its
    ``finally`` blocks have not run. Ctrl-C reaches the work as a cancelled control. Guards may be nested.
    """
    enclosing = _enclosing.get()
    hears_ctrl_c = enclosing is not None or threading.current_thread() is threading.main_thread()
    if not (control.has_deadline or hears_ctrl_c):
        return work()
    with waited_for():
        return _Guard(control, enclosing).run(work)


@contextmanager
def waited_for() -> Iterator[None]:
    """No guard leaves this block behind. It is for code that guards its own engines and builds an answer."""
    guard, block = _enclosing.get(), object()
    blocks = set() if guard is None else guard.blocks_waited_for
    blocks.add(block)
    try:
        yield
    finally:
        blocks.remove(block)


def is_guarded() -> bool:
    """Whether a guard would leave the caller behind."""
    guard = _enclosing.get()
    return guard is not None and not guard.blocks_waited_for


def left_behind() -> bool:
    """Whether work that a guard gave up on still runs. A process that is done should then exit at once."""
    return any(not guard.ended.is_set() for guard in list(_abandoned))


class _Guard:
    def __init__(self, control: Control, enclosing: "_Guard | None") -> None:
        self.control, self.enclosing = control, enclosing
        self.blocks_waited_for: set[object] = set()
        self.heard_ctrl_c = False
        #: Set when the work has ended with a `value` or an `error`.
        self.ended = threading.Event()
        self.value: Any = None
        self.error: BaseException | None = None

    @property
    def interrupted(self) -> bool:
        return self.heard_ctrl_c or (self.enclosing is not None and self.enclosing.interrupted)

    def run(self, work: Callable[[], T]) -> T:
        thread = threading.Thread(
            target=copy_context().run, args=(self._work, work), name="packing-dist-guarded", daemon=True
        )
        try:
            try:
                thread.start()
                self._wait()
            except KeyboardInterrupt:
                self.heard_ctrl_c = True
                self._wait()
        except BaseException:
            self.control.cancel()
            _abandoned.add(self)
            raise
        if self.error is not None:
            raise self.error
        return self.value

    def _work(self, work: Callable[[], Any]) -> None:
        _enclosing.set(self)
        try:
            self.value = work()
        except BaseException as error:
            self.error = error
        finally:
            self.ended.set()
            _abandoned.discard(self)

    def _wait(self) -> None:
        """Return when the work has ended, or raise `Stopped` when it has had its time to do so."""
        while not (self.interrupted or self.control.is_overdue):
            if self.ended.wait(_POLL_SECONDS):
                return
        # Compiling counts against no time limit, but Ctrl-C does not wait for it.
        status, clock = (Status.INTERRUPTED, time.monotonic) if self.interrupted else (Status.TIME_LIMIT, now)
        if self.interrupted:
            self.control.cancel()
        since = clock()
        while not self.ended.wait(_POLL_SECONDS):
            if self.blocks_waited_for:
                since = clock()
            elif clock() - since >= _GRACE_SECONDS:
                raise Stopped(status)
