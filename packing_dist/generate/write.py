"""Writing a generated instance as CSV or Parquet: one file, a folder of parts, or standard output."""

import itertools
import shutil
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from packing_dist.core.values import one_of, whole
from packing_dist.errors import InputError
from packing_dist.formats.faults import explained
from packing_dist.formats.files.atomic import replacing
from packing_dist.generate.recipe import Recipe

FORMATS = ("csv", "parquet")
_BLOCKS_PER_ROW_GROUP = 16


def write(recipe: Recipe, path: Path | None, *, parts: int | None = None, format: str | None = None) -> None:
    """Write to `path`, which appears only once it is complete. With `parts` it is a new folder."""
    format = _format(path, parts, format)
    if path is None:
        _write_csv(recipe.tables(0, len(recipe)), sys.stdout.buffer)
        return
    path = path.resolve()
    if parts is not None and whole("parts", parts, 1) > len(recipe):
        raise InputError(f"Cannot cut {len(recipe)} sets into {parts} parts.")
    if path.exists() and not (path.is_file() if parts is None else path.is_dir() and not any(path.iterdir())):
        raise InputError(f"{path} is in the way. Remove it or give another name.")
    writer = _write_csv if format == "csv" else _write_parquet
    if parts is None:
        with replacing(path) as file:
            return writer(recipe.tables(0, len(recipe)), file)
    draft = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with explained(f"Cannot write {path}", "Choose another place.", OSError):
            draft.mkdir()
            for i in range(parts):
                with open(draft / f"part-{i:0{max(5, len(str(parts)))}}.{format}", "wb") as sink:
                    writer(recipe.tables(i * len(recipe) // parts, (i + 1) * len(recipe) // parts), sink)
            draft.replace(path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _format(path: Path | None, parts: int | None, format: str | None) -> str:
    if path is None and (parts is not None or format not in (None, "csv")):
        raise InputError("Only one CSV table can go to standard output. Name a file or folder with -o.")
    if format is None:
        format = "csv" if path is None else path.suffix.lower().lstrip(".")
        if format not in FORMATS and parts is None:
            raise InputError(
                f"Cannot tell a format from {path}. End it in .csv or .parquet, or give --format."
            )
        return format if format in FORMATS else "parquet"
    one_of("format", format, FORMATS)
    return format


def _write_csv(tables: Iterator[pa.Table], sink: Any) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    for index, table in enumerate(tables):
        if not index:
            sink.write(",".join(table.column_names).encode() + b"\n")
        pyarrow.csv.write_csv(table, sink, options)


def _write_parquet(tables: Iterator[pa.Table], sink: Any) -> None:
    first = next(tables)
    tables = itertools.chain([first], tables)
    with pyarrow.parquet.ParquetWriter(sink, first.schema) as writer:
        while group := list(itertools.islice(tables, _BLOCKS_PER_ROW_GROUP)):
            writer.write_table(pa.concat_tables(group))
