"""The lock that allows one run at a time in a folder. A dead run never holds it.

On a disk this is the operating system's lock, which ends with its process. Object stores have no locks, so
there the owner keeps rewriting a lease.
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

from packing_dist.batch.folder import RunFolder
from packing_dist.errors import InputError

_RENEW_SECONDS = 1.0
_LEASE_SECONDS = 20.0
#: `is_held` takes a free lock for an instant, which must not turn a new run away.
_GLANCE_SECONDS = 0.5


def hold(folder: RunFolder) -> AbstractContextManager[Callable[[], None]]:
    """Own the folder or raise. The value is a function that raises if ownership has been lost since."""
    return _hold_file(folder) if folder.local else _hold_lease(folder)


def is_held(folder: RunFolder) -> bool:
    if not folder.local:
        return _may_live(folder.read_json("lock"))
    try:
        with locket.lock_file(folder.path("lock"), timeout=0.05, retry_period=0.01):
            return False
    except locket.LockError:
        return True
    except OSError:  # Someone else's folder, or an archived one. A live run keeps its state fresh.
        state = folder.state()
        return state["state"] == "running" and time.time() - state["updated"] < _LEASE_SECONDS


def _busy(folder: RunFolder) -> InputError:
    return InputError(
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
    _outwait(folder)
    mine = {"owner": uuid.uuid4().hex, "machine": _machine(), "pid": os.getpid(), "born": _born(os.getpid())}
    released, lost = threading.Event(), threading.Event()

    def owned() -> bool:
        return (folder.read_json("lock") or mine)["owner"] == mine["owner"]

    def renew() -> None:
        while not released.wait(_RENEW_SECONDS):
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


def _outwait(folder: RunFolder) -> None:
    """Return once the lease is free or has run out. Raise as soon as its owner shows life."""
    first = lease = folder.read_json("lock")
    deadline = time.monotonic() + _LEASE_SECONDS  # The owner's clock may be ahead of ours.
    while _may_live(lease) and time.monotonic() < deadline:
        if lease != first:
            raise _busy(folder)
        time.sleep(_RENEW_SECONDS / 2)
        lease = folder.read_json("lock")


def _may_live(lease: dict[str, Any] | None) -> bool:
    if lease is None or (lease["machine"] == _machine() and _born(lease["pid"]) != lease["born"]):
        return False
    return bool(time.time() - lease["renewed"] < _LEASE_SECONDS)


def _machine() -> str:
    """A name for the processes whose ids we can look up. Containers may share a host name."""
    namespace = "/proc/self/ns/pid"
    return socket.gethostname() + (os.readlink(namespace) if os.path.islink(namespace) else "")


def _born(pid: int) -> float | None:
    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process.create_time()
    except psutil.Error:
        return None
