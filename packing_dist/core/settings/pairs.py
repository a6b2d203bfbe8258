"""Settings of the engines for pairs and for the K best packings."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PairSettings:
    #: A dense graph is first solved on this many of the heaviest pairs at each vertex.
    core_degree: int = 8
    #: A perfect assignment with this many pairs gets its first duals from an auction.
    least_auction: int = 10_000
    #: While --top times the count of sets is below this, each part is solved afresh, without compiling.
    least_ranked: int = 400
    #: One search for the K best gives way to a solve for each part once it has had this much work for each.
    ranking_work_per_part: int = 2_000_000
    #: A component with fewer packings than this may have all of them listed and sorted. At least 1.
    most_sorted: int = 5_000
