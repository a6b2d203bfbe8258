"""Text tables as people save them: the same sets as a clean file, or a message that names the remedy."""

import bz2
import gzip
import io
import lzma
import zipfile

import pyarrow as pa
import pytest

from packing_dist.formats import limits
from packing_dist.formats.readers import delimited
from tests.formats.reading import load, refusal, sets_in, settings_with

CLEAN = "first,second,third,weight\nZoë,Bo,Cy,1234.5\nDi,Ed,,2\nBo,Flo,Gus,-3\n"
SETS = [(("Zoë", "Bo", "Cy"), 1234.5), (("Di", "Ed"), 2), (("Bo", "Flo", "Gus"), -3)]
SEMICOLONS = CLEAN.replace(",", ";")


def zipped(*contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for i, content in enumerate(contents):
            archive.writestr(f"{i}.csv", content)
    return buffer.getvalue()


def each_line(form, text=CLEAN):
    return "".join(form.format(line) + "\n" for line in text.splitlines())


SAME = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "two gzip members": gzip.compress(CLEAN[:30].encode()) + gzip.compress(CLEAN[30:].encode()),
    "bz2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip": zipped(CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "single spaces": CLEAN.replace(",", " "),
    "semicolons": SEMICOLONS,
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "decimal comma": SEMICOLONS.replace("1234.5", "1234,5"),
    "decimal comma and spaces": CLEAN.replace(",", " ").replace("1234.5", "1234,5"),
    "decimal comma in quotes": CLEAN.replace("1234.5", '"1234,5"'),
    "thousands point": SEMICOLONS.replace("1234.5", "1.234,50"),
    "thousands comma": CLEAN.replace("1234.5", '"1,234.50"'),
    "thousands space": SEMICOLONS.replace("1234.5", "1\u202f234,5"),
    "thousands apostrophe": CLEAN.replace("1234.5", "1'234.5"),
    "currency": CLEAN.replace("1234.5", '"$1,234.50"').replace("-3", "-$3.00"),
    "currency after": SEMICOLONS.replace("1234.5", "1.234,50\xa0€"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "exponent and plus": CLEAN.replace("1234.5", "+1.2345E+03"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "crcrlf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "blank lines": "\n" + CLEAN.replace("\n", "\n\n"),
    "lines of spaces": CLEAN.replace("\n", "\n  \n"),
    "rows of empty cells": ",,,\n" + CLEAN.replace("\n", "\n,,,\n"),
    "title": "Teams\n" + CLEAN,
    "title with commas": "Teams, by Zoë, March, 2024\n\n" + CLEAN,
    "title as wide as the table": "Teams of March 2024:\n" + CLEAN.replace(",", " "),
    "padded title": "Teams for March,,,\nMade by,Zoë,,\n,,,\n" + CLEAN,
    "title over semicolons": "Teams, March\n" + SEMICOLONS.replace("1234.5", "1234,5"),
    "comments": "# made by a script\n" + CLEAN + "# the end\n",
    "header as NumPy writes it": "# " + CLEAN,
    "letter case and spaces": CLEAN.replace("weight", " WEIGHT ").replace("first", "First "),
    "spaces around cells": CLEAN.replace(",", " , "),
    "all quoted": each_line('"{}"').replace(",", '","'),
    "spaces around quotes": each_line('"{}"').replace(",", '" , "'),
    "trailing delimiter": each_line("{},"),
    "trailing delimiter below the header": each_line("{},").replace("weight,", "weight"),
    "empty first column": each_line(",{}"),
    "repeated names": CLEAN.replace("first,second,third", "member,member,member"),
    "short rows": "weight,a,b,c\n1234.5,Zoë,Bo,Cy\n2,Di,Ed\n-3,Bo,Flo,Gus\n",
    "no header, fractions": CLEAN.partition("\n")[2],
}


@pytest.mark.parametrize("form", SAME)
def test_form_gives_the_sets_and_rows_of_the_clean_file(form):
    assert sets_in(SAME[form]) == SETS
    assert load(SAME[form]).family.rows.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a   b  weight\n1   2      5\n10\t20  6 \n", [((1, 2), 5), ((10, 20), 6)]),
        ('a b weight\n"New York" Oslo 5\nRome  Bern 6\n', [(("New York", "Oslo"), 5), (("Rome", "Bern"), 6)]),
        ("# a b weight\n1 2 5\n3 4 6\n", [((1, 2), 5), ((3, 4), 6)]),
        ("My pairs\na,b\n1,2\n3,4\n", [((1, 2), 1), ((3, 4), 1)]),
        ("Pairs, March 2024\n\na,b\n1,2\n3,4\n", [((1, 2), 1), ((3, 4), 1)]),
        ("Pairs\nworker,shift\nAl,am\nBo,pm\n", [(("Al", "am"), 1), (("Bo", "pm"), 1)]),
        ('a,b,weight\n"x,\ny","say ""z""",1\n', [(("x,\ny", 'say "z"'), 1)]),
        ("a,b,weight\n5\" nail,O'Hara,1\n", [(('5" nail', "O'Hara"), 1)]),
        ("a,b,weight\nweight,#tag,1\n#x,y,2\n", [(("weight", "#tag"), 1), (("#x", "y"), 2)]),
        ("a,b\nmass,weight\nx,y\n", [(("mass", "weight"), 1), (("x", "y"), 1)]),
        ("a,b,c,weight\na,b,c,9\n", [(("a", "b", "c"), 9)]),
        ("a,b,c\nx,,\ny,z,\n", [(("x",), 1), (("y", "z"), 1)]),
        ("0,1,weight\n5,6,7\n", [((5, 6), 7)]),
        (",0,1\n0,5,6\n1,7,8\n", [((5, 6), 1), ((7, 8), 1)]),
        ("a\tb\tweight\nx\ty\t1.234\n", [(("x", "y"), 1.234)]),
        ('a,weight\nx,"1,234"\ny,"1,234,567"\n', [(("x",), 1234), (("y",), 1234567)]),
        ("a;weight\nx;1,234\ny;0,123\n", [(("x",), 1.234), (("y",), 0.123)]),
        ("a\tweight\nx\t1.234\ny\t1.234.567\n", [(("x",), 1234), (("y",), 1234567)]),
    ],
)
def test_reading(text, expected):
    assert sets_in(text) == expected


@pytest.mark.parametrize(
    ("text", "flag", "options", "first"),
    [
        ("1,2,3\n4,5,6\n", "--weight last", {"weight": "last"}, ((1, 2), 3)),
        ("1,2,3\n4,5,6\n", "--weight none", {"weight": "none"}, ((1, 2, 3), 1)),
        ("3,x,y\n6,y,z\n", "--weight 1", {"weight": "1"}, (("x", "y"), 3)),
        ("x,y,3\n", "--weight last", {"weight": "3"}, (("x", "y"), 3)),
        ("5 7\n1 2 3 9\n4 6 8\n", "--weight", {"weight": "last"}, ((5,), 7)),
        ("5\n1,2,3\n4,6\n", "--weight none", {"weight": "none"}, ((5,), 1)),
        ("Al,Bo\nCy,Al\n", "--no-header", {"header": False}, (("Al", "Bo"), 1)),
        ("Al,Bo\nCy,Al\n", "--header", {"header": True}, (("Cy", "Al"), 1)),
        ("w1,m1\nw2,m2\n", "--no-header", {"header": False}, (("w1", "m1"), 1)),
        ("JFK,LAX\nOSL,CDG\n", "--no-header", {"header": False}, (("JFK", "LAX"), 1)),
        ("0,1,2\n4,5,6\n", "--header", {"header": True}, ((4, 5, 6), 1)),
        ("Al Li\nw 1,m 1\nw 2,m 1\n", "--no-header", {"header": False, "skip_rows": 0}, (("Al Li",), 1)),
        ("Al\n1,2\n3,4\n", "--skip-rows 1", {"skip_rows": 1, "weight": "none"}, ((1, 2), 1)),
        ('a,weight\nx,"1,234"\ny,5\n', "--decimal point", {"decimal": "point"}, (("x",), 1234)),
        ('a,weight\nx,"1,234"\ny,5\n', "--decimal comma", {"decimal": "comma"}, (("x",), 1.234)),
        ("a;weight\nx;1.234\ny;5\n", "--decimal comma", {"decimal": ","}, (("x",), 1234)),
        ("Teams, March, 2024\na,b,weight\nx,y,5\n", "--skip-rows 1", {"skip_rows": 1}, (("x", "y"), 5)),
        ("a:b:weight\nx:y:5\n", "--delimiter", {"delimiter": ":"}, (("x", "y"), 5)),
    ],
)
def test_doubt_names_the_flag_that_settles_it(text, flag, options, first):
    assert flag in refusal(text)
    assert sets_in(text, **options)[0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "in.csv is empty"),
        ("\n , \n", "in.csv is empty"),
        ("a,b,weight\n", "in.csv is empty"),
        ("a,b,weight", "in.csv is empty"),
        ("weight\n1\n", "no column of members"),
        (
            "T\n\na,b,weight\n1,2,3\n\n,,\n4,5,heavy\n",
            "in.csv, line 7: the weight 'heavy' is not a number",
        ),
        ('a,b,weight\n"x\ny",2,3\n4,5,NaN\n', "line 4: the weight 'NaN'"),
        ("a,b,weight\n1,2,nan\n", "line 2: the weight 'nan'"),
        ("a,b,weight\n1,2,0x10\n", "line 2: the weight '0x10'"),
        ("a,b,weight\n1,2,5kg\n", "line 2: the weight '5kg'"),
        ("a,b,weight\n1,2,$5\n3,4,€6\n", "line 2: the weight '$5'"),
        ("a,b,weight\n1,2,1 2\n", "line 2: the weight '1 2'"),
        ("a,b,weight\n1,2,3\n4,5,\n", "line 3: the weight is missing"),
        ("a,b,weight\n1,2,3\n4,5\n", "line 3: the weight is missing"),
        ("a,b,weight\n1,2,3\n4,5,6,5\n", "line 3: 4 cells, but the table has 3 columns"),
        ("a,b,weight\n1,2,3,5\n4,5,6,5\n", "line 2: 4 cells, but the table has 3 columns"),
        ("a;b;weight\n1;2;1,5\n1;3;2,5\n4;5;1.5\n", "line 4: the weight '1.5' does not fit"),
        ('weight,a\n1,x\n2,"y\n3,z\n', "line 3: a quotation mark is not closed"),
        ("a,b,weight\n1,2,3\n,,3\n", "line 3: this set has no member"),
        ("a,b,weight\n1,2,3\n4,5,6\nTotal,,9\n", "line 4: 'Total' looks like a total"),
        ("a,b\n1,2\n4,5\n\nMade on Monday\n", "line 5: 'Made on Monday' looks like"),
        ("a,b\n1,2\n4,5\nEND\n", "line 4: 'END' looks like"),
        ("a,b\n1,2\n4,5\na,b\n6,7\n", "--header"),
        ("a,b,weight\n1,2,3\n4,4,6\n", "line 3: the member 4 appears twice in one set"),
        ("a,Weight,weight\n1,2,3\n", "several weight columns"),
        ("a,b\nZoë,x\n".encode() + "Zoë,y\n".encode("cp1252"), "line 3: the text is not valid utf-8"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "a zero byte"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or incomplete gzip"),
        (zipped(CLEAN, CLEAN), "archive of 2 files"),
    ],
)
def test_bad_input_is_named(content, message):
    assert message in refusal(content)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Müller", "François", "Søren", "Núñez"]),
        ("cp1251", ["Александр", "Мария", "Дмитрий", "Наталья"]),
        ("cp932", ["たなか", "すずき", "山田さん", "佐藤さん"]),
    ],
)
def test_code_page_is_guessed_aloud(encoding, names, caplog):
    assert sets_in(f"a,b,c,d,weight\n{','.join(names)},1\n".encode(encoding)) == [(tuple(names), 1)]
    assert f"read as {encoding}" in caplog.text and "encoding" in caplog.text.partition("give")[2]


