"""Names for array types, which `compiled.compiled` turns into Numba signatures, and two small helpers.

All are C-contiguous. A ``Const`` parameter takes read-only arrays (Arrow's buffers) as well as writable ones.
"""

from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: In compiled code, an unsigned index spares the check for negative ones.
u64: Any = np.uint64

Bools: TypeAlias = NDArray[np.bool_]
I32: TypeAlias = NDArray[np.int32]
I64: TypeAlias = NDArray[np.int64]
U64: TypeAlias = NDArray[np.uint64]
F64: TypeAlias = NDArray[np.float64]

ConstI32: TypeAlias = Annotated[I32, "const"]
ConstI64: TypeAlias = Annotated[I64, "const"]

I32Matrix: TypeAlias = Annotated[I32, "matrix"]
I64Matrix: TypeAlias = Annotated[I64, "matrix"]
F64Matrix: TypeAlias = Annotated[F64, "matrix"]

ConstI32Matrix: TypeAlias = Annotated[I32Matrix, "const"]
ConstI64Matrix: TypeAlias = Annotated[I64Matrix, "const"]


class Sets(NamedTuple):
    """A `Family` as compiled code takes it."""

    offsets: ConstI64
    members: ConstI32
    weights: ConstI64
    n: int

    @classmethod
    def of(cls, family: Any) -> "Sets":
        return cls(read_only(family.offsets), read_only(family.members), read_only(family.weights), family.n)


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.setflags(write=False)
    return view


def with_room(matrix: np.ndarray, length: int, spare: int = 1) -> np.ndarray:
    """The matrix if it is `length` long, else a copy that zeros fill up to `spare` times that length."""
    if length <= len(matrix):
        return matrix
    larger = np.zeros((spare * length, matrix.shape[1]), matrix.dtype)
    larger[: len(matrix)] = matrix
    return larger
