"""CSV and its relatives."""

import csv

import pyarrow as pa
from pyarrow import csv as arrow_csv

from packing_dist.errors import InputError
from packing_dist.formats.layout import RawTable
from packing_dist.formats.options import ReadOptions
from packing_dist.formats.source import Source


def read_table(source: Source, options: ReadOptions) -> RawTable:
    header = source.text_head.partition("\n")[0]
    delimiter = "\t" if "\t" in header else ","
    names = next(csv.reader([header], delimiter=delimiter), [])
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(source.utf8),
            parse_options=arrow_csv.ParseOptions(delimiter=delimiter),
            convert_options=arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:
        raise InputError(f"{source.name}: {error}") from None
    return RawTable(table, source.name, from_text=True)
