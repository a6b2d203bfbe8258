"""The packings of a count, written as they are found: JSON, JSON lines, CSV or Parquet."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import pyarrow as pa

from packing_dist.core.instance import Instance
from packing_dist.formats.files.atomic import check_target, replacing
from packing_dist.result import ChosenSet, Result, Solution, Status
from packing_dist.result.cells import csv_text
from packing_dist.result.count import Count
from packing_dist.result.json_text import dumps

#: A row group of Parquet has about this many rows.
_GROUP_ROWS = 1 << 16


class PackingWriter:
    """JSON lines: an object for each packing. The other formats change how packings and the end are put."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.written = file, 0

    def write(self, instance: Instance, solutions: list[Solution]) -> None:
        self._put(instance, solutions)
        self.written += len(solutions)

    def end(self, count: Count) -> None:
        pass

    def _put(self, instance: Instance, solutions: list[Solution]) -> None:
        self._text("".join(line + "\n" for line in _as_json(solutions)))

    def _text(self, text: str) -> None:
        self.file.write(text.encode(errors="backslashreplace"))


class _JsonWriter(PackingWriter):
    """The count's object, with `solutions` first."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self._text('{"solutions": [')

    def _put(self, instance: Instance, solutions: list[Solution]) -> None:
        self._text(", " * bool(self.written) + ", ".join(_as_json(solutions)))

    def end(self, count: Count) -> None:
        self._text(f"], {count._to_json()[1:]}\n")


class _CsvWriter(PackingWriter):
    """A line for each chosen set. The empty packing has one line with no set."""

    def _put(self, instance: Instance, solutions: list[Solution]) -> None:
        columns = instance.coordinate_names if instance.kind == "matching" else None
        width = instance.family.q if columns is None else len(columns)
        further = ["name"] * (instance.names is not None) + ["edges"] * hasattr(instance, "graph")
        if not self.written:
            members = [f"member_{i + 1}" for i in range(width)]
            self._text(csv_text([["solution", "row", *members, "weight", *further, "total"]]))

        def cells(chosen: ChosenSet) -> list[Any]:
            members = list(chosen.members)
            if columns is not None:
                members = list(map(dict(zip(chosen.columns or (), members, strict=True)).get, columns))
            more = {"name": chosen.name, "edges": " ".join(map(str, chosen.edges or ()))}
            return [
                chosen.row,
                *members,
                *[None] * (width - len(members)),
                chosen.weight,
                *map(more.get, further),
            ]

        texts = {
            at: csv_text([cells(chosen)]).removesuffix("\r\n") for at, chosen in _distinct(solutions).items()
        }
        nothing = ["," * (width + 1 + len(further))]
        self._text(
            "".join(
                f"{number},{text},{each.weight}\r\n"
                for number, each in enumerate(solutions, self.written + 1)
                for text in [texts[id(chosen)] for chosen in each.sets] or nothing
            )
        )

    def end(self, count: Count) -> None:
        if not self.written:
            self._text(csv_text([["solution", "row", "weight", "total"]]))


class _ParquetWriter(PackingWriter):
    """A row for each chosen set, as in a solve's table. The empty packing has one row with no set.

    The columns' types must fit packings that are still to come, so rows are taken from a table of all sets.
    """

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self._writer: Any = None
        self._sets, self._places = _table_of(()), dict[Any, int]()
        self._numbers: list[int] = []
        self._picks: list[int | None] = []

    def _put(self, instance: Instance, solutions: list[Solution]) -> None:
        if not self.written:
            sets = instance.chosen(instance.family.rows.tolist())
            self._sets, self._places = _table_of(sets), {(s.row, s.edges): i for i, s in enumerate(sets)}
        for number, each in enumerate(solutions, self.written + 1):
            self._picks += [self._places[chosen.row, chosen.edges] for chosen in each.sets] or [None]
            self._numbers += [number] * max(len(each.sets), 1)
        if len(self._picks) >= _GROUP_ROWS:
            self._flush()

    def _flush(self) -> None:
        import pyarrow.parquet as pq

        table = self._sets.take(pa.array(self._picks, pa.int64()))
        table = table.add_column(0, "solution", pa.array(self._numbers, pa.int64()))
        self._writer = self._writer or pq.ParquetWriter(self.file, table.schema)
        self._writer.write_table(table)
        self._numbers, self._picks = [], []

    def end(self, count: Count) -> None:
        self._flush()
        self._writer.add_key_value_metadata({"packing_dist.count": count._to_json()})
        self._writer.close()


_WRITERS = {".csv": _CsvWriter, ".json": _JsonWriter, ".jsonl": PackingWriter, ".parquet": _ParquetWriter}


@contextmanager
def packings_to(path: str, source: Any) -> Iterator[PackingWriter]:
    """A writer of the format that the suffix names. The file appears when the block ends without an error."""
    kind = _WRITERS[check_target(path, tuple(_WRITERS), source)]
    with replacing(path) as file:
        yield kind(file)


def _distinct(solutions: list[Solution]) -> dict[int, ChosenSet]:
    """By identity, since the packings of a block share their sets and each is worth writing only once."""
    return {id(chosen): chosen for each in solutions for chosen in each.sets}


def _as_json(solutions: list[Solution]) -> Iterator[str]:
    texts = {at: dumps(chosen.to_dict()) for at, chosen in _distinct(solutions).items()}
    for each in solutions:
        sets = ", ".join([texts[id(chosen)] for chosen in each.sets])
        yield f'{{"weight": {dumps(each.weight)}, "sets": [{sets}]}}'


def _table_of(sets: tuple[ChosenSet, ...]) -> pa.Table:
    result = Result(status=Status.OPTIMAL, weight=0, bound=0, p=None, kind="packing", sets=sets)
    return result.to_arrow().replace_schema_metadata()
