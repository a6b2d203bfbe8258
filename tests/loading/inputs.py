"""Settings under which a few dozen rows go through every stage of a scan."""

from dataclasses import replace

import pyarrow.csv
import pyarrow.parquet as pq

from packing_dist.core.settings import ReadingSettings, ScanSettings, Settings

_TINY = ScanSettings(
    small_rows=0,
    piece_rows=20,
    piece_bytes=100,
    batch_rows=7,
    screened_rows=6,
    unscreened_rows=6,
    first_wave=1,
    fan_in=2,
    merged_rows=10,
    most_evidence=20,
)


def tiny(head_rows=10, **changes):
    return Settings(reading=ReadingSettings(head_rows=head_rows), scan=replace(_TINY, **changes))


def saved(table, path):
    if path.suffix == ".csv":
        pyarrow.csv.write_csv(table, path)
    else:
        pq.write_table(table, path, row_group_size=10)
    return path