def test_encoding_can_be_given(caplog):
    assert sets_in("a,weight\nŁódź,1\n".encode("cp1250"), encoding="windows-1250") == [(("Łódź",), 1)]
    assert not caplog.text


def test_a_wide_row_far_down_widens_a_table_without_header():
    assert sets_in("1,2\n3\n" * 200 + "4,5,6\n", weight="none")[-1] == ((4, 5, 6), 1)


def test_clean_files_have_no_python_loop_over_rows(monkeypatch):
    monkeypatch.delattr(delimited, "_data_rows")
    for form in ("tabs", "crlf", "all quoted", "decimal comma", "title", "rows of empty cells", "utf-16"):
        assert sets_in(SAME[form]) == SETS


def test_limits():
    assert "line 2: the line is longer than the limit" in refusal("a,b\n" + "x" * ((16 << 20) + 1))
    assert "the limit is 20,000" in refusal("x," * limits.COLUMNS + "weight\n1\n")
    assert "over 400 characters" in refusal("a,weight\nx," + "1" * 401)
    assert "the limit is 1,000,000" in refusal(
        "members,weight\n" + "1;" * limits.SET_SIZE + "1,5\nx;y,1\n", delimiter=","
    )
    small = settings_with(free_bytes=1 << 20)
    assert "expands to more than 1 MiB" in refusal(gzip.compress(b"1,2\n" * (1 << 20)), settings=small)
    assert "nearly all empty" in refusal(
        "1," * 2000 + "1\n" + "1\n" * 2000, weight="none", delimiter=",", settings=small
    )


def test_a_line_longer_than_arrows_blocks():
    long = "x" * (3 << 20)
    assert sets_in(f"a,b,weight\n{long},y,1\n") == [((long, "y"), 1)]
