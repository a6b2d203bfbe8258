"""Writing a kernel, as a file that `readers.kernel` opens or as a model for another solver."""

import os
from dataclasses import replace
from decimal import Decimal
from typing import Any

import pyarrow as pa

from packing_dist.core.arrays import I64
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import shown
from packing_dist.formats.files.atomic import check_target, replacing, write_text
from packing_dist.formats.readers.json_values import types_of
from packing_dist.formats.readers.kernel import MARK, METADATA_KEY, QUESTION, VERSION, Metadata, label_types
from packing_dist.formats.writers import models
from packing_dist.result.cells import csv_text
from packing_dist.result.json_text import dumps, plain

SUFFIXES = (".csv", ".parquet", ".json", ".mps", ".lp")


def write_kernel(instance: Instance, rows: I64, out: str | os.PathLike[str], options: Options) -> None:
    """Write these rows of an instance, atomically, in the format that the suffix of `out` names."""
    suffix = check_target(out, SUFFIXES)
    if suffix in models.WRITERS:
        return write_text(out, models.WRITERS[suffix](instance, rows, options))
    family, chosen = instance.family, instance.chosen(rows)
    floats = instance.scale.originals is not None and pa.types.is_floating(instance.scale.originals.type)
    metadata = {
        "format_version": VERSION if options.most_sets or instance.kind == "mixed" else 1,
        **{name: getattr(options, name) for name in QUESTION},
        **({"most_sets": True} if options.most_sets else {}),
        "kind": instance.kind,
        "count": len(chosen),
        "weights": "float" if floats else "decimal",
    }
    # A whole number among rounded weights may be one that is refused as an integer.
    weights = [Decimal(f"{c.weight}{'.0' * (instance.rounded and type(c.weight) is int)}") for c in chosen]
    borders = zip(*(family.offsets[family.positions(rows) + k] for k in (0, 1)), strict=True)
    cells: list[Any] = [
        [] if c.row in instance.memberless else family.members[a:b].tolist()
        for c, (a, b) in zip(chosen, borders, strict=True)
    ]
    universes = [0]
    if instance.kind != "packing":
        cells, universes = _in_columns(cells, len(instance.labels))
    if instance.kind == "mixed":
        metadata["universes"] = "/".join(map(str, universes))
    labels, types = _labels(instance, cells, mixed=suffix == ".json")
    sets = [list(map(labels.get, elements)) for elements in cells]
    if suffix == ".json":
        records = zip(rows.tolist(), sets, weights, strict=True)
        lines = ",\n".join(dumps({"row": r, "members": m, "weight": w}) for r, m, w in records)
        return write_text(out, f'{dumps({"format": MARK, **metadata})[:-1]}, "sets": [\n{lines}\n]}}\n')
    q = max([len(universes), *map(len, sets)])
    if q > limits.COLUMNS:
        raise InputError(f"A set of {q:,} members is too wide for a table. Write the kernel as .json.")
    metadata["labels"] = "/".join(types[universe] for universe in universes)
    names = ["row", *_member_names(instance, q), "weight"]
    table = [[r, *m, *[None] * (q - len(m)), w] for r, m, w in zip(rows.tolist(), sets, weights, strict=True)]
    if suffix == ".csv":
        mark = " ".join(
            [MARK, *(f"{name}={dumps(value)}".replace('"', "") for name, value in metadata.items())]
        )
        return write_text(out, csv_text([[*names, mark], *([*row, None] for row in table)]))
    _write_parquet(out, names, table, metadata)


def _in_columns(sets: list[list[int]], count: int) -> tuple[list[list[int | None]], list[int]]:
    """Each set's elements in the columns of their universes, and the universe of each column."""
    parts = [[[element for element in each if element % count == u] for u in range(count)] for each in sets]
    widths = [max([1, *(len(each[u]) for each in parts)]) for u in range(count)]
    cells = [
        [cell for part, width in zip(each, widths, strict=True) for cell in [*part, *[None] * width][:width]]
        for each in parts
    ]
    return cells, [universe for universe, width in enumerate(widths) for _ in range(width)]


def _labels(instance: Instance, cells: list[list[Any]], mixed: bool) -> tuple[dict[Any, Any], list[str]]:
    """What to write for each element, and the type of each universe. It is text unless all agree."""
    universes: list[dict[int, Any]] = [{} for _ in instance.labels]
    for element in sorted({element for elements in cells for element in elements} - {None}):
        label = instance.label(element)
        label = dumps(label) if isinstance(label, tuple | bool) else plain(label)
        universes[element % len(universes)][element] = str(label) if isinstance(label, Decimal) else label
    written, types = {}, []
    for labels in universes:
        kinds = types_of(list(labels.values()))
        whole = kinds <= {int} and all(abs(label) < 2**63 for label in labels.values())
        types.append("integer" if whole else "float" if kinds == {float} else "text")
        if types[-1] == "text" and not mixed:
            labels = {element: str(label) for element, label in labels.items()}
        owners: dict[Any, int] = {}
        for element, label in labels.items():
            if (other := owners.setdefault(label, element)) != element:
                pair = f"{shown(instance.label(other))} and {shown(instance.label(element))}"
                remedy = "Rename one." if mixed else "Write the kernel as .json."
                raise InputError(f"The members {pair} would look the same in this file. {remedy}")
        written.update(labels)
    return written, types


def _member_names(instance: Instance, q: int) -> list[str]:
    """The user's names where they still fit: in a packing with gaps, members move to the left."""
    names = list(instance.columns)
    fit = len(names) == q and (instance.family.coordinates or (instance.family.sizes == q).all())
    if fit and all(name.isprintable() and name.lower() not in ("", "row", "weight") for name in names):
        return names if len("".join(names)) < 4096 else _member_names(replace(instance, columns=()), q)
    return [f"member_{j + 1}" for j in range(q)]


def _write_parquet(out: Any, names: list[str], table: list[list[Any]], metadata: Metadata) -> None:
    from pyarrow import parquet

    rows, *members, weights = ([row[j] for row in table] for j in range(len(names)))
    types = label_types(metadata, len(members))
    columns = [pa.array(rows, pa.int64()), *map(pa.array, members, types), _weight_array(weights, metadata)]
    with replacing(out) as file:
        parquet.write_table(pa.table(columns, names, metadata={METADATA_KEY: dumps(metadata)}), file)


def _weight_array(weights: list[Decimal], metadata: Metadata) -> pa.Array:
    if metadata["weights"] == "float":
        return pa.array(map(float, weights), pa.float64())
    if all(weight.as_tuple().exponent == 0 for weight in weights):
        return pa.array(map(int, weights), pa.int64())
    try:
        return pa.array(weights)
    except pa.ArrowInvalid:  # more digits than Arrow's decimals have
        return pa.array(map(str, weights))
