"""A linear model as HiGHS parses it from MPS or LP text."""

import atexit
import re
import tempfile
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools
from packing_dist.core.child import Child, Pool
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import explained, shown
from packing_dist.formats.files.source import Source
from packing_dist.formats.notices import notice
from packing_dist.formats.readers.words import find, refuse_flags, with_line_feeds

#: The first comment of the models that we write is the title and the version.
TITLE, VERSION = "packing-dist kernel model, format version", 1
#: HiGHS drops coefficients of 1e-12 or less. They are replaced by this, so that a refusal can name the row.
TINY = 1.5e-12

#: Warnings after which the model is still the one in the file. After any other, HiGHS has left something out.
_HARMLESS = ("fixed format", "inconsistent bounds", "has excessively")
_NUMBER = re.compile(rb"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,4})?")
#: Integers of 16 digits, and decimals of more than the 17 with which programs print floats.
_LONG = r"(?:^|[^\w.])[1-9]\d{15}|[1-9][\d.]{18}"

_pool = Pool(lambda: Child("packing_dist.core.model_process"))
atexit.register(_pool.close)


@dataclass(frozen=True)
class LinearModel:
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
    #: The file says whether to minimise, or else its writer leaves that out only if it does.
    states_sense: bool = True


def own_version(source: Source, comment: str) -> int | None:
    """The format version, if we wrote this model and its comments start with this mark."""
    match = re.match(rf"{re.escape(comment)} {TITLE} (\d{{1,9}})", source.text_head)
    return int(match[1]) if match else None


def model_text(source: Source, options: ReadOptions, kind: str | None, format: str) -> bytes:
    """The text to parse, once the options and the version are known to suit a model."""
    refuse_flags(source, options, f"an {format} model", kind, weights=False)
    version = own_version(source, "*" if format == "MPS" else "\\")
    if version is not None and version > VERSION:
        raise InputError(f"{source.name} is a model of format version {version}. Upgrade packing-dist.")
    return with_line_feeds(source)


def parse(text: bytes, format: str, name: str) -> LinearModel:
    """The model, unless HiGHS finds fault with the text or would change its meaning."""
    fields, faults = _ask_highs(text, format, name)
    if fields is not None and faults and all("1e-12: ignored" in fault for fault in faults):
        marked = _NUMBER.sub(lambda n: b"%r" % TINY if 0 < float(n[0]) <= 1e-12 else n[0], text)
        again, faults = _ask_highs(marked, format, name)
        fields = again and fields | {key: again[key] for key in again if key.startswith("entry_")}
    if fields is None or faults:
        raise InputError(_refusal(faults[0] if faults else "ERROR: it cannot be read", format, name))
    model = LinearModel(**fields)
    if len(set(model.rows)) < len(model.rows):
        twice = Counter(model.rows).most_common(1)[0][0]
        raise InputError(f"{name}: two rows are called {shown(twice)}. Give each a name of its own.")
    _notice_lost_digits(text, model.costs, name)
    return model


def _ask_highs(text: bytes, format: str, name: str) -> tuple[dict[str, Any] | None, list[str]]:
    """HiGHS reads only files, and tells their format by the suffix, so it gets a copy of the text."""
    with (
        explained(f"{name} cannot be handed to HiGHS", "Set TMPDIR to a folder with room.", OSError),
        tempfile.TemporaryDirectory(prefix="packing-dist-") as folder,
        _pool.borrow() as child,
    ):
        path = Path(folder, f"model.{format.lower()}")
        path.write_bytes(text)
        child.send(str(path))
        kind, answer = child.receive(lambda: None)
        fields, complaints = answer if kind == "done" else (None, [f"ERROR: its process {child.end(1)}"])
    return fields, [line for line in complaints if not any(words in line for words in _HARMLESS)]


def _refusal(complaint: str, format: str, name: str) -> str:
    """One line from a message of HiGHS, which may go on to quote the line at fault."""
    cause = " ".join(complaint.splitlines()[0].split()[1:]).removesuffix(": ignored").rstrip(".")[:300]
    line = re.search(r"--> the file:(\d+)", complaint)
    place = f"{name}, line {line[1]}" if line else name
    remedy = f"Correct the {format} file" + ", or save the model as MPS" * (format == "LP")
    return f"{place}: HiGHS objects: {cause if cause.isprintable() else repr(cause)}. {remedy}."


def _notice_lost_digits(text: bytes, costs: F64, name: str) -> None:
    if find(text, _LONG) < 0:
        return
    magnitudes = set(np.abs(costs).tolist())
    for word in map(bytes.decode, dict.fromkeys(_NUMBER.findall(text))):
        if re.search(_LONG, word) and float(word) in magnitudes and Decimal(word) != Decimal(float(word)):
            notice(
                f"{name}: HiGHS reads a model's numbers as floats, and so rounds the weight {shown(word)}. "
                "To keep every digit, give the sets as a table."
            )
            return
