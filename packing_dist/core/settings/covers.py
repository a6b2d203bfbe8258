"""Settings of the search by propagation, and of counting."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CoverSettings:
    #: The search for one cover goes through its tree in order for this much work, before it tries restarts.
    head_start: int = 10_000_000
    #: No run between two restarts is shorter than this.
    least_run_work: int = 200_000

    #: A count of more sets than this is presolved, so that it may fall into parts.
    count_presolved_sets: int = 64
    #: A count does this much work before it builds a graph, and gives each part at least the second figure.
    count_serial_work: int = 4_000_000
    count_part_work: int = 300_000
    #: A job of a count gets at least this much work.
    count_least_work: int = 2_000_000
    #: A count cuts its tree into at least this many subtrees.
    count_fewest_paths: int = 1024
