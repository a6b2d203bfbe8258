"""The formats that can be read, and how each is recognised."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from packing_dist.core.reading import ReadOptions
from packing_dist.core.values import one_of
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers.bare import check_guess


@dataclass(frozen=True)
class Format:
    """Functions of a module of `readers`, by name, so that only the modules in use are imported.

    ``recognise(source) -> bool`` looks at the start of the content. A table's reader is
    ``read(source, options) -> RawTable``; any other is ``read(source, options, kind) -> Instance``.
    """

    module: str
    read: str
    recognise: str | None = None
    is_table: bool = False

    def function(self, name: str) -> Callable[..., Any]:
        return getattr(import_module(f"{__package__}.readers.{self.module}"), name)


#: By their names for --format. The first that recognises the content reads it; if none does, it is CSV.
FORMATS = {
    "kernel": Format("kernel", "read_kernel", "is_kernel"),
    "parquet": Format("columnar", "read_parquet", "is_parquet", is_table=True),
    "arrow": Format("columnar", "read_arrow", "is_arrow", is_table=True),
    "xlsx": Format("workbook", "read_workbook", "is_workbook", is_table=True),
    "npy": Format("assignment", "read_npy", "is_npy"),
    "jsonl": Format("json_tables", "read_json_lines", "is_json_lines", is_table=True),
    "hif": Format("hif", "read_hif", "is_hif"),
    "json": Format("json_tables", "read_json", "is_json", is_table=True),
    "mps": Format("model_files", "read_mps", "is_mps"),
    "lp": Format("model_files", "read_lp", "is_lp"),
    "dlx": Format("dlx", "read_dlx", "is_dlx"),
    "cats": Format("cats", "read_cats", "is_cats"),
    "hgr": Format("hgr", "read_hgr", "is_hgr"),
    "assignment": Format("assignment", "read_assignment", "is_assignment"),
    "orlib": Format("counted", "read_orlib"),
    "delorme": Format("counted", "read_delorme"),
    "bids": Format("counted", "read_bids"),
    "csv": Format("delimited", "read_table", is_table=True),
    "tsv": Format("delimited", "read_table", is_table=True),
}
ARRAYS = ("assignment", "npy")


def format_of(source: Source, options: ReadOptions) -> str:
    """The name of the format to read `source` in."""
    if options.format is not None:
        one_of("format", options.format, tuple(FORMATS))
        return options.format
    # With a layout, lines of bare numbers are a grid, whatever else they look like.
    tried = (
        (n, entry) for n, entry in FORMATS.items() if not options.layout or entry.is_table or n in ARRAYS
    )
    recognised = (n for n, entry in tried if entry.recognise and entry.function(entry.recognise)(source))
    name = next(recognised, "csv")
    if name in ("csv", "hgr") and not (options.layout or options.is_graph):
        check_guess(source, name)
    return name
