"""The chosen sets of many tiny groups as JSON, joined by Arrow and not set by set.

The text is that of `ChosenSet.to_dict`, which a test checks. An object for each set would cost more than
solving its group.
"""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.batch.store.rows import as_json
from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools
from packing_dist.core.family import gather
from packing_dist.core.instance import Instance
from packing_dist.formats import Layout

_WHOLE_NUMBER = re.compile(r"-?\d+([.,]0)?")


def written_sets(instance: Instance, positions: I64, rows: I64, layout: Layout) -> tuple[pa.Array, Bools]:
    """For the sets at `positions`: their JSON, and whether their members would have these types alone too."""
    family = instance.family
    offsets, entries = gather(family.offsets, positions)
    elements, uses = np.unique(family.members[entries], return_inverse=True)
    labels = instance.labels_of(elements)
    members = as_lists(bridge.texts(map(as_json, labels)).take(bridge.to_arrow(uses)), offsets)
    fields = [
        '{"row": ',
        as_text(rows),
        ', "members": ',
        members,
        ', "weight": ',
        _weights(instance, positions),
    ]
    if instance.names is not None:
        names = instance.names_of(family.rows[positions])
        fields.append(bridge.texts("" if name is None else f', "name": {as_json(name)}' for name in names))
    if instance.kind != "packing":
        columns = bridge.texts(map(as_json, instance.coordinate_names))
        universes = bridge.to_arrow(family.members[entries] % len(columns))
        fields += [', "columns": ', as_lists(columns.take(universes), offsets)]
    return _joined(*fields, "}"), counts(_retyped_alone(labels, layout)[uses], offsets) == 0


def typed_as_alone(instance: Instance, starts: I64, layout: Layout) -> Bools:
    """For each group, whether all its members would have these types alone too, and so be as distinct."""
    family, retyped = instance.family, np.zeros(instance.family.n, np.bool_)
    elements = np.flatnonzero(np.bincount(family.members))
    retyped[elements] = _retyped_alone(instance.labels_of(elements), layout)
    return counts(retyped[family.members], family.offsets[starts]) == 0


def _retyped_alone(labels: list[Any], layout: Layout) -> Bools:
    """Alone, a group might have whole numbers only, and those come back as integers."""
    untyped = layout.from_text or bool(layout.lists)
    whole = [
        (isinstance(label, float) and label.is_integer())
        or (untyped and isinstance(label, str) and _WHOLE_NUMBER.fullmatch(label) is not None)
        for label in labels
    ]
    return np.array(whole, bool)


def as_lists(items: pa.Array, borders: I64) -> pa.Array:
    """A JSON list of the items from each border up to the next."""
    lists = pa.LargeListArray.from_arrays(bridge.to_arrow(borders), items)
    return _joined("[", pc.binary_join(lists, _scalar(", ")), "]")


def as_text(integers: I64, valid: Bools | None = None) -> pa.Array:
    return bridge.to_arrow(integers, valid).cast(pa.string())


def is_whole(instance: Instance) -> bool:
    """Whether the family's weights are the user's own, as they are."""
    return not (instance.rounded or instance.scale.decimals)


def counts(flags: Bools, borders: I64) -> I64:
    """How many flags are set from each border up to the next."""
    return np.diff(np.searchsorted(np.flatnonzero(flags), borders))


def _weights(instance: Instance, positions: I64) -> pa.Array:
    if is_whole(instance):
        return as_text(instance.family.weights[positions])
    return bridge.texts(map(str, instance.weights_at(positions)))


def _joined(*parts: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(
        *(_scalar(part) if isinstance(part, str) else part for part in (*parts, ""))
    )


def _scalar(text: str) -> pa.Scalar:
    return bridge.texts([text])[0]
