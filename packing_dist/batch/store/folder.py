"""The run folder, on a disk or behind an fsspec URL. Every file appears whole or not at all.

run.json     the format version, the state and the counts
plan.json    the keys of the latest job, in order
parts/       rows as they finished; never changed, and a later row replaces an earlier one
lock         see `lock`
cancel       asks the run to stop
"""

import json
import os
import posixpath
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import IO, Any

import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
from fsspec.implementations.local import LocalFileSystem

from packing_dist.core.settings import DEFAULT, BatchSettings
from packing_dist.errors import InputError
from packing_dist.formats.faults import explained
from packing_dist.formats.files.atomic import replace_patiently
from packing_dist.formats.files.file import storage

FORMAT_VERSION = 1
_OUR_NAMES = {"plan.json", "parts", "inputs", "results.parquet", "results.csv", "report.html", "cancel"}
#: On these an upload appears whole, and a rename would be a second copy.
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az"}
_UNFINISHED = ".unfinished-"


class RunFolder:
    def __init__(self, place: str | os.PathLike[str], settings: BatchSettings = DEFAULT.batch) -> None:
        self.place, self.settings = os.fspath(place), settings
        self.fs, root = storage(self.place, use_listings_cache=False)
        self.root = root.rstrip("/")
        self.local = isinstance(self.fs, LocalFileSystem)
        if self.local and os.path.isfile(self.root):
            raise InputError(f"{self.place} is a file, not a run folder. Give the name of a folder.")

    def path(self, name: str) -> str:
        return f"{self.root}/{name}"

    @property
    def address(self) -> str:
        """What another machine, in another working directory, calls this folder."""
        return self.root if self.local else self.place.rstrip("/")

    def create(self) -> None:
        """Make the folder, unless that would overwrite files that are not a run's."""
        # Listed first: a run that starts meanwhile writes run.json before any of these.
        taken = _OUR_NAMES.intersection(self.names())
        if self.read_json("run.json") is None and taken:
            raise InputError(
                f"{self.place} is not a run folder, and its {min(taken)} would be overwritten. "
                "Give --out a new folder."
            )
        with self._explained("create"):
            if self.local:
                os.makedirs(self.root, exist_ok=True)

    def state(self) -> dict[str, Any]:
        state = self.read_json("run.json")
        if state is None:
            raise InputError(f"{self.place} is not a run folder. Give the --out folder of a batch.")
        return state

    def names(self, subfolder: str = "") -> list[str]:
        with self._explained("read"):
            try:
                paths = self.fs.ls(self.path(subfolder), detail=False)
            except FileNotFoundError:
                return []
        return sorted(posixpath.basename(path.rstrip("/")) for path in paths)

    def read(self, name: str) -> bytes | None:
        with self._explained("read"):
            try:
                return bytes(self.fs.cat_file(self.path(name)))
            except FileNotFoundError:
                return None

    def read_json(self, name: str) -> dict[str, Any] | None:
        if (content := self.read(name)) is None:
            return None
        try:
            record = json.loads(content)
            version = int(record["format_version"])
        except (ValueError, LookupError, TypeError):
            raise InputError(
                f"{name} in {self.place} is damaged, or was not written by packing-dist. Use another folder."
            ) from None
        self._require_known(version)
        return dict(record)

    def write(self, name: str, content: bytes) -> None:
        with self.writing(name) as file:
            file.write(content)

    def write_json(self, name: str, record: dict[str, Any]) -> None:
        self.write(name, json.dumps({**record, "format_version": FORMAT_VERSION}).encode())

    @contextmanager
    def writing(self, name: str) -> Iterator[IO[bytes]]:
        final, draft = self.path(name), self.path(_UNFINISHED + uuid.uuid4().hex)
        with self._explained("write to"):
            if _OBJECT_STORES.intersection(fsspec.utils.get_protocol(self.place).split()):
                file = self.fs.open(final, "wb", autocommit=False)
                yield file
                file.close()
                file.commit()
                return
            try:
                self.fs.makedirs(posixpath.dirname(final), exist_ok=True)
                with self.fs.open(draft, "wb") as file:
                    yield file
                    if self.local:
                        file.flush()
                        os.fsync(file.fileno())
                (replace_patiently if self.local else self.fs.mv)(draft, final)
            except BaseException:
                with suppress(OSError):
                    self.fs.rm_file(draft)
                raise

    def remove(self, name: str) -> None:
        with self._explained("write to"), suppress(FileNotFoundError):
            self.fs.rm_file(self.path(name))

    def remove_drafts(self) -> None:
        """Delete what a killed run was writing. The caller holds the lock."""
        for name in self.names():
            if name.startswith(_UNFINISHED):
                self.remove(name)

    def parts(self) -> list[str]:
        """The names of the parts, oldest first."""
        return [name for name in self.names("parts") if name.endswith(".parquet") and name[:9].isdecimal()]

    def write_part(self, after: str, table: pa.Table, limits: str) -> str:
        """Store rows in a part that follows the part called `after`, and return its name."""
        name = f"{int(after[:9] or 0) + 1:09d}-{uuid.uuid4().hex[:8]}.parquet"
        table = table.replace_schema_metadata({"format_version": str(FORMAT_VERSION), "limits": limits})
        with self.writing(f"parts/{name}") as file:
            pq.write_table(
                table, file, use_dictionary=False, write_statistics=False, write_page_checksum=True
            )
        return name

    def read_part(self, name: str) -> pa.Table | None:
        """None if something else damaged the part. Its instances then count as not solved."""
        content = pa.BufferReader(self.read(f"parts/{name}") or b"")
        try:
            table = pq.ParquetFile(content, page_checksum_verification=True).read(use_threads=False)
            version = int(table.schema.metadata[b"format_version"])
        except (OSError, ValueError, LookupError, TypeError):
            return None
        self._require_known(version)
        return table

    def _require_known(self, version: int) -> None:
        if version > FORMAT_VERSION:
            raise InputError(
                f"The run folder {self.place} has format version {version}, and this packing-dist knows "
                f"{FORMAT_VERSION}. Upgrade packing-dist."
            )

    def _explained(self, action: str) -> AbstractContextManager[None]:
        remedy = "Saved results are kept: put that right and run the same command again."
        errors = OSError if self.local else Exception
        return explained(f"Cannot {action} the run folder {self.place}", remedy, errors)
