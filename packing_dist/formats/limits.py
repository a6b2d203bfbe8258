"""Limits on inputs, well above real use. docs/formats.md lists them."""

LINE_BYTES = 16 << 20
SET_SIZE = 1_000_000
COLUMNS = 20_000
NESTING = 64
#: Sets in one input, and also distinct members: elements are numbered in int32.
SETS = 2**31 - 1
WEIGHT_CHARACTERS = 400
#: Of a dense assignment array.
DIMENSIONS = 32

DECOMPRESSED_BYTES = 8 << 30
#: A file may grow to this size whatever its own, and beyond it by this factor. Real tables grow 3 to 30
#: times.
FREE_BYTES = 256 << 20
EXPANSION = 200


def expanded_bytes(size: int) -> int:
    """The most that `size` bytes may expand to."""
    return min(DECOMPRESSED_BYTES, max(FREE_BYTES, EXPANSION * size))
