"""Listing the files that a path, a folder, a glob or a URL stands for."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePosixPath
from typing import Any

from packing_dist.errors import InputError
from packing_dist.formats.files.file import File, FileName, details_of, is_url, reading, storage
from packing_dist.formats.files.versioned import refuse_versioned
from packing_dist.formats.notices import notice

#: Paths or URLs, each with its `details_of` if the listing gave them.
Listing = dict[str, dict[str, Any]]
#: Whether to take an entry of a folder, by its path and its kind: "file", "folder", "link" (to a folder)
#: or "other".
Wanted = Callable[[str, str], bool]


def matches(place: str) -> Listing | None:
    """What a glob matches. None if `place` is no glob, or is also the name of something."""
    if not glob.has_magic(place):
        return None
    if not is_url(place):
        place = os.path.expanduser(place)
        return None if os.path.exists(place) else {name: {} for name in glob.glob(place, recursive=True)}
    system, path = storage(place)
    with reading(place):
        return None if system.exists(path) else _as_urls(place, system.glob(path, detail=True))


def files_among(places: Listing, wanted: Wanted) -> Listing:
    """The places that are files, and the wanted files below those that are folders."""
    found: Listing = {}
    for place, details in places.items():
        is_folder = details["type"] == "directory" if details else os.path.isdir(place)
        found |= files_below(place, wanted) if is_folder else {place: details}
    return found


def files_below(folder: str, wanted: Wanted) -> Listing:
    """The wanted files in a folder and in its wanted subfolders."""
    if not is_url(folder):
        return {path: {} for path in _walk(os.path.expanduser(folder), wanted)}
    system, root = storage(folder)

    def is_reached(path: str) -> bool:
        *folders, name = path.removeprefix(root).strip("/").split("/")
        return all(wanted(each, "folder") for each in folders) and wanted(name, "file")

    with reading(folder):
        found = system.find(root, detail=True)
    files = {path: entry for path, entry in found.items() if entry["type"] != "directory"}
    return _as_urls(folder, {path: entry for path, entry in files.items() if is_reached(path)})


def _walk(folder: str, wanted: Wanted) -> Iterator[str]:
    with reading(folder):
        for entry in os.scandir(folder):
            if entry.is_dir():
                if wanted(entry.path, "link" if entry.is_symlink() else "folder"):
                    yield from _walk(entry.path, wanted)
            elif wanted(entry.path, "file" if entry.is_file() or entry.is_symlink() else "other"):
                yield entry.path


def _as_urls(url: str, found: Listing) -> Listing:
    """Some file systems leave the host out of their paths, so it is taken from the `url` that was listed."""
    system, path = storage(url)
    root = _before_pattern(path).rstrip("/")
    prefix = url[: url.find(root, url.index("://") + 2)] if root in url and not is_url(root) else None
    return {(system.unstrip_protocol(p) if prefix is None else prefix + p): e for p, e in found.items()}


def _before_pattern(place: str) -> str:
    return re.split(r"[^/]*[*?[]", place)[0]


def is_paths(data: Any) -> bool:
    """Whether data is a list of paths. Text is never a set, so no list of sets is taken for one.

    Text that names nothing on this machine is left to be refused as a set, unless another item does.
    """
    if not isinstance(data, list | tuple) or not data:
        return False
    if not all(isinstance(item, str | os.PathLike) for item in data):
        return False
    return any(
        not isinstance(item, str) or is_url(item) or os.path.exists(os.path.expanduser(item)) or matches(item)
        for item in data
    )


def find_parts(place: str) -> tuple[list[File], bool]:
    """The files of one table in the order of their rows, and whether `place` is a folder or a glob.

    A stream, such as standard input or a pipe, gives no files.
    """
    if isinstance(place, FileName):
        return [File.at(place)], False
    if place == "-":
        return [], False
    if place.startswith(("http://", "https://")) or (is_url(place) and "::" in place):
        return [File.at(place)], False  # Here a question mark or a folder means something else.
    if (matched := matches(place)) is not None:
        found = files_among({each: matched[each] for each in matched if _is_part(place, each)}, _is_data)
    elif (details := details_of(place, place))["type"] == "directory":
        found = files_below(place, _is_data)
    else:
        return [File.at(place, details=details)] if details["type"] == "file" or is_url(place) else [], False
    return _in_order(place, [File.at(name, details=details) for name, details in found.items()]), True


def find_listed(places: Sequence[str], name: str) -> list[File]:
    """The files of a table that several places hold, in the order that a glob of them all would give."""
    files: dict[str, File] = {}
    for place in filter(_is_data, places):
        if not (found := find_parts(place)[0]):
            raise InputError(f"{place} is a stream, which cannot be one of several parts. Save it as a file.")
        for file in found:
            if files.setdefault(file.location, file) is not file:
                raise InputError(f"{file.name} is given twice. Name each part once.")
    return _in_order(name, list(files.values()))


def _in_order(place: str, files: list[File]) -> list[File]:
    refuse_versioned(place, [file.location for file in files])
    files = sorted((file for file in files if file.size), key=_natural_order)
    _check_parts(place, files)
    return files


def _is_part(pattern: str, match: str) -> bool:
    steps = match.removeprefix(_before_pattern(pattern)).split("/") if is_url(match) else [match]
    return all(map(_is_data, steps))


def _is_data(path: str, kind: str = "") -> bool:
    """Spark and Dask keep their own notes in files such as _SUCCESS and .part-0.crc."""
    return not os.path.basename(path).startswith((".", "_"))


def _check_parts(place: str, files: list[File]) -> None:
    if not files:
        raise InputError(f"{place} holds no files with data. Check the path.")
    kinds = {PurePosixPath(file.name).suffix.lower(): file.name for file in files}
    if len([kind for kind in kinds if not kind[1:].isdecimal()]) > 1:
        one, other, *_ = kinds.values()
        raise InputError(
            f"{place} holds files of several kinds, such as {one} and {other}. Choose the parts of one table "
            "with a quoted pattern such as 'FOLDER/*.parquet', or solve each file with the batch command."
        )
    if any("=" in os.path.dirname(file.name.removeprefix(place)) for file in files):
        notice(f"{place}: folder names such as key=value are not read as columns.")


def _natural_order(file: File) -> tuple[list[Any], str]:
    """part.2 comes before part.10."""
    words = re.split("([0-9]+)", file.name)
    return [int(word) if at % 2 else word for at, word in enumerate(words)], file.name
