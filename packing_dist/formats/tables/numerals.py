"""Reading weights with decimal commas, thousands separators, currency signs and units."""

import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.formats import units
from packing_dist.formats.faults import Fault, shown

#: Numbers as programs write them: a decimal point and no thousands separators.
PLAIN = "plain"

_PLAIN_BYTES = b"0123456789+-eE"
_SPACES = " '\u2019\xa0\u202f\u2009"
_CURRENCIES = "$€£¥"


def _grammar(mark: str, separator: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(([{separator}{_SPACES}]\d{{3}})+|([{separator}]\d\d)+[{separator}]\d{{3}})"
    return rf"^[+-]?(({grouped}|\d+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+|%)?$"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def decimal_mark(column: bridge.Column, semicolons: bool) -> str | None:
    """How a column writes its numbers: ".", "," or `PLAIN`; None if it does not show, and that could matter.

    Where a value such as 1,234 can be read both ways and no other settles it, that is a `Fault`.
    """
    cells = bridge.whole(bridge.plain(column))
    if not bridge.is_text(cells.type):
        return PLAIN
    marks = bridge.text_bytes(cells).translate(None, _PLAIN_BYTES)
    if not semicolons and not marks.strip(b".") and not _has_two_points(cells, marks):
        return PLAIN
    if b"." not in marks and b"," not in marks:
        return None
    cells = _bare(cells)
    if b":" in marks:  # A duration has no thousands, so its mark is the decimal one.
        cells = pc.replace_substring_regex(cells, units.DURATION, r"0\7")
    point, comma = (bridge.to_numpy(pc.match_substring_regex(cells, _GRAMMARS[mark])) for mark in ".,")
    only_point, only_comma = point & ~comma, comma & ~point
    if only_point.any() or only_comma.any():
        return "." if only_point[(only_point | only_comma).argmax()] else ","
    doubtful = point & bridge.to_numpy(pc.match_substring_regex(cells, "[.,]" if semicolons else ","))
    if not doubtful.any():
        return None if semicolons else PLAIN
    text = cells[int(doubtful.argmax())].as_py()
    whole, fraction = text.replace(",", "").replace(".", ""), text.replace(",", ".")
    as_whole, as_fraction = ("point", "comma") if "," in text else ("comma", "point")
    raise Fault(
        doubtful.argmax(),
        f"the weight {shown(text)} could be {whole} or {fraction}. "
        f"Give --decimal {as_whole} for the first, or --decimal {as_fraction} for the second.",
    )


def _has_two_points(cells: pa.Array, marks: bytes) -> bool:
    return bool(marks) and len(marks) > int((bridge.to_numpy(pc.find_substring(cells, ".")) >= 0).sum())


def _bare(cells: pa.Array) -> pa.Array:
    """Cells without the spaces around them, and without a currency sign if they all use the same."""
    characters = bridge.text_bytes(cells)
    if "\u2212".encode() in characters:
        cells = pc.replace_substring(cells, "\u2212", "-")
    if b"%" in characters:
        cells = pc.replace_substring_regex(cells, rf"[{_SPACES}]+%", "%")
    signs = [sign for sign in _CURRENCIES if sign.encode() in characters]
    if len(signs) == 1:
        sign = rf"[\s\xa0]*[{signs[0]}][\s\xa0]*"
        cells = pc.replace_substring_regex(cells, rf"^\s*(-?){sign}|{sign}$", r"\1")
    return pc.utf8_trim_whitespace(cells)


def plain_numbers(column: bridge.Column, mark: str | None) -> bridge.Column:
    """The column with its numbers written as programs write them. Other cells stay as they are."""
    column = bridge.plain(column)
    if not bridge.is_text(column.type):
        return units.in_seconds(column) if units.is_time(column.type) else column
    cells = bridge.whole(column)
    marks = bridge.text_bytes(cells).translate(None, _PLAIN_BYTES)
    if not marks or (mark in (".", PLAIN) and not marks.strip(b".")):
        return cells
    mark = mark or decimal_mark(cells, semicolons=True) or "."
    cells = _bare(cells)
    return units.without_units(cells if mark == PLAIN else _with_a_point(cells, mark, marks))


def _with_a_point(cells: pa.Array, mark: str, marks: bytes) -> pa.Array:
    """Numbers with this decimal mark, less their thousands separators. `marks` are all but their digits."""
    valid = pc.match_substring_regex(cells, _GRAMMARS[mark])
    other = "," if mark == "." else "."
    if not pc.all(valid).as_py():
        misfits = ~bridge.to_numpy(valid) & bridge.to_numpy(pc.match_substring_regex(cells, _GRAMMARS[other]))
        if misfits.any():
            raise Fault(
                misfits.argmax(),
                f"the weight {shown(cells[int(misfits.argmax())].as_py())} does not fit the decimal mark "
                f"{mark!r}. Write all weights one way, or give --decimal.",
            )
    plain = cells
    for separator in other + _SPACES:
        if separator.encode() in marks:
            plain = pc.replace_substring(plain, separator, "")
    return pc.if_else(valid, pc.replace_substring(plain, ",", "."), cells)
