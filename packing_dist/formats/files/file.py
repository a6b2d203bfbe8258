"""Opening a file on a disk or behind a URL, and telling whether it is still the one that was listed.

Local paths never import fsspec, which takes longer than a small solve.
"""

import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from packing_dist.errors import InputError
from packing_dist.formats.faults import explained

#: The keys of fsspec's `info` that change whenever a file is written, the most reliable first.
_STAMPS = ("ETag", "etag", "mtime", "created")


class Unreadable(InputError):
    """This machine cannot read a file, or sees another one than was listed."""


class FileName(str):
    """What messages should call a file, where that is not its path. It can stand in for the path."""

    location: str

    def __new__(cls, name: str, location: str = "") -> Self:
        made = super().__new__(cls, name)
        made.location = location
        return made


def _located(place: str) -> str:
    return place.location if isinstance(place, FileName) else place


def is_url(place: str) -> bool:
    return "://" in place


def absolute(place: str) -> str:
    place = _located(place)
    return place if is_url(place) else os.path.abspath(os.path.expanduser(place))


def storage(place: str, **options: Any) -> tuple[Any, str]:
    """The fsspec file system of a path or URL, with no stale listings, and the absolute path on it."""
    import fsspec

    if not is_url(place):
        return fsspec.filesystem("file"), absolute(place).replace(os.sep, "/")
    with reading(place):
        system, path = fsspec.url_to_fs(place, **options)
    system.invalidate_cache()
    return system, path


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the errors of any file system into `Unreadable`."""
    with explained(f"{name} cannot be read", "Check the path and your access.", raising=Unreadable):
        try:
            yield
        except FileNotFoundError:
            raise Unreadable(f"{name}: no such file. Check the path.") from None
        except IsADirectoryError:
            raise Unreadable(f"{name} is a folder. Name a file in it, or use the batch command.") from None
        except ImportError:
            if not name.startswith(("s3://", "s3a://")):
                raise
            remedy = "Install it with: pip install 'packing-dist[s3]'"
            raise Unreadable(f"{name} cannot be read without s3fs. {remedy}") from None


def details_of(place: str, name: str) -> dict[str, Any]:
    """The "type" and "size" of what is at a place, and one of the `_STAMPS`, as fsspec names them."""
    with reading(name):
        if is_url(place):
            system, path = storage(place)
            return system.info(path)
        status = os.stat(os.path.expanduser(place))
    kind = {stat.S_IFREG: "file", stat.S_IFDIR: "directory"}.get(stat.S_IFMT(status.st_mode), "other")
    return {"type": kind, "size": status.st_size if kind == "file" else 0, "mtime": status.st_mtime_ns}


def open_place(place: str, name: str, **options: Any) -> Any:
    """A binary file. `options` go to a remote file system."""
    with reading(name):
        if not is_url(place):
            return open(place, "rb")
        system, path = storage(place)
        # fsspec's memory system gives all readers one file object, and so one position. Each gets a copy.
        shared = system.protocol == "memory"
        return io.BytesIO(system.cat_file(path)) if shared else system.open(path, **options)


def read_all(place: str, name: str) -> bytes:
    place = _located(place)
    with reading(name):
        if not is_url(place):
            return Path(os.path.expanduser(place)).read_bytes()
        system, path = storage(place)
        return system.cat_file(path)


@dataclass(frozen=True)
class File:
    """A file as it was when it was listed."""

    #: What messages call it.
    name: str
    #: An absolute path or a URL.
    location: str
    size: int = 0
    #: Changes whenever the file is written.
    stamp: str = ""
    #: Spans of its bytes, by their start, for a machine that cannot see the file.
    carried: dict[int, bytes] | None = field(default=None, hash=False)

    @staticmethod
    def at(place: str, name: str | None = None, details: dict[str, Any] | None = None) -> "File":
        """The file as it is now. The `details` from a remote listing save a request."""
        details = details or details_of(_located(place), name or place)
        stamp = next((details[key] for key in _STAMPS if details.get(key)), "")
        stamp = stamp.timestamp() if isinstance(stamp, datetime) else stamp
        return File(name or place, absolute(place), details["size"] or 0, str(stamp))

    @contextmanager
    def open(self) -> Iterator[Any]:
        """The file, for random access. A remote one is not read ahead."""
        if self.carried is not None:
            yield _Spans(self.carried, self.size)
            return
        if File.at(self.location, self.name) != self:
            raise Unreadable(f"{self.name} changed while it was read. Run again once it is complete.")
        with open_place(self.location, self.name, cache_type="none") as file:
            yield file

    def read(self, start: int, stop: int) -> bytes:
        with self.open() as file:
            file.seek(start)
            return file.read(stop - start)

    def carrying(self, *spans: tuple[int, int]) -> "File":
        """A copy that can be read within these spans on any machine."""
        return replace(self, carried={start: self.read(start, stop) for start, stop in spans})


class _Spans(io.RawIOBase):
    def __init__(self, spans: dict[int, bytes], size: int) -> None:
        self.spans, self.size, self.at = spans, size, 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self.at = offset + (0, self.at, self.size)[whence]
        return self.at

    def read(self, count: int = -1) -> bytes:
        stop = self.size if count < 0 else min(self.at + count, self.size)
        for start, data in self.spans.items():
            if start <= self.at and stop <= start + len(data):
                found, self.at = data[self.at - start : stop - start], stop
                return found
        raise OSError(f"bytes {self.at} to {stop} were not sent")
