"""Loading a table from files: whole if it is small, or else cut into pieces that are sieved."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats import Layout, RawTable, ReadOptions, choose_layout, encode
from packing_dist.formats.faults import no_rows
from packing_dist.formats.files.file import File
from packing_dist.formats.pieces import cut, parquet, text
from packing_dist.formats.pieces.piece import Piece, WholeFile, bundled, require_same_columns
from packing_dist.formats.readers.delimited import OpenQuote
from packing_dist.formats.readers.kernel import METADATA_KEY
from packing_dist.loading.rule import Kept, Rule, sifted_instance
from packing_dist.loading.waves import Failure, Waves
from packing_dist.parallel.runner import Runner

#: A single Parquet file with no more rows is read whole.
SMALL_ROWS = 1 << 18
#: Input with at most this many pieces' worth of rows is sieved here only if a trial on its first rows pays.
MODEST_SHARE = 2
_TRIAL_ROWS = 1 << 15


def load_files(
    name: str,
    files: Sequence[File],
    many: bool,
    reading: ReadOptions,
    options: Options,
    runner: Runner,
    control: Control,
) -> Instance | None:
    """The sieved table, or None for a single file that is better read whole."""
    if not many and not _can_seek(files[0]):
        return None
    in_order: set[File] = set()
    while True:
        pieces = cut(files, reading, in_order, control)
        if _is_kernel(pieces, many) or (not many and _is_small(pieces)):
            return None
        pieces = bundled(pieces)
        try:
            head = next(_batches(pieces, control), None)
            if head is None:
                raise no_rows(name)
            layout = replace(choose_layout(head, reading), name=name)
            if layout.set_column is not None:
                return _read_whole(pieces, head, layout, options, control) if many else None
            rule = Rule.of(head, layout, reading, options, control)
            if sum(piece.share for piece in pieces) <= MODEST_SHARE and _sieve_keeps_much(head, rule):
                rule = replace(rule, options=replace(options, p=None))
            return sifted_instance(rule, Waves(pieces, runner).sift)
        except Failure as failure:
            if not isinstance(piece := pieces[failure.index], text.Lines):
                raise failure.error from None
            if not isinstance(failure.error, OpenQuote):
                raise InputError(piece.locate(str(failure.error))) from None
            in_order.add(piece.text.file)


def _sieve_keeps_much(head: RawTable, rule: Rule) -> bool:
    """Whether a trial keeps many rows, as with a large p or q. The solver's prices are then far faster."""
    if rule.options.p is None or rule.options.memory_limit is not None or head.table.num_rows < _TRIAL_ROWS:
        return False
    try:
        return (
            len(rule.reduce(Kept.of(head.table.select(rule.layout.columns)[:_TRIAL_ROWS]))) > _TRIAL_ROWS // 3
        )
    except InputError:
        return False  # The reading proper finds its line.


def _can_seek(file: File) -> bool:
    """Some web servers send only whole files, or do not tell their size."""
    try:
        return file.size > 0 and len(file.read(file.size - 1, file.size)) == 1
    except (OSError, ValueError):
        return False


def _is_kernel(pieces: Sequence[Piece], many: bool) -> bool:
    first = pieces[0] if pieces else None
    if not isinstance(first, parquet.RowGroups) or METADATA_KEY not in (first.schema.metadata or {}):
        return False
    if many:
        raise InputError(f"{first.file.name} is a kernel, which is no part of a table. Name it alone.")
    return True


def _is_small(pieces: Sequence[Piece]) -> bool:
    """Whether a single file is not worth cutting, or cannot be cut."""
    if all(isinstance(piece, parquet.RowGroups) for piece in pieces):
        return sum(piece.count or 0 for piece in pieces) <= SMALL_ROWS
    return isinstance(pieces[0], WholeFile)


def _batches(pieces: Sequence[Piece], control: Control) -> Iterator[RawTable]:
    for index, piece in enumerate(pieces):
        try:
            for raw in piece.batches(None):
                control.check()
                if raw.table.num_rows:
                    yield raw
        except InputError as error:
            raise Failure(index, error) from None


def _read_whole(
    pieces: Sequence[Piece], head: RawTable, layout: Layout, options: Options, control: Control
) -> Instance:
    """Read a table in which several rows form one set, so that no row can be sieved alone."""
    rule, parts = Rule(layout, options, (), head.name, 0, False, False, control), []
    for raw in _batches(pieces, control):
        require_same_columns(raw.name, raw.table.column_names, head.name, head.table.column_names)
        parts.append(Kept.of(raw.table.select(layout.columns)))
    return encode(rule.join(parts).table, layout, options.kind)
