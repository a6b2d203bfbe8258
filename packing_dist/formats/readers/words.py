"""Text as lines of words, split without a Python loop, for the formats that are not tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import Place, shown
from packing_dist.formats.files.source import Source
from packing_dist.formats.weights import NUMBER

_DIGITS = 18
_BLANKS = b" \t\r\n\v\f"
_FOR_EVERY_FORMAT = ("format", "encoding", "maximize", "strict")
_IS_WORD = bytes(byte not in _BLANKS for byte in range(256))


@dataclass(frozen=True)
class Words:
    """Line i holds ``words[starts[i]:starts[i + 1]]``. Blank lines and comments are left out.

    `numbers` are the lines' numbers in the file. `remedy` ends every error message.
    """

    words: pa.Array
    starts: I64
    numbers: I64
    name: str
    remedy: str

    def __len__(self) -> int:
        return len(self.numbers)

    def line(self, i: int, most: int = 8) -> list[str]:
        """The first words of a line, or none after the last line."""
        return self.words[self.starts[i] : self.starts[i + 1]][:most].to_pylist() if i < len(self) else []

    def place(self, line: int) -> str:
        return f"{self.name}, line {self.numbers[min(line, len(self) - 1)] if len(self) else 1}"

    def line_of(self, word: int) -> int:
        return int(np.searchsorted(self.starts, word, side="right")) - 1

    def places(self, words: I64) -> Place:
        """The places of sets that start at these words."""
        return lambda at: self.place(self.line_of(words[at]))

    def refuse(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"{self.place(line)}: {cause}. {self.remedy}")

    def at(self, positions: I64) -> pa.Array:
        return self.words.take(bridge.to_arrow(positions))

    def between(self, first: int, stop: int, before: int, after: int = 0) -> tuple[I64, I64]:
        """The words of these lines, less so many at each end: offsets by line, and their positions."""
        starts = self.starts[first : stop + 1]
        sizes = np.diff(starts) - before - after
        offsets = np.concatenate([[0], np.cumsum(sizes)])
        return offsets, np.repeat(starts[:-1] + before - offsets[:-1], sizes) + np.arange(offsets[-1])

    def integers(self, positions: I64, what: str, least: int = 0, most: int = 10**_DIGITS) -> I64:
        """The words at these positions as whole numbers from `least` to `most`."""
        words = self.at(positions)
        valid = bridge.to_numpy(pc.ascii_is_decimal(words))
        self._require(valid, positions, what, "is not a whole number")
        self._require(bridge.to_numpy(pc.binary_length(words)) <= _DIGITS, positions, what, "is too large")
        values = bridge.to_numpy(words.cast(pa.int64()))
        in_range = (least <= values) & (values <= most)
        self._require(in_range, positions, what, f"is not between {least} and {most:,}")
        return values

    def whole_numbers(self) -> I64:
        """Every word as a whole number, or -1 if it is none."""
        valid = bridge.to_numpy(pc.ascii_is_decimal(self.words))
        valid = valid & (bridge.to_numpy(pc.binary_length(self.words)) <= _DIGITS)
        values = np.full(len(valid), -1)
        values[valid] = bridge.to_numpy(self.words.filter(bridge.to_arrow(valid)).cast(pa.int64()))
        return values

    def numbers_at(self, positions: I64, what: str) -> pa.Array:
        """The words at these positions, which must be decimal numbers."""
        words = self.at(positions)
        self._require(
            bridge.to_numpy(pc.match_substring_regex(words, NUMBER)), positions, what, "is not a number"
        )
        return words

    def count(self, position: int, what: str, least: int = 0, most: int = limits.SETS) -> int:
        """A size that a header declares."""
        return int(self.integers(np.array([position]), what, least, most)[0])

    def require_lines(self, first: int, count: int, declared: str) -> None:
        """Refuse unless `count` lines follow the header, which ends before line `first`."""
        if len(self) - first != count:
            self.refuse(first - 1, f"the header declares {declared}, but {len(self) - first:,} follow")

    def _require(self, valid: Bools, positions: I64, what: str, fault: str) -> None:
        if not valid.all():
            at = positions[valid.argmin()]
            self.refuse(self.line_of(at), f"{what}, {shown(self.words[at].as_py())}, {fault}")


def split(source: Source, comments: Sequence[str], remedy: str) -> Words:
    """Split a source. A line that starts with one of `comments` is a comment."""
    text = with_line_feeds(source)
    limits.check_lines(text, source.name, source.settings)
    line_starts = np.concatenate([[0], np.flatnonzero(np.frombuffer(text, np.uint8) == 10) + 1, [len(text)]])
    edges = np.flatnonzero(
        np.diff(np.frombuffer(text.translate(_IS_WORD), bool), prepend=False, append=False)
    )
    begins, ends = edges[::2], edges[1::2]
    offsets = np.concatenate([[0], np.cumsum(ends - begins)])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text.translate(None, _BLANKS))]
    words = pa.Array.from_buffers(pa.large_string(), len(begins), buffers)
    firsts = np.searchsorted(begins, line_starts)
    sizes = np.diff(firsts)
    filled = np.flatnonzero(sizes)
    sizes = sizes[filled]
    leading, is_data = words.take(bridge.to_arrow(firsts[filled])), np.ones(len(filled), bool)
    for mark in comments:
        is_data &= ~bridge.to_numpy(pc.starts_with(leading, mark))
    if not is_data.all():
        words = words.filter(bridge.to_arrow(np.repeat(is_data, sizes)))
    return Words(
        words, np.concatenate([[0], np.cumsum(sizes[is_data])]), filled[is_data] + 1, source.name, remedy
    )


def with_line_feeds(source: Source) -> bytes:
    """The text, in which a line feed ends each line even if it was saved with carriage returns alone."""
    text = bytes(source.utf8)
    return text if b"\n" in text else text.replace(b"\r", b"\n")


def find(text: bytes | memoryview, pattern: str) -> int:
    """Where the pattern first matches, or -1. Arrow's engine scans many times faster than `re`."""
    buffers = [None, pa.py_buffer(np.array([0, len(text)], np.int64)), pa.py_buffer(text)]
    return pc.find_substring_regex(pa.Array.from_buffers(pa.large_binary(), 1, buffers), pattern)[0].as_py()


def first_lines(source: Source, comments: Sequence[str], most: int) -> list[list[str]]:
    """The words of the first lines that are neither blank nor comments, to recognise a format by."""
    lines: list[list[str]] = []
    for line in source.text_head.splitlines():
        if len(lines) == most:
            break
        if (words := line.split()) and not words[0].startswith(tuple(comments)):
            lines.append(words)
    return lines


def are_counts(words: list[str]) -> bool:
    return all(word.isascii() and word.isdecimal() and len(word) <= 4 * _DIGITS for word in words)


def refuse_flags(
    source: Source, options: ReadOptions, format: str, kind: str | None = None, weights: bool = True
) -> None:
    """Refuse the flags that only a table takes. `weights` says whether ``--weight none`` is taken.

    A format in which the order of a set's members means nothing passes the `kind`, which must be a packing.
    """
    for name, value in options.given.items():
        is_taken = name in _FOR_EVERY_FORMAT or (weights and (name, value) == ("weight", "none"))
        if not is_taken:
            raise InputError(
                f"{source.name} is {format}, which has no columns. Leave out --{name.replace('_', '-')}, "
                "or use --format csv if it is a table."
            )
    if kind not in (None, "packing"):
        raise InputError(
            f"{source.name} is {format}, whose members have no columns, so it is not of the kind {kind}. "
            "Leave out --kind, and use --method auto or wsp."
        )
