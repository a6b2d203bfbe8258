"""Settings of the readers: how much they look at, and how much they accept."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ReadingSettings:
    #: Whatever is judged by shares, sums or distinctness looks at these first rows alone, so that a table
    #: that is read in pieces is judged as it would be whole.
    head_rows: int = 1 << 16
    #: The longest line of a text file.
    line_bytes: int = 16 << 20
    #: A compressed file may expand to this size, however small it is.
    free_bytes: int = 256 << 20
