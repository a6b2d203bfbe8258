"""Recognising the folders of table formats that keep overwritten and deleted rows in their files."""

import os
import re
from collections.abc import Iterator, Sequence

from packing_dist.errors import InputError
from packing_dist.formats.files.file import is_url, storage

#: Each format, by the subfolder that holds its log and a pattern for some name in there.
_LOGS = {
    "a Delta Lake table": ("_delta_log", "."),
    "an Iceberg table": ("metadata", r"\.metadata\.json(\.gz)?$|^version-hint\.text$"),
    "a Hudi table": (".hoodie", "."),
    "a Paimon table": ("snapshot", r"^snapshot-\d+$"),
    "a Lance table": ("_versions", r"\.manifest$"),
    "the output of a Spark stream": ("_spark_metadata", "."),
}


def refuse_versioned(name: str, locations: Sequence[str]) -> None:
    """Refuse files that lie anywhere within such a table, however they were named."""
    for folder in dict.fromkeys(above for location in locations for above in _folders_above(location)):
        inside = _names(folder)
        for kind, (log, pattern) in _LOGS.items():
            if log in inside and any(re.search(pattern, each) for each in _names(f"{folder}/{log}")):
                raise InputError(
                    f"{name} is in {kind} ({folder} has its log, {log}). Only the log says which files "
                    "and rows are current, so overwritten and deleted sets would be read too. Open the "
                    "table with its own library, and pass the frame or save it as plain Parquet."
                )


def _folders_above(location: str) -> Iterator[str]:
    if location.startswith(("http://", "https://")) or "::" in location:
        return
    scheme, mark, path = location.rpartition("://")
    while (above := os.path.dirname(path)) != path and above.strip("/"):
        yield scheme + mark + (path := above)


def _names(folder: str) -> list[str]:
    """A folder that may not be listed shows nothing."""
    try:
        if not is_url(folder):
            return os.listdir(folder)
        system, path = storage(folder)
        return [os.path.basename(entry.rstrip("/")) for entry in system.ls(path, detail=False)]
    except (OSError, InputError):
        return []
