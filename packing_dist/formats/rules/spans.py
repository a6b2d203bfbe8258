"""The spans and places of ``--intervals``."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.instance import label_of, matching_names
from packing_dist.core.question import Question
from packing_dist.core.rules import ANY, Spans, Uses
from packing_dist.errors import InputError
from packing_dist.formats.faults import Fault, placed, shown
from packing_dist.formats.members import GAP, number_members
from packing_dist.formats.moments import NUMBER, moment
from packing_dist.formats.rules.figures import Figures, figures_of
from packing_dist.formats.rules.totals import numbers_in
from packing_dist.formats.rules.uses import NOT_GIVEN, by_label
from packing_dist.formats.tables.layout import find_column
from packing_dist.formats.tables.raw import RawTable, blank_cells

_FORMS = "Write a number, 2025-03-31, 14:30, 2025-03-31 14:30 or Mon 14:30."


def is_for_spans(uses: Uses, question: Question) -> bool:
    """Whether a capacity names the column START, and so says how many spans may overlap."""
    return bool(matching_names(question.intervals[:1], uses.column))


def spans_of(
    by_set: RawTable, question: Question, in_input: Mapping[Uses, Figures], decimal: str | None
) -> Spans:
    """Sets whose span is empty or blank share one more place, which has room for them all."""
    columns = [
        by_set.scalars(find_column(by_set, name, "--intervals"), "--intervals") for name in question.intervals
    ]
    starts, ends = np.zeros((2, by_set.table.num_rows), np.int64)
    with placed(by_set.where):
        blank = blank_cells(columns[0])
        if (lone := blank != blank_cells(columns[1])).any():
            raise Fault(lone.argmax(), "this span has only one end. Fill in the other.")
    if len(rows := np.flatnonzero(~blank)):
        with placed(lambda at: by_set.where(int(rows[at % len(rows)]))):
            given = [column.take(bridge.to_arrow(rows)) for column in columns[:2]]
            starts[rows], ends[rows] = np.split(_in_order(given, by_set, decimal), 2)
    places, labels, is_empty = np.zeros(len(starts), np.int64), [None], starts == ends
    with placed(by_set.where):
        if (backwards := ends < starts).any():
            start, end = (shown(column[int(backwards.argmax())].as_py()) for column in columns[:2])
            raise Fault(
                backwards.argmax(),
                f"this span ends at {end}, before it starts at {start}. Correct it, or give both ends a "
                "date if it runs into the next day or week.",
            )
        if len(columns) > 2:
            (codes,), names, _ = number_members(columns[2:], by_set.from_text)
            if (lacking := (codes == GAP) & ~is_empty).any():
                raise Fault(lacking.argmax(), f"this span has no {shown(question.intervals[2])}. Fill it in.")
            distinct = np.unique(codes[codes != GAP])
            places, labels = np.searchsorted(distinct, codes), [label_of([names], code) for code in distinct]
    most = _overlaps(question, labels, in_input)
    if is_empty.any():
        places[is_empty], most = len(most), np.append(most, ANY)
    return Spans(starts, ends + is_empty, places, most)


def _overlaps(question: Question, places: Sequence[object], in_input: Mapping[Uses, Figures]) -> I64:
    uses = next((each for each in question.capacity if is_for_spans(each, question)), Uses("", 1))
    if isinstance(uses.figure, int):
        return np.full(len(places), uses.figure, np.int64)
    if len(question.intervals) < 3:
        raise InputError(f"--capacity: without a PLACE in --intervals, {shown(uses.column)} takes a number.")
    counts = by_label("capacity", places, figures_of("capacity", uses, in_input))
    return np.where(counts == NOT_GIVEN, 1, counts)


def _in_order(columns: list[bridge.Column], raw: RawTable, decimal: str | None) -> I64:
    """For the starts and then the ends, small integers in the same order."""
    if columns[0].type != columns[1].type:
        columns = [column.cast(pa.large_string()) for column in columns]
    cells = pa.concat_arrays([bridge.whole(column) for column in columns])
    if pa.types.is_temporal(cells.type):
        values = bridge.to_numpy(cells.view(pa.int32() if cells.type.bit_width == 32 else pa.int64()))
    elif bridge.is_text(cells.type) and (moment(cells[0].as_py()) or ("",))[0] != NUMBER:
        values = _moments(cells)
    elif bridge.is_text(cells.type) and b":" in bridge.text_bytes(cells):
        values = _moments(cells)  # It refuses times among numbers, which would pass for durations.
    else:
        scaled, scale = numbers_in(cells, raw, decimal)
        values = scale.order(scaled)
    return np.unique(values, return_inverse=True)[1].astype(np.int64)


def _moments(cells: pa.Array) -> np.ndarray:
    encoded = cells.dictionary_encode()
    codes, texts = bridge.to_numpy(encoded.indices), encoded.dictionary.to_pylist()
    values, first = [], moment(texts[0])
    for code, found in enumerate(map(moment, texts)):
        if found is None or first is None:
            raise Fault((codes == code).argmax(), f"{shown(texts[code])} is no end of a span. {_FORMS}")
        if found[0] != first[0]:
            raise Fault(
                (codes == code).argmax(),
                f"{shown(texts[code])} is {found[0]}, but {shown(texts[0])} is {first[0]}. Write all ends "
                "of spans one way.",
            )
        values.append(found[1])
    return np.array(values, np.int64)[codes]
