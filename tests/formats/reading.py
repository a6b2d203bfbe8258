"""What the tests of the readers share."""

import io
import re
import shlex

import openpyxl
import pytest
from hypothesis import strategies as st

from packing_dist.core.settings import ReadingSettings, Settings
from packing_dist.errors import InputError
from packing_dist.formats import ReadOptions, Source, read


def load(content, kind=None, weights=None, **options):
    """The instance in the text or bytes of a file, or in a Python object."""
    reading = ReadOptions(**options)
    if isinstance(content, str | bytes):
        data = content.encode() if isinstance(content, str) else content
        content = Source("in.csv", reading.encoding, data, reading.settings.reading)
    return read(content, reading, kind, weights)


def keywords(flags):
    """Flags such as ``-p 3 --minimize``, split as a shell would, as keywords."""
    found = {}
    for word in shlex.split(flags):
        if flag := re.fullmatch(r"(?s)--?(no-)?([a-z][a-z-]*)(?:=(.*))?", word):
            name = flag[2].replace("-", "_")
            found[name] = not flag[1] if flag[3] is None else flag[3]
        else:
            found[name] = int(word) if name in ("p", "skip_rows", "chains") else word
    return found


def settings_with(**thresholds):
    return Settings(reading=ReadingSettings(**thresholds))


def sets_in(content, **options):
    """Each set's members and weight."""
    instance = load(content, **options)
    return [(chosen.members, chosen.weight) for chosen in instance.chosen(instance.family.rows)]


def refusal(content, **options):
    with pytest.raises(InputError) as error:
        load(content, **options)
    return str(error.value)


def weighted_sets(members, weights, max_size=4):
    """Lists of (members, weight), with sets of mixed size."""
    one = st.lists(members, min_size=1, max_size=max_size, unique=True).map(tuple)
    return st.lists(st.tuples(one, weights), min_size=1, max_size=8)


def workbook(*sheets):
    """The bytes of an .xlsx file with these sheets, each a list of rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet{number}")
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
