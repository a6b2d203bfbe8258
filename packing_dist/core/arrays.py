"""Names for array types. `compiled.compiled` turns them into Numba signatures.

All are C-contiguous. A ``Const`` parameter takes read-only arrays (Arrow's buffers) as well as writable ones.
"""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: In compiled code, an unsigned index spares the check for negative ones.
u64: Any = np.uint64

Bools: TypeAlias = NDArray[np.bool_]
I32: TypeAlias = NDArray[np.int32]
I64: TypeAlias = NDArray[np.int64]
U64: TypeAlias = NDArray[np.uint64]
F64: TypeAlias = NDArray[np.float64]

ConstBools: TypeAlias = Annotated[Bools, "const"]
ConstI32: TypeAlias = Annotated[I32, "const"]
ConstI64: TypeAlias = Annotated[I64, "const"]
ConstU64: TypeAlias = Annotated[U64, "const"]
ConstF64: TypeAlias = Annotated[F64, "const"]

I32Matrix: TypeAlias = Annotated[I32, "matrix"]
I64Matrix: TypeAlias = Annotated[I64, "matrix"]
U64Matrix: TypeAlias = Annotated[U64, "matrix"]
F64Matrix: TypeAlias = Annotated[F64, "matrix"]

ConstI32Matrix: TypeAlias = Annotated[I32Matrix, "const"]
ConstI64Matrix: TypeAlias = Annotated[I64Matrix, "const"]
ConstU64Matrix: TypeAlias = Annotated[U64Matrix, "const"]
ConstF64Matrix: TypeAlias = Annotated[F64Matrix, "const"]
