"""Limits on inputs, well above real use. docs/formats.md lists them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from packing_dist.core.control import Control, Stopped
from packing_dist.core.settings import ReadingSettings
from packing_dist.errors import InputError

SET_SIZE = 1_000_000
COLUMNS = 20_000
NESTING = 64
#: Sets in one input, and also distinct members: elements are numbered in int32.
SETS = 2**31 - 1
WEIGHT_CHARACTERS = 400
#: Of a dense assignment array.
DIMENSIONS = 32

DECOMPRESSED_BYTES = 8 << 30
#: Beyond `ReadingSettings.free_bytes`, a file may expand by this factor. Real tables grow 3 to 30 times.
EXPANSION = 200

_control: ContextVar[Control | None] = ContextVar("control", default=None)


@contextmanager
def bounded_by(control: Control) -> Iterator[None]:
    """Hold what this thread reads to the memory limit of a solve."""
    token = _control.set(control)
    try:
        yield
    finally:
        _control.reset(token)


def reserve(size: int, what: str) -> None:
    """Stop the solve unless `size` bytes fit. Outside a solve, refuse what the free memory cannot hold."""
    if (control := _control.get()) is not None:
        return control.reserve(size, what, "Raise --memory-limit, or give a smaller input.")
    try:
        return Control().reserve(size, what, "Give a smaller input.")
    except Stopped as stop:
        raise InputError(stop.advice) from None


def expanded_bytes(size: int, settings: ReadingSettings) -> int:
    """The most that `size` bytes may expand to."""
    return min(DECOMPRESSED_BYTES, max(settings.free_bytes, EXPANSION * size))


def check_lines(data: bytes, name: str, settings: ReadingSettings, first_line: int = 1) -> None:
    start, most = 0, settings.line_bytes
    while (stop := start + most + 1) <= len(data):
        end = data.rfind(b"\n", start, stop)
        end = end if end >= 0 else data.rfind(b"\r", start, stop)
        if end < 0:
            line = data.count(b"\n", 0, start) + first_line
            raise InputError(
                f"{name}, line {line}: the line is longer than the limit of {most >> 20} MiB. "
                "Give one set a line."
            )
        start = end + 1
