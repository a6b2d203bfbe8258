"""Result files: JSON, CSV and Parquet. docs/files.md describes them."""

import os
from collections.abc import Iterator
from typing import Any

from packing_dist.formats.files.atomic import check_target, replacing, write_text
from packing_dist.result import FORMAT_VERSION, Result
from packing_dist.result.cells import csv_text
from packing_dist.result.json_text import dumps

SUFFIXES = (".json", ".csv", ".parquet")


def write_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the format that the suffix names, atomically."""
    suffix = check_target(path, SUFFIXES)
    if suffix == ".json":
        write_text(path, dumps(result.to_dict()) + "\n")
    elif suffix == ".csv":
        write_text(path, csv_text(_csv_rows(result)))
    else:
        import pyarrow.parquet as pq

        with replacing(path) as file:
            pq.write_table(result.to_arrow(), file)


def _csv_rows(result: Result) -> Iterator[list[Any]]:
    entries, further = result._entries(), result._further_cells()
    further.pop("columns", None)  # The members stand in their own columns.
    placed = [result._in_columns(chosen) for _, _, chosen in entries]
    q, first = max(map(len, placed), default=0), 1 if result.solutions is None else 0
    members = [f"member_{i + 1}" for i in range(q)]
    yield ["solution", "row", *members, "weight", "total", "status", "format_version", *further][first:]
    for (rank, solution, chosen), labels, *cells in zip(entries, placed, *further.values(), strict=True):
        ending = [chosen.weight, solution.weight, result.status.value, FORMAT_VERSION]
        if "edges" in further:
            cells[-1] = " ".join(map(str, cells[-1]))
        yield [rank, chosen.row, *labels, *[None] * (q - len(labels)), *ending, *cells][first:]
