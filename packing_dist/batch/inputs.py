"""From what the user lists (files, folders, globs, URLs, tables) to named sources."""

import glob
import logging
import os
import posixpath
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from packing_dist import formats
from packing_dist.batch.folder import is_url, storage
from packing_dist.batch.job import Job
from packing_dist.batch.rows import printable
from packing_dist.batch.sources import Source
from packing_dist.errors import InputError
from packing_dist.formats.readers.memory import is_table, settled

#: In a folder, these are notes and programs that lie beside the instances. Formats are told by content, so
#: every other file is tried: one that is no instance becomes an error row rather than a silent gap.
_NOT_INSTANCES = (
    *(".md", ".rst", ".pdf", ".html", ".png", ".jpg", ".svg", ".log", ".crc", "~"),
    *(".toml", ".yaml", ".yml", ".py", ".pyc", ".sh", ".ipynb"),
)
_NOTES = ("readme", "license", "licence", "_success", "thumbs")
_OF_A_RUN = re.compile(
    r"(.*)/(run\.json|plan\.json|results\.(csv|parquet)|report\.html|lock|cancel"
    r"|parts/[^/]+|inputs/[0-9a-f]{32}/[^/]+)"
)
log = logging.getLogger("packing_dist")


def find_sources(job: Job, scratch: str | None = None) -> list[Source]:
    """The job's inputs, each once. Tables in memory are written to the folder `scratch`."""
    if isinstance(job.inputs, Mapping):
        named = {printable(str(name)): each for name, each in job.inputs.items()}
        if len(named) < len(job.inputs):
            raise InputError("Two inputs have names that read the same. Give each its own.")
        sources = [
            Source(name, _address(os.fspath(each))) if _is_path(each) else _written(name, each, job, scratch)
            for name, each in named.items()
        ]
    else:
        listed = job.inputs if isinstance(job.inputs, list | tuple) else [job.inputs]
        found = [_files(os.fspath(each)) if _is_path(each) else [] for each in listed]
        common = _common_folder([path for paths in found for path in paths])
        sources = []
        for i, (each, paths) in enumerate(zip(listed, found, strict=True)):
            sources += [Source(printable(path.removeprefix(common)), path) for path in paths]
            sources += [] if paths else [_written(str(i) if len(listed) > 1 else "table", each, job, scratch)]
        sources = list(dict.fromkeys(sources))
    if not sources:
        raise InputError("There are no inputs. Give files, folders or globs.")
    if len({source.name for source in sources}) < len(sources):
        raise InputError("Two inputs have the same name. Pass a mapping from names to inputs.")
    return sources


def _is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


def _address(place: str) -> str:
    """An absolute path, or a URL."""
    fs, path = storage(place)
    return str(fs.unstrip_protocol(path)) if is_url(place) and "file" not in fs.protocol else path


def _files(place: str) -> list[str]:
    """The sorted addresses of the files that a file, folder or glob stands for."""
    if place == "-":
        raise InputError("A batch cannot resume from standard input. Save it as a file.")
    fs, path = storage(place)
    scheme = _address(place).removesuffix(path)
    try:
        if fs.exists(path) or not glob.has_magic(place):
            matches = [path] if fs.exists(path) else []
        elif scheme:
            matches = fs.glob(path)
        else:
            matches = [_address(each) for each in glob.glob(os.path.expanduser(place), recursive=True)]
        files = {each for match in matches for each in (_below(fs, match) if fs.isdir(match) else [match])}
    except OSError as error:
        raise InputError(f"Cannot list {error.filename or place}: {error.strerror or error}.") from None
    if matches != [path] or fs.isdir(path):
        files -= _files_of_runs(fs, files)
    if not files:
        raise InputError(f"There is no file of instances at {place}. Check the path.")
    return [scheme + each for each in sorted(files)]


def _files_of_runs(fs: Any, files: set[str]) -> set[str]:
    """Those that a batch wrote. A run folder may lie among the inputs, or be their folder."""
    homes = {each: match[1] for each in files if (match := _OF_A_RUN.fullmatch(each))}
    runs = {
        home
        for home in set(homes.values())
        if fs.exists(f"{home}/run.json") and (fs.exists(f"{home}/lock") or fs.exists(f"{home}/plan.json"))
    }
    return {each for each, home in homes.items() if home in runs}


def _below(fs: Any, folder: str) -> Iterator[str]:
    for entry in fs.ls(folder, detail=True):
        path = entry["name"].rstrip("/")
        name = posixpath.basename(path).lower()
        if name.startswith((".", "~$", "__")) or path == folder:
            continue
        if entry["type"] == "directory" and not entry.get("islink"):
            yield from _below(fs, path)
        elif entry["type"] == "directory":  # A link could lead in a circle.
            log.warning("Skipping %s, a link to a folder. To include it, list it as an input.", path)
        elif name.endswith(_NOT_INSTANCES) or name.split(".")[0] in _NOTES:
            continue
        elif entry["type"] == "file" or entry.get("islink"):
            yield path


def _common_folder(paths: list[str]) -> str:
    folder = paths[0] if paths else ""
    while folder and not (folder.endswith("/") and all(path.startswith(folder) for path in paths)):
        folder = folder[: folder.rfind("/", 0, -1) + 1]
    return folder


def _written(name: str, data: Any, job: Job, scratch: str | None) -> Source:
    if scratch is None or not is_table(data := settled(data)):
        raise InputError(
            f"The input {name!r} is of type {type(data).__name__}, not a path, a table or a data frame. Put "
            "its sets and weights in a table, such as pyarrow.table({'members': sets, 'weight': weights})."
        )
    path = os.path.join(scratch, f"{len(os.listdir(scratch))}.arrow")
    try:
        table = formats.open_table(data, job.read).table
    except InputError as error:
        return Source(name, path, problem=str(error))
    try:
        with pa.ipc.new_stream(path, table.schema) as file:
            # In one chunk, so that equal tables have equal digests.
            file.write_table(table.combine_chunks(), 1 << 18)
    except OSError as error:
        raise InputError(
            f"Cannot write to the temporary folder: {error}. Set TMPDIR to a larger disk."
        ) from None
    return Source(name, path, temporary=True)
