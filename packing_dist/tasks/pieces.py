"""Reading the input."""

from typing import Any

from packing_dist import formats
from packing_dist.control import Control
from packing_dist.instance import Instance
from packing_dist.options import Options
from packing_dist.tasks.runner import Runner


def load(
    data: Any,
    reading: formats.ReadOptions,
    options: Options,
    runner: Runner,
    control: Control,
    weights: Any = None,
) -> Instance:
    """An instance that has the same answer to `options` as the data."""
    return formats.read(data, reading, options.kind, weights)
