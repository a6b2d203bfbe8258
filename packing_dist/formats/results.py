"""Result files: JSON, CSV and Parquet. docs/files.md describes them."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from packing_dist.formats.atomic import check_target, replacing, write_text
from packing_dist.formats.cells import csv_text, member_lists, number_column
from packing_dist.formats.json_text import dumps
from packing_dist.result import FORMAT_VERSION, ChosenSet, Result, Solution

if TYPE_CHECKING:
    import pyarrow as pa

SUFFIXES = (".json", ".csv", ".parquet")
METADATA_KEY = b"packing_dist.result"


def check_output(path: str | os.PathLike[str], input: object = None) -> None:
    """Refuse an unknown suffix, a missing folder or the input file itself, before solving."""
    check_target(path, SUFFIXES, input)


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
            pq.write_table(result_table(result), file)


def result_table(result: Result) -> "pa.Table":
    """A row per chosen set. The schema's metadata holds the rest of the result as JSON."""
    import pyarrow as pa

    entries = _entries(result)
    columns = {
        "solution": pa.array([rank for rank, _, _ in entries], pa.int64()),
        "row": pa.array([chosen.row for _, _, chosen in entries], pa.int64()),
        "members": member_lists([chosen.members for _, _, chosen in entries]),
        "weight": number_column([chosen.weight for _, _, chosen in entries]),
    }
    rest = result.to_dict()
    del rest["sets"]
    if result.solutions is None:
        del columns["solution"]
    else:
        rest["solutions"] = [{"weight": solution.weight} for solution in result.solutions]
    return pa.table(columns, metadata={METADATA_KEY: dumps(rest)})


def _entries(result: Result) -> list[tuple[int, Solution, ChosenSet]]:
    return [
        (rank, solution, chosen)
        for rank, solution in enumerate(result._packings(), 1)
        for chosen in solution.sets
    ]


def _csv_rows(result: Result) -> Iterator[list[Any]]:
    entries = _entries(result)
    q = max((len(chosen.members) for _, _, chosen in entries), default=0)
    first = 1 if result.solutions is None else 0
    members = [f"member_{i + 1}" for i in range(q)]
    yield ["solution", "row", *members, "weight", "total", "status", "format_version"][first:]
    for rank, solution, chosen in entries:
        labels = [*chosen.members, *[None] * (q - len(chosen.members))]
        ending = [chosen.weight, solution.weight, result.status.value, FORMAT_VERSION]
        yield [rank, chosen.row, *labels, *ending][first:]
