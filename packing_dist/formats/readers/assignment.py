"""Dense assignment arrays, as text or .npy: every cell is a tuple of its indices, counted from 0."""

import io
import math
import warnings
from dataclasses import replace
from tokenize import TokenError

import numpy as np

from packing_dist.core import bridge
from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import Place
from packing_dist.formats.files.source import Source
from packing_dist.formats.grids.arrays import cell_place, read_array
from packing_dist.formats.grids.instances import by, cell_instance
from packing_dist.formats.readers.words import are_counts, first_lines, refuse_flags, split
from packing_dist.formats.weights import weight_column

_COMMENTS = "%#"
_REMEDY = "Correct the file, or use --format csv if it is a table and not an assignment array."


def is_npy(source: Source) -> bool:
    return source.head.startswith(b"\x93NUMPY")


def is_assignment(source: Source) -> bool:
    """The first line is q alone. The q sizes share the next line, or else they match the count of costs."""
    lines = first_lines(source, _COMMENTS, 1 + limits.DIMENSIONS)
    if len(lines) < 2 or len(lines[0]) != 1 or not are_counts(lines[0]) or (q := int(lines[0][0])) < 2:
        return False
    sizes = [word for line in lines[1:] for word in line][:q]
    if len(sizes) < q or not are_counts(sizes):
        return False
    if len(lines[1]) == q:
        return True
    shape = list(map(int, sizes))
    return min(shape) > 1 and len(split(source, _COMMENTS, _REMEDY).words) == 1 + q + math.prod(shape)


def read_assignment(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    """q, then the q sizes, then the costs with the last index running fastest."""
    if is_npy(source):
        return read_npy(source, options, kind)
    _check_options(source, options, kind)
    text = split(source, _COMMENTS, _REMEDY)
    q = text.count(0, "the number of dimensions", 1, limits.DIMENSIONS) if len(text) else 0
    if len(text.words) <= q:
        text.refuse(0, "the file must start with the number of dimensions and their sizes")
    shape = tuple(text.count(1 + axis, "a size") for axis in range(q))
    costs = text.words[1 + q :]
    if len(costs) != math.prod(shape):
        cause = f"the sizes {by(shape)} call for {math.prod(shape):,} costs, but {len(costs):,} follow"
        text.refuse(text.line_of(q), cause)
    return _instance(shape, costs, lambda at: text.place(text.line_of(1 + q + at)))


def read_npy(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    if options.layout is None:
        _check_options(source, options, kind)
    shape, fortran, dtype, start = _npy_header(source)
    if dtype.kind not in ("biuf" if options.layout else "iuf") or not 1 <= len(shape) <= limits.DIMENSIONS:
        raise InputError(
            f"{source.name} holds {len(shape)} dimensions of {dtype}. "
            f"Save an array of numbers with 1 to {limits.DIMENSIONS} dimensions."
        )
    cells, held = math.prod(shape), len(source.data) - start
    if min(shape) < 0 or max(*shape, cells) > limits.SETS or cells * dtype.itemsize != held:
        raise InputError(
            f"{source.name} declares {by(shape)} numbers of type {dtype} and holds {held:,} bytes. "
            f"Save one whole array of at most {limits.SETS:,} numbers."
        )
    costs = np.frombuffer(source.data, dtype, cells, start)
    costs = costs.reshape(shape, order="F").ravel() if fortran and cells else costs
    if options.layout is not None:
        return read_array(costs.reshape(shape), source.name, options, kind)
    return _instance(shape, weight_column(costs), cell_place(source.name, shape))


def _npy_header(source: Source) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    """Read the header alone: `np.load` would allocate whatever it declares."""
    head, npy = io.BytesIO(source.head), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            read = npy.read_array_header_1_0 if npy.read_magic(head) == (1, 0) else npy.read_array_header_2_0
            return *read(head), head.tell()
    except (ValueError, TypeError, IndexError, SyntaxError, TokenError, RecursionError, MemoryError):
        raise InputError(f"{source.name} has no valid .npy header. Save it again with numpy.save.") from None


def _check_options(source: Source, options: ReadOptions, kind: str | None) -> None:
    layout = None if options.layout == "matrix" else options.layout  # It is one already.
    refuse_flags(source, replace(options, layout=layout), "an assignment array", weights=False)
    if kind == "packing":
        raise InputError(f"{source.name} is an assignment array, which is a matching. Leave out --kind.")


def _instance(shape: tuple[int, ...], costs: bridge.Column, place: Place) -> Instance:
    instance = cell_instance(shape, None, costs, place)
    return replace(instance, description=f"assignment array, {by(shape)}; members are indices from 0")
