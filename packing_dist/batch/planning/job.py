"""What a batch is asked to do, from keywords or from a TOML file. Everything is validated here."""

import difflib
import glob
import itertools
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, ValuesView
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from packing_dist.core.options import CountOptions, Options
from packing_dist.core.rules import RULES, uses, with_files
from packing_dist.core.settings import DEFAULT, Settings
from packing_dist.core.values import one_of, switch, whole
from packing_dist.errors import InputError
from packing_dist.formats import ReadOptions
from packing_dist.formats.files.file import is_url
from packing_dist.formats.registry import FORMATS

_SWEPT = ("p", "method", "reducer")
_SOLVING = [field.name for field in fields(Options)]
_READING = [field.name for field in fields(ReadOptions)]
_RUNNING = ["inputs", "out", "group_by", "retries", "retry_failed", "scheduler", "workers", "detach"]
_KEYS = [*_RUNNING, "count", *_SOLVING, *_READING]
_OTHER_WORDS = {"output": "out", "output_folder": "out", "files": "inputs", "timeout": "time_limit"}
_MOST_VARIANTS = 10_000


@dataclass(frozen=True, kw_only=True)
class Job:
    """Every input, or every group of one, is solved once under each of the `variants`."""

    inputs: Any
    out: str | None
    variants: tuple[Options, ...]
    #: It also carries the settings, to readers and to workers.
    read: ReadOptions
    group_by: str | None = None
    #: How often an instance is tried again after its worker died.
    retries: int = 1
    retry_failed: bool = False
    scheduler: Any = None
    workers: int | None = None
    detach: bool = False

    @property
    def limits(self) -> str:
        """The limits as a part records them. A failure stands only while they stay the same."""
        return f"{float(self.variants[0].time_limit or 0)} s, {self.variants[0].memory_limit or 0} B"


def make_job(inputs: Any, keys: Mapping[str, Any], settings: Settings = DEFAULT) -> Job:
    """`inputs` may name a job file, whose own keys then give way to `keys`."""
    _require_known(keys, "")
    keys = {name: value for name, value in keys.items() if value is not None}
    if isinstance(inputs, str | os.PathLike):
        inputs = [inputs]
    elif isinstance(inputs, Iterator | ValuesView) and not hasattr(inputs, "__arrow_c_stream__"):
        inputs = list(inputs)
    listed = inputs if isinstance(inputs, list | tuple) else []
    job_files = [Path(i) for i in listed if isinstance(i, str | os.PathLike) and Path(i).suffix == ".toml"]
    if not job_files:
        return _job(settings, **{**keys, "inputs": inputs})
    if len(listed) > 1:
        raise InputError(f"Give either the job file {job_files[0]} or inputs, not both.")
    stored = _read_job_file(job_files[0].expanduser())
    try:
        return _job(settings, **{**stored, **keys})
    except InputError as error:
        raise InputError(f"{job_files[0]}: {error}") from None


def _job(settings: Settings, inputs: Any, out: Any = None, **keys: Any) -> Job:
    swept = [_values(name, keys.pop(name, getattr(Options, name))) for name in _SWEPT]
    solving = {name: keys.pop(name) for name in _SOLVING if name in keys}
    reading = {name: keys.pop(name) for name in _READING if name in keys}
    # In a sweep over methods, --no-kernel is for those that take it.
    for_auto = solving | {"no_kernel": False} if any(method != "auto" for method in swept[1]) else solving
    asked = partial(CountOptions, count=True) if switch("count", keys.pop("count", False)) else Options
    variants = (
        asked(**(for_auto if method == "auto" else solving), p=p, method=method, reducer=reducer)
        for p, method, reducer in itertools.product(*swept)
    )
    job = Job(
        inputs=inputs,
        out=None if out is None else os.fspath(out),
        variants=tuple(dict.fromkeys(variants)),
        read=ReadOptions(**reading, settings=settings),
        **keys,
    )
    job.read.check_direction(job.variants[0].minimize)
    if job.read.format is not None:
        one_of("format", job.read.format, tuple(FORMATS))
    whole("retries", job.retries, 0)
    if job.workers is not None:
        whole("workers", job.workers, 1)
    for name in ("retry_failed", "detach"):
        switch(name, getattr(job, name))
    if job.out == "":
        raise InputError("The name of the run folder is empty.")
    if job.group_by is not None and not isinstance(job.group_by, str):
        raise InputError(f"group_by must be the name of one column, not {job.group_by!r}.")
    if job.group_by is not None and (job.variants[0].require or job.variants[0].forbid):
        raise InputError(
            "--require and --forbid name rows of one instance, so they do not go with --group-by."
        )
    if job.group_by is not None and job.read.layout is not None:
        raise InputError("With --layout a whole table is one instance, so it does not go with --group-by.")
    return job


