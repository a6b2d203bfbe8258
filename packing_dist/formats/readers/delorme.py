"""Set packing as Delorme writes it: ``CONSTRAINTS SETS``, the weights, then each constraint's sets."""

from dataclasses import replace

import numpy as np

from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers import counted
from packing_dist.formats.readers.declared import from_declared
from packing_dist.formats.readers.words import refuse_columns, split

_REMEDY = (
    "A delorme file is 'CONSTRAINTS SETS', the weights, then for each constraint its count and its sets, "
    "from 1."
)


def read_delorme(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    """The members are the constraints, numbered from 1."""
    refuse_columns(source, options, kind, "a Delorme file")
    text = split(source, "", _REMEDY)
    n, m = counted.sizes(text, "constraints", "sets")
    if len(text.words) < 2 + m:
        text.refuse(len(text), f"the header declares {m:,} sets, but the file ends within their weights")
    weighted, positions = options.weight != "none", np.arange(2, 2 + m)
    weights = text.numbers_at(positions, "a weight")
    starts, offsets, sets = counted.read_lists(text, 2 + m, n, 0, "constraint", "set", m)
    pairs = np.sort((sets - 1) * (n + 1) + np.repeat(np.arange(1, n + 1), np.diff(offsets)))
    owners, constraints = np.divmod(pairs, n + 1)
    if len(twice := np.flatnonzero(np.diff(pairs) == 0)):
        constraint, repeated = constraints[twice[0]], owners[twice[0]] + 1
        text.refuse(text.line_of(starts[constraint - 1]), f"constraint {constraint} has set {repeated} twice")
    instance = from_declared(
        np.searchsorted(owners, np.arange(m + 1)),
        constraints,
        np.arange(1, n + 1),
        None,
        weights if weighted else None,
        text.places(positions),
    )
    description = "Delorme set packing; members are constraints" + "; every weight 1" * (not weighted)
    return replace(instance, description=description)
