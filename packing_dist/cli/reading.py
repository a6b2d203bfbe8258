"""The flags that say how to read an input: one for each field of `ReadOptions`."""

import inspect
from dataclasses import Field, fields
from typing import Any

from packing_dist.cli.shared import option
from packing_dist.core.reading import ReadOptions


def _flag_of(field: Field[Any]) -> inspect.Parameter:
    about = field.metadata["option"]
    flags = ["--header/--no-header"] if field.name == "header" else []
    return option("Reading the input", field.name, about.typed, about.help, about.metavar, *flags)


READING = tuple(map(_flag_of, fields(ReadOptions)))