def _values(name: str, given: Any) -> list[Any]:
    """The values of a sweep, from one value, text such as ``"2,5-8"``, or several of either."""
    values: list[Any] = []
    for item in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        for part in map(str.strip, item.split(",")) if isinstance(item, str) else [item]:
            span = re.fullmatch(r"(\d+)(?:(?:-|\.\.)(\d+))?", part) if isinstance(part, str) else None
            if name != "p" or span is None:
                values.append(part)
            elif 0 <= int(span[2] or span[1]) - int(span[1]) < _MOST_VARIANTS:
                values += range(int(span[1]), int(span[2] or span[1]) + 1)
            else:
                raise InputError(
                    f"A range of p must ascend and have at most {_MOST_VARIANTS:,} values: {part}."
                )
    if not values:
        raise InputError(f"{name} is an empty list. Give at least one value, or leave it out.")
    return values


def _read_job_file(path: Path) -> dict[str, Any]:
    try:
        written = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the job file {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    keys = {name.replace("-", "_"): value for name, value in written.items()}
    if tables := [name for name, value in keys.items() if isinstance(value, dict) and name not in RULES]:
        raise InputError(f"{path}: a job has no sections. Remove the line [{tables[0]}].")
    _require_known(keys, f"{path}: ")
    inputs = keys.get("inputs")
    inputs = [inputs] if isinstance(inputs, str) else inputs
    if not (inputs and isinstance(inputs, list) and all(isinstance(each, str) for each in inputs)):
        raise InputError(f'{path} needs inputs: files, folders or globs, such as inputs = ["data/*.csv"].')
    for name in ("out", "scheduler"):
        if not isinstance(keys.get(name, ""), str):
            raise InputError(f"{path}: {name} must be text in quotes, not {keys[name]!r}.")

    def beside(place: str, folder: str = str(path.parent)) -> str:
        return place if is_url(place) else os.path.normpath(os.path.join(folder, os.path.expanduser(place)))

    keys["inputs"] = [
        beside(each, glob.escape(str(path.parent)))
        if glob.has_magic(each) and not os.path.exists(beside(each))
        else beside(each)
        for each in inputs
    ]
    for name in keys.keys() & {"capacity", "demand"}:
        figures = uses(name, keys[name])
        keys[name] = with_files(figures, lambda text: beside(text) if os.path.isfile(beside(text)) else text)
    if keys.get("out"):
        keys["out"] = beside(keys["out"])
    if re.search(r"/|\.json$", keys.get("scheduler", "")):
        keys["scheduler"] = beside(keys["scheduler"])
    return keys


def _require_known(names: Iterable[str], where: str) -> None:
    for name in names:
        if name not in _KEYS:
            close = difflib.get_close_matches(name.lower(), [*_KEYS, *_OTHER_WORDS], 1)
            hint = f"Did you mean {_OTHER_WORDS.get(close[0], close[0])!r}?" if close else ""
            raise InputError(
                f"{where}Unknown key {name!r}. {hint or 'The keys are: ' + ', '.join(_KEYS) + '.'}"
            )
