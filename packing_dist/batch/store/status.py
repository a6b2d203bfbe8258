"""A run's state and counts, which it keeps up to date in run.json for anyone to read."""

import math
import time
import uuid
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from packing_dist.batch.store import lock
from packing_dist.batch.store.folder import FORMAT_VERSION, RunFolder
from packing_dist.batch.store.rows import SETTLED, STATUSES

_CANCEL_SECONDS = 60


@dataclass
class Tally:
    """The content of run.json."""

    #: queued, running, finished, interrupted, cancelled, stopped (by an error) or crashed.
    state: str
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    total: int = 0
    started: float = field(default_factory=time.time)
    updated: float = field(default_factory=time.time)
    #: Rows by status, in the parts up to `last_part`.
    counts: Counter[str] = field(default_factory=Counter)
    #: How many of them an earlier run made.
    reused: int = 0
    last_part: str = ""
    message: str | None = None

    @property
    def done(self) -> int:
        return self.counts.total()

    @property
    def failed(self) -> int:
        return self.done - sum(self.counts[status] for status in SETTLED)

    @property
    def seconds_left(self) -> float | None:
        if self.state != "running" or self.done <= self.reused:
            return None
        return max(time.time() - self.started, 0) / (self.done - self.reused) * (self.total - self.done)

    def save(self, folder: RunFolder) -> None:
        self.updated = time.time()
        folder.write_json("run.json", vars(self))

    def to_dict(self) -> dict[str, Any]:
        """The object that ``status --json`` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "state": self.state,
            "total": self.total,
            "done": self.done,
            "failed": self.failed,
            "pending": self.total - self.done,
            "reused": self.reused,
            "counts": {status: self.counts[status] for status in STATUSES},
            "started": datetime.fromtimestamp(self.started, UTC).isoformat(timespec="seconds"),
            "updated": datetime.fromtimestamp(self.updated, UTC).isoformat(timespec="seconds"),
            "seconds_left": self.seconds_left,
            "message": self.message,
        }

    def __str__(self) -> str:
        text = f"{self.done:,} of {self.total:,} done"
        if (left := self.seconds_left) is not None:
            text += f", {timedelta(seconds=math.ceil(left))} left"
        if self.done:
            text += f" ({', '.join(f'{self.counts[s]:,} {s}' for s in STATUSES if self.counts[s])})"
        return text


def stored_tally(folder: RunFolder) -> Tally:
    record = folder.state()
    del record["format_version"]
    return Tally(**{**record, "counts": Counter(record["counts"])})


def read_tally(folder: RunFolder) -> Tally:
    """The stored tally, with the rows that a run has saved since it wrote it."""
    tally = stored_tally(folder)
    if tally.state == "running" and tally.total:
        for name in folder.parts():
            if name > tally.last_part and (part := folder.read_part(name)) is not None:
                tally.counts.update(part["status"].to_pylist())
                tally.last_part = name
    return tally


def read_status(folder: RunFolder) -> Tally:
    """The tally as of now, also if the run was killed before it could say so."""
    folder.state()
    alive = lock.is_held(folder)
    tally = read_tally(folder)  # Read after the lock, so that a run that just ended is not called crashed.
    if alive:
        tally.state = "running"
    elif tally.state == "running" and not lock.is_held(folder):
        tally.state = "crashed"
    return tally


def cancel(folder: RunFolder) -> Tally:
    """Ask the run to stop, and wait a while for it to save what is done."""
    tally = read_status(folder)
    if tally.state in ("finished", "interrupted", "cancelled", "stopped"):
        return tally
    # Also after a crash: a cluster starts a detached run again when its worker dies.
    folder.write("cancel", b"")
    deadline = time.monotonic() + _CANCEL_SECONDS
    while lock.is_held(folder) and time.monotonic() < deadline:
        time.sleep(0.1)
    tally = read_status(folder)
    if tally.state == "queued":
        tally.state = "cancelled"
        tally.save(folder)
    return tally
