"""A linear model as HiGHS parses it from MPS or LP text."""

import atexit
import tempfile
from dataclasses import dataclass
from pathlib import Path

from packing_dist.core.arrays import F64, I64, Bools
from packing_dist.core.child import Child, Pool
from packing_dist.errors import InputError
from packing_dist.formats.faults import explained

_pool = Pool(lambda: Child("packing_dist.core.model_process"))
atexit.register(_pool.close)

#: Warnings after which the model is still the one in the file. After any other, HiGHS has left something out.
_HARMLESS = ("fixed format", "inconsistent bounds", "has excessively")


@dataclass(frozen=True)
class Model:
    """Each variable lies from `least` to `most`, and each row from `lower` to `upper`.

    The entries of the matrix are in the order of their variables.
    """

    minimize: bool
    constant: float
    quadratic: bool
    variables: list[str]
    costs: F64
    least: F64
    most: F64
    integer: Bools
    continuous: Bools
    rows: list[str]
    lower: F64
    upper: F64
    entry_variables: I64
    entry_rows: I64
    entry_values: F64


def parse(text: bytes, format: str, name: str) -> Model:
    """HiGHS reads only files, and tells their format by the suffix, so it gets a copy of the text."""
    with (
        explained(f"{name} cannot be handed to HiGHS", "Set TMPDIR to a folder with room.", OSError),
        tempfile.TemporaryDirectory(prefix="packing-dist-") as folder,
        _pool.borrow() as child,
    ):
        path = Path(folder, f"model.{format}")
        path.write_bytes(text)
        child.send(str(path))
        kind, answer = child.receive(lambda: None)
        fields, complaints = answer if kind == "done" else (None, [f"ERROR: its parser {child.end(1)}"])
    faults = [line for line in complaints if not any(words in line for words in _HARMLESS)]
    if fields is None or faults:
        cause = " ".join(faults[0].split()[1:]).rstrip(".") if faults else "it gives no reason"
        raise InputError(
            f"{name} is not a sound {format.upper()} file. HiGHS says: {cause}. Correct the file."
        )
    return Model(**fields)
