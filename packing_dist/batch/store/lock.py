"""The lock that allows one run at a time in a folder. A dead run never holds it.

On a disk this is the operating system's lock, which ends with its process. Object stores have no locks, so
there the owner keeps rewriting a lease. Machines' clocks differ, so a lease is taken over only after it has
been watched and has not changed.
"""

import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import locket
import psutil

from packing_dist.batch.store.folder import RunFolder
from packing_dist.core.settings import BatchSettings
from packing_dist.errors import InputError

Record = dict[str, Any]

#: `is_held` takes a free lock for an instant, which must not turn a new run away.
_GLANCE_SECONDS = 0.5
_POLL_SECONDS = 0.25


class Busy(InputError):
    """Another run holds the lock."""


def hold(folder: RunFolder) -> AbstractContextManager[Callable[[], None]]:
    """Own the folder or raise. The value is a function that raises if ownership has been lost since."""
    return _hold_file(folder) if folder.local else _hold_lease(folder)


def is_held(folder: RunFolder) -> bool:
    if not folder.local:
        return _seems_alive(lambda: _lease(folder), "renewed", folder.settings)
    try:
        with locket.lock_file(folder.path("lock"), timeout=0.05, retry_period=0.01):
            return False
    except locket.LockError:
        return True
    except OSError:  # Someone else's folder, or an archived one. A live run keeps its state fresh.
        return folder.state()["state"] == "running" and _seems_alive(folder.state, "updated", folder.settings)


def _seems_alive(read: Callable[[], Record | None], stamp: str, settings: BatchSettings) -> bool:
    if (record := read()) is None:
        return False
    is_fresh = abs(time.time() - record[stamp]) < settings.lease_seconds
    return is_fresh or _is_renewed(read, settings.watch_seconds)


def _is_renewed(read: Callable[[], Record | None], seconds: float) -> bool:
    """Whether a record changes within so many seconds of our own clock, without going away."""
    first = record = read()
    deadline = time.monotonic() + seconds
    while record is not None and record == first and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
        record = read()
    return record is not None and record != first


def _busy(folder: RunFolder) -> Busy:
    return Busy(
        f"Another run is already using {folder.place}. Wait for it, stop it with `packing-dist cancel`, or "
        "give --out another folder."
    )


@contextmanager
def _hold_file(folder: RunFolder) -> Iterator[Callable[[], None]]:
    lock = locket.lock_file(folder.path("lock"), timeout=_GLANCE_SECONDS, retry_period=0.013)
    try:
        lock.acquire()
    except locket.LockError:
        raise _busy(folder) from None
    except OSError as error:
        raise InputError(f"Cannot lock the run folder {folder.place}: {error.strerror}.") from None
    try:
        yield lambda: None
    finally:
        lock.release()


@contextmanager
def _hold_lease(folder: RunFolder) -> Iterator[Callable[[], None]]:
    if _is_renewed(lambda: _lease(folder), folder.settings.lease_seconds):
        raise _busy(folder)
    mine = {"owner": uuid.uuid4().hex, "machine": _machine(), "pid": os.getpid()}
    released, lost = threading.Event(), threading.Event()

    def owned() -> bool:
        return (folder.read_json("lock") or mine)["owner"] == mine["owner"]

    def renew() -> None:
        while not released.wait(folder.settings.renew_seconds):
            with suppress(InputError):
                if not owned():  # Two runs started at once, and the other wrote last.
                    return lost.set()
                folder.write_json("lock", {**mine, "renewed": time.time()})

    def check() -> None:
        if lost.is_set():
            raise _busy(folder)

    folder.write_json("lock", {**mine, "renewed": time.time()})
    thread = threading.Thread(target=renew, name="packing-dist-lease", daemon=True)
    thread.start()
    try:
        yield check
    finally:
        released.set()
        thread.join()
        with suppress(InputError):
            if owned():
                folder.remove("lock")


def _lease(folder: RunFolder) -> Record | None:
    """The folder's lease, unless its owner ran on this machine and is gone."""
    lease = folder.read_json("lock")
    return None if lease is None or (lease["machine"] == _machine() and _is_gone(lease["pid"])) else lease


def _machine() -> str:
    """A name for the processes whose ids we can look up. Containers may share a host name."""
    namespace = "/proc/self/ns/pid"
    return socket.gethostname() + (os.readlink(namespace) if os.path.islink(namespace) else "")


def _is_gone(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)
