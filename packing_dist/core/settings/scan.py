"""Settings for sets that are never all held: how they are cut up, sieved and priced."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ScanSettings:
    #: The bytes in a piece of a CSV file. A file with no more is read whole.
    piece_bytes: int = 16 << 20
    #: Text is read in such steps to find a line's end. It is more than formats are recognised by.
    step_bytes: int = 1 << 17
    #: The lines on which a CSV dialect is settled. They hold its sample of rows, even among blank lines.
    head_lines: int = 1000
    #: The rows in a piece of a Parquet file.
    piece_rows: int = 1 << 22
    #: A single Parquet file with no more rows is read whole.
    small_rows: int = 1 << 18
    #: The rows that are screened at once. They stay in the processor's cache.
    batch_rows: int = 1 << 18
    #: The rows that wait before they are filtered: few where that renews a screen, and else many.
    screened_rows: int = 1 << 16
    unscreened_rows: int = 1 << 19
    #: A merge of fewer rows passes them on unfiltered.
    merged_rows: int = 1 << 15
    #: A merge with more rows of evidence searches them for the first of each kind again.
    most_evidence: int = 1 << 12
    #: The pieces in the first wave of tasks, and the results that one merge takes.
    first_wave: int = 2
    fan_in: int = 8
    #: The first rows of a table on which the sieve is tried, to see whether it keeps few.
    trial_rows: int = 1 << 15
    #: Price every table in pieces that may be priced, even where the sieve would be faster.
    always_price: bool = False

    #: The sets that a pass of pricing fetches at first. Their LP and their solve cost little beside a pass.
    first_fetch: int = 1 << 15
    #: If a pass must fetch more sets, the duals have failed to tell the sets apart.
    largest_fetch: int = 1 << 21

    #: A graph with no more sets has them all held.
    few_sets: int = 200_000
    #: Pricing a graph pays only with more sets for each vertex, since the LP needs several for each.
    sets_per_vertex: float = 200
    #: With no more sets for each vertex, the usual solve is as quick as the assignment bound.
    assignment_sets_per_vertex: int = 32
    #: Sets that this many calls of the search can count, about 20 ms of work, need no estimate and no tasks.
    quick_calls: int = 1
    #: The steps of the search in one task, about 10 ms of work.
    steps_per_part: float = 5e6
    #: So many probes put most estimates of a graph's sets within a fifth of the truth.
    probes: int = 4096
    #: The vertices of the sets that one call of the search hands over. They fit the processor's cache.
    sink_cells: int = 1 << 16
    #: The sets of a graph that wait before they are sieved.
    waiting_sets: int = 1 << 18
