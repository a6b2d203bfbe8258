"""Excel workbooks."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest

from tests.formats.reading import refusal, sets_in, settings_with, workbook

TABLE = [["a", "b", "Weight"], ["x", 3, 0.1], ["007", None, 2]]
SETS = [(("x", "3"), 0.1), (("007",), 2)]


def edited(data, old, new):
    """The workbook with a change to its XML."""
    source, buffer = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    assert any(old in source.read(name) for name in source.namelist())
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


def test_a_table_under_a_title_and_away_from_the_corner():
    rows = [["Teams of March"], [], *([None, None, *row] for row in TABLE)]
    assert sets_in(workbook(rows)) == SETS
    assert sets_in(workbook(rows), skip_rows=2) == SETS
    assert "row 7: the weight 'n/a'" in refusal(workbook([*rows, [], [None, None, "y", "z", "n/a"]]))


def test_members_are_as_they_are_shown():
    book = openpyxl.load_workbook(io.BytesIO(workbook([["a", "b", "weight"], [7, date(2024, 3, 1), 1]])))
    book.active["A2"].number_format = "000"
    book.save(buffer := io.BytesIO())
    assert sets_in(buffer.getvalue()) == [(("007", "2024-03-01"), 1)]


def test_sheets():
    assert sets_in(workbook([["Read me"], ["Made in March"]], TABLE, [])) == SETS
    two = workbook([["c", "weight"], [1, 2]], TABLE)
    assert "several sheets: Sheet0, Sheet1. Choose one with --sheet" in refusal(two)
    assert sets_in(two, sheet="sheet1") == SETS
    assert "no sheet 'x'" in refusal(two, sheet="x")


def test_a_formula_gives_its_stored_result():
    data = workbook([*TABLE[:2], ["007", None, "=1+1"]])
    assert "cell C3: the formula has no stored result" in refusal(data)
    assert sets_in(edited(data, b"</f><v />", b"</f><v>2</v>")) == SETS


def test_declared_dimensions_are_not_believed():
    for claim in (b"A1:A1", b"A1:XFD1048576"):
        assert sets_in(edited(workbook(TABLE), b"A1:C3", claim)) == SETS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (workbook([]), "is empty"),
        (workbook([*TABLE, ["y", "#N/A", 1]]), "cell B4 shows the error #N/A"),
        (workbook([*TABLE, ["y", "z", 1, "check this"]]), "--members a,b"),
        (edited(workbook(TABLE), b"</sheetData>", b"<"), "not a sound .xlsx"),
        (edited(workbook(TABLE), b'<row r="3"', b'<row r="1000000000000"'), "too many rows"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as plain .xlsx"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused(data, message):
    assert message in refusal(data)


def test_a_workbook_may_not_expand_without_limit():
    assert "expands to more" in refusal(
        edited(workbook(TABLE), b"</sheetData>", b" " * (4 << 20) + b"</sheetData>"),
        settings=settings_with(free_bytes=1 << 20),
    )
