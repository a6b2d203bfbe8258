"""The options that say how to read an input: one for each field of `formats.ReadOptions`."""

from functools import partial

from packing_dist.cli.shared import option

_option = partial(option, "Reading the input")

READING = (
    _option("members", str, "The member columns. Default: all but the weight.", "COL,..."),
    _option("weight", str, "The weight column, 'last' or 'none'. Default: the one called weight.", "COL"),
    _option("set_column", str, "The column that names the set, where each row holds one member.", "COL"),
    _option("separator", str, "What stands between members in one cell, 'newline' or 'none'.", "CHAR"),
    _option("missing", str, "Cells that mean no member, such as NA,-1.", "TEXT,..."),
    _option("name", str, "The column that gives each set its name. Default: id.", "COL"),
    _option("layout", str, "A matrix of costs, or a 0/1 table with a column a member.", "matrix|incidence"),
    _option("cliques", str, "The input is a graph, and the sets are its cliques of this size.", "K|K-L"),
    _option("cycles", int, "The input is a directed graph, and the sets its cycles of up to K arcs.", "K"),
    _option("chains", int, "Also its paths of up to L arcs. Needs --starts.", "L"),
    _option("starts", str, "The column that marks, with true or 1, the arcs that start a chain.", "COL"),
    _option("strict", bool, "A doubt about the reading is an error, not a notice."),
    _option("format", str, "Such as csv, parquet or hif. Default: by content.", "NAME"),
    _option("header", bool, "Whether the first row names the columns.", "", "--header/--no-header"),
    _option("skip_rows", int, "Lines to skip before the table.", "N"),
    _option("delimiter", str, "What stands between cells: a character, 'tab' or 'space'.", "CHAR"),
    _option("decimal", str, "The weights' decimal mark.", "point|comma"),
    _option("encoding", str, "Such as cp1250. Default: by content.", "NAME"),
    _option("sheet", str, "The sheet of a workbook.", "NAME"),
)
