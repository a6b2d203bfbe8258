"""Limits on inputs, well above real use. docs/formats.md lists them."""

LINE_BYTES = 16 << 20
SET_SIZE = 1_000_000
COLUMNS = 20_000
NESTING = 64
#: Sets in one input, and also distinct members: elements are numbered in int32.
SETS = 2**31 - 1
DECOMPRESSED_BYTES = 8 << 30
WEIGHT_CHARACTERS = 400
#: Of a dense assignment array.
DIMENSIONS = 32
