"""The options that say how to read an input: one for each field of `formats.ReadOptions`."""

from packing_dist.cli.shared import option

_PANEL = "Reading the input"

READING = (
    option(_PANEL, "members", str, "The member columns. Default: all but the weight.", "COL,..."),
    option(_PANEL, "weight", str, "The weight column, or 'none'. Default: the one called weight.", "COL"),
    option(_PANEL, "format", str, "Such as csv, parquet or hif. Default: by content.", "NAME"),
)
