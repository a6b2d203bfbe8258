"""Limits, cancellation, progress and settings of one solve."""

import copy
import threading
import time
import uuid
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from packing_dist.core.machine import free_memory
from packing_dist.core.settings import DEFAULT, Settings
from packing_dist.result import Status

_cancelled: OrderedDict[str, None] = OrderedDict()
_REMEMBERED_CANCELLATIONS = 10_000
#: Up to this size nobody asks how much memory is free, which costs an import and several system calls.
_SMALL_ALLOCATION = 128 << 20
_SHARE_OF_FREE_MEMORY = 0.8


class Stopped(Exception):
    """A limit or Ctrl-C ends the solve. Whoever catches it reports the best packing so far."""

    def __init__(self, status: Status, advice: str = "") -> None:
        super().__init__(status, advice)
        self.status = status
        self.advice = advice


class _Clock:
    """Monotonic time that stands still while compiled code is loaded, which no time limit pays for."""

    def __init__(self) -> None:
        self.lost = 0.0
        self.pauses = 0
        self.lock = threading.Lock()
        #: Told True when a pause starts, and False when it ends.
        self.listener: Callable[[bool], object] = bool
        self.paused_at = 0.0

    def now(self) -> float:
        with self.lock:
            return (self.paused_at if self.pauses else time.monotonic()) - self.lost


_clock = _Clock()
now = _clock.now


@contextmanager
def clock_paused() -> Iterator[None]:
    with _clock.lock:
        if not _clock.pauses:
            _clock.paused_at = time.monotonic()
            _clock.listener(True)
        _clock.pauses += 1
    try:
        yield
    finally:
        with _clock.lock:
            _clock.pauses -= 1
            if not _clock.pauses:
                _clock.lost += time.monotonic() - _clock.paused_at
                _clock.listener(False)


def report_pauses(listener: Callable[[bool], object]) -> None:
    """Tell `listener` whether the clock stands still, for another process that keeps time for this one."""
    _clock.listener = listener


def cancel_token(token: str) -> None:
    """Make every copy of a `Control` in this process stop at its next check."""
    _cancelled[token] = None
    if len(_cancelled) > _REMEMBERED_CANCELLATIONS:
        _cancelled.popitem(last=False)


class Control:
    """What long loops poll. Tasks may carry it to other processes.

    Every copy keeps the deadline. Clocks differ between processes, so a pickle holds the seconds that are
    left. They do not run out while it travels, which is why a runner also cancels its tasks at the limit.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        memory_limit: int | None = None,
        listener: Callable[[str], None] | None = None,
        settings: Settings = DEFAULT,
    ) -> None:
        self.settings = settings
        self.token = uuid.uuid4().hex
        #: The tokens of the controls that this one is a `branch` of.
        self._above: tuple[str, ...] = ()
        self.memory_limit = memory_limit
        self._deadline = None if time_limit is None else now() + time_limit
        self._listener = listener
        #: Gives the figures that end each line of progress.
        self.describe: Callable[[], str] = str

    def __getstate__(self) -> dict[str, Any]:
        left = None if self._deadline is None else self._deadline - now()
        return {**self.__dict__, "_deadline": left, "_listener": None, "describe": str}

    def __setstate__(self, state: dict[str, Any]) -> None:
        left = state["_deadline"]
        self.__dict__.update(state, _deadline=None if left is None else now() + left)

    def __copy__(self) -> "Control":
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    def silent(self) -> "Control":
        """A copy that reports no progress, for a solve within a solve."""
        other = copy.copy(self)
        other._listener = None
        return other

    def branch(self) -> "Control":
        """A copy that stops when this one does, and can be cancelled without it."""
        other = copy.copy(self)
        other.token, other._above = uuid.uuid4().hex, (*self._above, self.token)
        return other

    @property
    def has_deadline(self) -> bool:
        return self._deadline is not None

    @property
    def is_overdue(self) -> bool:
        return self._deadline is not None and now() >= self._deadline

    def check(self) -> None:
        """Raise `Stopped` if the solve must end. Call it at least ten times a second."""
        if self.is_overdue:
            raise Stopped(Status.TIME_LIMIT)
        if _cancelled and not _cancelled.keys().isdisjoint((self.token, *self._above)):
            raise Stopped(Status.INTERRUPTED)

    def cancel(self) -> None:
        cancel_token(self.token)

    def reserve(self, size: int, what: str, advice: str = "Raise --memory-limit or lower -p.") -> None:
        """Raise `Stopped` unless `what`, of `size` bytes in all, fits the limit and the free memory."""
        room = self.memory_limit
        if size > _SMALL_ALLOCATION:
            free = int(free_memory() * _SHARE_OF_FREE_MEMORY)
            room = free if room is None else min(room, free)
        if room is not None and size > room:
            raise Stopped(
                Status.MEMORY_LIMIT,
                f"{what} would take {size / 1e6:,.1f} MB, and the limit is {room / 1e6:,.1f} MB. {advice}",
            )

    def report(self, text: str) -> None:
        """Say what the solve is doing, for the live progress line."""
        if self._listener is not None:
            self._listener(text + self.describe())
