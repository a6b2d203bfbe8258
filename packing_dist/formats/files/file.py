"""The files behind a path, a folder, a glob or a URL, and how another machine knows that it sees the same."""

import glob
import io
import logging
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from packing_dist.errors import InputError

log = logging.getLogger("packing_dist")


class Unseen(Exception):
    """A file cannot be read here, or is not the one that was listed. The argument says so to the user."""


@dataclass(frozen=True)
class File:
    """`location` is an absolute path or a URL. `carried` spans of bytes, by their start, stand in for it."""

    name: str
    location: str
    size: int
    stamp: str
    carried: dict[int, bytes] | None = None

    @contextmanager
    def open(self) -> Iterator[Any]:
        if self.carried is not None:
            yield _Spans(self.carried, self.size)
            return
        try:
            if _describe(self.name, self.location) != self:
                raise Unseen(f"{self.name} changed while it was read. Run again once it is complete.")
            file = _open(self.location)
        except Unseen:
            raise
        except Exception as error:  # each file system has errors of its own
            raise Unseen(_unreadable(self.name, error)) from None
        with file:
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


def find_files(path: str) -> tuple[list[File], bool]:
    """The files in the order of their rows, and whether `path` is a folder or a glob.

    A path that names nothing, or a stream, gives no files.
    """
    if "://" in path:
        try:
            files, many = _find_remote(path)
        except Exception as error:  # each file system has errors of its own
            raise InputError(_unreadable(path, error)) from None
    else:
        try:
            files, many = _find_local(path)
        except OSError as error:
            raise InputError(_unreadable(error.filename or path, error)) from None
    if many and not files:
        raise InputError(f"{path} holds no files with data. Check the path.")
    kinds = {PurePosixPath(file.name).suffix.lower(): file.name for file in files}
    if len([kind for kind in kinds if not kind[1:].isdecimal()]) > 1:
        one, other, *_ = kinds.values()
        raise InputError(
            f"{path} holds files of several kinds, such as {one} and {other}. Choose the parts of one table "
            "with a quoted pattern such as 'FOLDER/*.parquet', or solve each file with the batch command."
        )
    if many and any("=" in os.path.dirname(file.name.removeprefix(path)) for file in files):
        log.warning(f"{path}: folder names such as key=value are not read as columns.")
    return sorted(files, key=_natural_order), many


def _find_local(path: str) -> tuple[list[File], bool]:
    path = os.path.expanduser(path)
    if os.path.isdir(path):
        names = list(_walk(path))
    elif not os.path.exists(path) and re.search(r"[*?[]", path):
        matches = [name for name in glob.glob(path, recursive=True) if _is_data(os.path.basename(name))]
        names = [found for name in matches for found in (_walk(name) if os.path.isdir(name) else [name])]
    else:
        return [_describe(path, os.path.abspath(path))] if path != "-" and os.path.isfile(path) else [], False
    files = (_describe(name, os.path.abspath(name)) for name in set(names))
    return [file for file in files if file.size], True


def _walk(folder: str) -> Iterator[str]:
    for entry in os.scandir(folder):
        if _is_data(entry.name):
            yield from _walk(entry.path) if entry.is_dir() else [entry.path]


def _find_remote(url: str) -> tuple[list[File], bool]:
    system, path = _file_system(url)
    if url.startswith(("http://", "https://")) or "::" in url:
        # Here a question mark or a folder means something else.
        return [_described(url, url, system.info(path))], False
    if re.search(r"[*?[]", path) and not system.isfile(path):
        root, entries = re.split(r"[^/]*[*?[]", path)[0], system.glob(path, detail=True)
        for name in [name for name, entry in entries.items() if entry["type"] == "directory"]:
            entries |= system.find(name, detail=True)
    elif (entry := system.info(path))["type"] == "directory":
        root, entries = path, system.find(path, detail=True)
    else:
        return [_described(url, url, entry)], False
    # Some file systems leave the host out of their paths.
    prefix = url[: url.find(root.rstrip("/"), url.index("://") + 2)] if root.rstrip("/") in url else None
    urls = {
        (system.unstrip_protocol(name) if prefix is None else prefix + name): entry
        for name, entry in entries.items()
        if entry["type"] != "directory" and all(map(_is_data, name.removeprefix(root).split("/")))
    }
    return [_described(name, name, entry) for name, entry in urls.items() if entry["size"]], True


def _is_data(name: str) -> bool:
    """Spark and Dask keep their own notes in files such as _SUCCESS and .part-0.crc."""
    return not name.startswith((".", "_"))


def _natural_order(file: File) -> tuple[list[Any], str]:
    """part.2 comes before part.10."""
    words = re.split("([0-9]+)", file.name)
    return [int(word) if at % 2 else word for at, word in enumerate(words)], file.name


def _file_system(url: str) -> tuple[Any, str]:
    import fsspec

    system, path = fsspec.url_to_fs(url)
    system.invalidate_cache()
    return system, path


def _describe(name: str, location: str) -> File:
    if "://" in location:
        system, path = _file_system(location)
        return _described(name, location, system.info(path))
    status = os.stat(location)
    return File(name, location, status.st_size * stat.S_ISREG(status.st_mode), str(status.st_mtime_ns))


def _described(name: str, url: str, entry: dict[str, Any]) -> File:
    stamp = next((entry[key] for key in ("ETag", "etag", "mtime") if key in entry), "")
    return File(name, url, entry["size"] or 0, str(stamp))


def _open(location: str) -> Any:
    if "://" not in location:
        return open(location, "rb")
    system, path = _file_system(location)
    if isinstance(system.protocol, str) and system.protocol == "memory":
        # All who open such a file would share one position in it.
        return io.BytesIO(system.cat_file(path))
    return system.open(path, "rb", cache_type="none")


def _unreadable(name: str, error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return f"{name}: no such file. Check the path."
    if isinstance(error, ImportError) and name.startswith(("s3://", "s3a://")):
        return f"{name} cannot be read without s3fs. Install it with: pip install 'packing-dist[s3]'"
    cause = str(getattr(error, "strerror", None) or error).rstrip(".")
    return f"{name} cannot be read: {cause}. Check the path and your access."
