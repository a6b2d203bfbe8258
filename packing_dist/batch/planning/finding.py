"""Which of the files that `formats` lists are inputs of a job, and what the results call each input."""

import os
import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

import pyarrow as pa

from packing_dist import formats
from packing_dist.batch.planning.inputs import Input
from packing_dist.batch.planning.job import Job
from packing_dist.batch.store.rows import printable
from packing_dist.batch.store.spill import writing_scratch
from packing_dist.errors import InputError, log
from packing_dist.formats.files.file import is_url, reading, storage
from packing_dist.formats.files.listing import files_among, files_below, matches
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


def find_inputs(job: Job, scratch: str | None = None) -> list[Input]:
    """The job's inputs, each once. Tables in memory are written to the folder `scratch`."""
    if isinstance(job.inputs, Mapping):
        named = {printable(str(name)): each for name, each in job.inputs.items()}
        if len(named) < len(job.inputs):
            raise InputError("Two inputs have names that read the same. Give each its own.")
        inputs = [
            Input(name, _address(os.fspath(each))) if _is_path(each) else _written(name, each, job, scratch)
            for name, each in named.items()
        ]
    else:
        listed = job.inputs if isinstance(job.inputs, list | tuple) else [job.inputs]
        found = [_files(os.fspath(each)) if _is_path(each) else [] for each in listed]
        prefix = os.path.commonprefix(list(chain(*found)))  # noqa: RUF071 (commonpath would spoil URLs)
        common = prefix[: prefix.rfind("/") + 1]
        inputs = []
        for i, (each, paths) in enumerate(zip(listed, found, strict=True)):
            inputs += [Input(printable(path.removeprefix(common)), path) for path in paths]
            inputs += [] if paths else [_written(str(i) if len(listed) > 1 else "table", each, job, scratch)]
        inputs = list(dict.fromkeys(inputs))
    if not inputs:
        raise InputError("There are no inputs. Give files, folders or globs.")
    if len({file.name for file in inputs}) < len(inputs):
        raise InputError("Two inputs have the same name. Pass a mapping from names to inputs.")
    return list(map(_refused_if_a_stream, inputs))


def _refused_if_a_stream(file: Input) -> Input:
    """Opening a pipe may wait for ever, and a device may have no end."""
    path = file.path
    if is_url(path) or os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path):
        return file
    problem = f"{file.name} is a pipe or a device, from which a batch cannot resume. Save it as a file."
    return Input(file.name, file.path, problem=problem)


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
    system, path = storage(place)
    with reading(place):
        if not system.exists(path):
            matched = {_address(each): details for each, details in (matches(place) or {}).items()}
            found = files_among(matched, _is_instance)
        elif system.isdir(path):
            found = files_below(_address(place), _is_instance)
        else:
            return [_address(place)]
    files = set(map(_address, found))
    files -= _files_of_runs(system, files)
    if not files:
        raise InputError(f"There is no file of instances at {place}. Check the path.")
    return sorted(files)


def _files_of_runs(fs: Any, files: set[str]) -> set[str]:
    """The files that a batch wrote. A run folder may lie among the inputs, or be their folder."""
    homes = {each: match[1] for each in files if (match := _OF_A_RUN.fullmatch(each))}
    runs = {
        home
        for home in set(homes.values())
        if fs.exists(f"{home}/run.json") and (fs.exists(f"{home}/lock") or fs.exists(f"{home}/plan.json"))
    }
    return {each for each, home in homes.items() if home in runs}


def _is_instance(path: str, kind: str) -> bool:
    """Whether an entry of a folder may be an instance, or hold some."""
    name = os.path.basename(path).lower()
    if name.startswith((".", "~$", "__")):
        return False
    if kind == "link":  # It could lead in a circle.
        log.warning("Skipping %s, a link to a folder. To include it, list it as an input.", path)
    is_note = name.endswith(_NOT_INSTANCES) or name.split(".")[0] in _NOTES
    return kind == "folder" or (kind == "file" and not is_note)


def _written(name: str, data: Any, job: Job, scratch: str | None) -> Input:
    if scratch is None or not is_table(data := settled(data)):
        raise InputError(
            f"The input {name!r} is of type {type(data).__name__}, not a path, a table or a data frame. Put "
            "its sets and weights in a table, such as pyarrow.table({'members': sets, 'weight': weights})."
        )
    path = os.path.join(scratch, f"{len(os.listdir(scratch))}.arrow")
    try:
        table = formats.open_table(data, job.read).table
    except InputError as error:
        return Input(name, path, problem=str(error))
    with writing_scratch(), pa.ipc.new_stream(path, table.schema) as file:
        # In one chunk, so that equal tables have equal digests.
        file.write_table(table.combine_chunks(), 1 << 18)
    return Input(name, path, temporary=True)
