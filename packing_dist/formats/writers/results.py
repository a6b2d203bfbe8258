"""Result files: JSON, CSV and Parquet. docs/files.md describes them."""

import os
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from packing_dist.formats.files.atomic import check_target, replacing, write_text
from packing_dist.result import FORMAT_VERSION, Result
from packing_dist.result.cells import csv_of_columns
from packing_dist.result.garbage import collection_paused
from packing_dist.result.json_text import dumps

SUFFIXES = (".json", ".csv", ".parquet")


@collection_paused()
def write_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the format that the suffix names, atomically."""
    suffix = check_target(path, SUFFIXES)
    if suffix == ".json":
        write_text(path, dumps(result.to_dict()) + "\n")
    elif suffix == ".csv":
        write_text(path, csv_of_columns(_csv_columns(result)))
    else:
        import pyarrow.parquet as pq

        with replacing(path) as file:
            pq.write_table(result.to_arrow(), file)


def _csv_columns(result: Result) -> dict[str, Sequence[Any]]:
    entries, further = result._entries(), result._further_cells()
    further.pop("columns", None)  # The members stand in their own columns.
    if "edges" in further:
        further["edges"] = [" ".join(map(str, edges)) for edges in further["edges"]]
    members = zip_longest(*(result._in_columns(chosen) for _, _, chosen in entries))
    return {
        **({} if result.solutions is None else {"solution": [rank for rank, _, _ in entries]}),
        "row": [chosen.row for _, _, chosen in entries],
        **{f"member_{place}": cells for place, cells in enumerate(members, 1)},
        "weight": [chosen.weight for _, _, chosen in entries],
        "total": [solution.weight for _, solution, _ in entries],
        "status": [result.status.value] * len(entries),
        "format_version": [FORMAT_VERSION] * len(entries),
        **further,
    }
