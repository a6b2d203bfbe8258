"""Input in files: whether and how to cut it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats import Layout, RawTable, ReadOptions, choose_layout, encode
from packing_dist.formats.files.file import File, Unseen
from packing_dist.formats.pieces import text
from packing_dist.formats.pieces.piece import Piece, PieceError, WholeFile, bundled, require_same_columns
from packing_dist.formats.readers.kernel import METADATA_KEY
from packing_dist.loading.rule import Kept, Rule, no_rows, sifted_instance
from packing_dist.loading.waves import Waves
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
    """None for a single file that is better read whole."""
    if not many and not _can_seek(files[0]):
        return None
    in_order: set[File] = set()
    while True:
        pieces = _cut(files, many, reading, in_order, control)
        if not many and (not pieces or isinstance(pieces[0], WholeFile)):
            return None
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
            return sifted_instance(rule, Waves(bundled(pieces), runner).sift)
        except PieceError as error:
            if not (isinstance(error.piece, text.Lines) and "quotation mark" in str(error)):
                raise InputError(error.piece.locate(str(error))) from None
            in_order.add(error.piece.text.file)


def _sieve_keeps_much(head: RawTable, rule: Rule) -> bool:
    """With a large p or q, the solver's prices rule sets out far faster than the sieve does."""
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
    except (Unseen, OSError, ValueError):
        return False


def _cut(
    files: Sequence[File], many: bool, reading: ReadOptions, in_order: set[File], control: Control
) -> Sequence[Piece]:
    if reading.format not in (None, "parquet") or files[0].read(0, 5) != b"PAR1\x15":
        pieces: list[Piece] = []
        for file in files:
            control.check()
            pieces += text.cut(file, reading, file in in_order)
        return pieces
    from packing_dist.formats.pieces import parquet

    groups = parquet.cut(files, control)
    if groups and METADATA_KEY in (groups[0].schema.metadata or {}):
        if many:
            raise InputError(
                f"{groups[0].file.name} is a kernel, which is no part of a table. Name it alone."
            )
        return []
    return groups if many or sum(piece.count for piece in groups) > SMALL_ROWS else []


def _batches(pieces: Sequence[Piece], control: Control) -> Iterator[RawTable]:
    for piece in pieces:
        control.check()
        try:
            yield from (raw for raw in piece.batches(None) if raw.table.num_rows)
        except InputError as error:
            raise PieceError(piece, str(error)) from None


def _read_whole(
    pieces: Sequence[Piece], head: RawTable, layout: Layout, options: Options, control: Control
) -> Instance:
    """For a table whose rows mean nothing one by one."""
    rule, parts = Rule(layout, options, (), head.name, 0, False, False, control), []
    for raw in _batches(pieces, control):
        require_same_columns(raw.name, raw.table.column_names, head.name, head.table.column_names)
        parts.append(Kept.of(raw.table.select(layout.columns)))
    return encode(rule.join(parts).table, layout, options.kind)
